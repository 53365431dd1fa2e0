package between

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/lobatto"
)

func even(n int, low, high float64) []float64 { return floats.Span(make([]float64, n), low, high) }

func scattered(rng *rand.Rand, n int, low, high float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = low + (high-low)*rng.Float64()
	}
	slices.Sort(x)
	return x
}

// An outcome is how a curve through samples of f does between them.
type outcome struct{ worst, rms, claimed, low, high float64 }

func follow(x []float64, f func(float64) float64) (o outcome) {
	rows := mat.NewDense(len(x), 1, nil)
	for i := range x {
		rows.Set(i, 0, f(x[i]))
	}
	c, trials := New(x, rows, []float64{1}), even(2003, x[0], x[len(x)-1])
	o.low, o.high = math.Inf(1), math.Inf(-1)
	var row, below, above [1]float64
	for _, at := range trials {
		c.At(row[:], at)
		c.Errors(below[:], above[:], at)
		miss, share := math.Abs(row[0]-f(at)), 1/math.Sqrt(float64(len(trials)))
		o = outcome{max(o.worst, miss), math.Hypot(o.rms, share*miss), math.Hypot(o.claimed, share*math.Hypot(below[0], above[0])), min(o.low, row[0]), max(o.high, row[0])}
	}
	return o
}

// series returns a random Chebyshev series on x's range, whose terms fall by decay.
func series(rng *rand.Rand, x []float64, degree int, decay float64, scale func(float64) float64) func(float64) float64 {
	terms := make([]float64, degree+1)
	for d := range terms {
		terms[d] = rng.NormFloat64() * math.Pow(decay, float64(d))
	}
	low, high := scale(x[0]), scale(x[len(x)-1])
	return func(at float64) (sum float64) {
		u := 2*(scale(at)-low)/(high-low) - 1
		before, t := u, 1.0
		for _, term := range terms {
			sum, before, t = sum+term*t, t, 2*u*t-before
		}
		return sum
	}
}

func plain(x float64) float64 { return x }

func TestPolynomialsComeBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct {
		x           []float64
		degree      int
		decay, most float64
		scale       func(float64) float64
	}{
		{even(2, 1, 2), 1, 1, 1e-14, plain},
		{even(3, -1, 2), 2, 1, 1e-14, plain},
		{even(8, 1, 2), 5, 1, 1e-13, plain},
		{even(8, -1, 2), 7, 0.1, 1e-13, plain},
		{even(8, 1, 2), 5, 1, 1e-12, math.Log},
		{even(16, 1, 2), 13, 1, 1e-11, plain},
		{even(32, -3, 3), 24, 1, 1e-9, plain},
		{even(32, 100, 50000), 6, 1, 1e-9, math.Log},
		{even(65, 1e6, 1e6+1), 24, 1, 1e-11, plain},
		{even(64, 1, 3), 24, 1, 1e-9, math.Log},
		{lobatto.Between(-1, 5, false), 22, 1, 1e-12, plain},
		{lobatto.Between(-1, 5, false), 24, 0.6, 1e-13, plain},
		{lobatto.Between(1e-6, 5, true), 24, 0.6, 1e-13, math.Log},
		{lobatto.Between(100, 50000, false), 10, 1, 1e-8, math.Log}, // The first gap is a fifth of the logarithms.
		{scattered(rng, 400, 0, 1), 24, 1, 1e-11, plain},
		{scattered(rng, 400, 1, 9), 24, 1, 1e-11, math.Log},
		{scattered(rng, 20000, 0, 1), 12, 0.5, 1e-9, plain},
	} {
		for range min(20, 20000/len(c.x)) {
			if o := follow(c.x, series(rng, c.x, c.degree, c.decay, c.scale)); !(o.worst <= c.most) {
				t.Errorf("degree %d on %d points from %v: %+v", c.degree, len(c.x), c.x[0], o)
				break
			}
		}
	}
}

func TestSmoothFunctionsAndTheirErrors(t *testing.T) {
	square := func(x float64) float64 { return math.Sin(x) * math.Sin(x) }
	runge := func(x float64) float64 { return 1 / (1 + 25*x*x) }
	for name, c := range map[string]struct {
		x    []float64
		f    func(float64) float64
		most float64
	}{
		"sine":           {even(32, -math.Pi, math.Pi), math.Sin, 1e-11},
		"its square":     {even(32, -math.Pi, math.Pi), square, 1e-9},
		"few points":     {even(12, -math.Pi, math.Pi), square, 2e-2},
		"Lobatto":        {lobatto.Between(-math.Pi, math.Pi, false), square, 1e-12},
		"Runge":          {even(32, -1, 1), runge, 1e-3},
		"Runge, Lobatto": {lobatto.Between(-1, 1, false), runge, 1e-2},
		"root":           {even(32, 0.01, 1), math.Sqrt, 1e-6},
		"fast wave":      {even(200, 0, 150), math.Sin, 1e-4},
		"kink":           {even(32, -1, 1), math.Abs, 5e-3},
	} {
		o := follow(c.x, c.f)
		t.Logf("%s: %+v", name, o)
		if !(o.rms <= c.most) || o.claimed+1e-9 < o.rms/2 || o.claimed > max(100*o.rms, 1e-8) {
			t.Errorf("%s: %+v", name, o)
		}
	}
}

func TestRoughRowsDoNotSwing(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, x := range [][]float64{even(8, 1, 3), even(9, 1, 3), even(25, 1, 3), even(32, 1, 3), lobatto.Between(1, 3, false), scattered(rng, 100, 1, 3)} {
		name := fmt.Sprintf("%d points, the second at %.3g", len(x), x[1])
		for _, edge := range x[2 : len(x)-2] { // The middle one makes the rows odd.
			for _, middle := range []float64{0.5, 1} {
				o := follow(x, func(at float64) float64 {
					if at == edge {
						return middle
					}
					return max(0, math.Copysign(1, at-edge))
				})
				if o.low < -0.04 || o.high > 1.04 || middle == 1 && o.claimed < o.rms/15 { // With 0.5, the rows might be a steep tanh's.
					t.Errorf("a step at %v on %s: %+v", edge, name, o)
				}
			}
		}
		for range 50 {
			const noise = 0.1
			if o := follow(x, func(at float64) float64 { return math.Sin(at) + noise*rng.NormFloat64() }); o.rms > 3*noise {
				t.Errorf("noise on %s: %+v", name, o)
			}
		}
	}
}

func TestTheLargerColumnDecides(t *testing.T) {
	x, rows := even(20, 0, 2), mat.NewDense(20, 2, nil)
	for i := range x {
		rows.SetRow(i, []float64{math.Exp(x[i]), float64(i % 2)})
	}
	row := make([]float64, 2)
	if New(x, rows, []float64{1, 1e-14}).At(row, 0.77); math.Abs(row[0]-math.Exp(0.77)) > 1e-10 {
		t.Errorf("the smooth column is off by %v", row[0]-math.Exp(0.77))
	}
}

func TestExtremeNumbers(t *testing.T) {
	for _, x := range [][]float64{
		{-1e308, -1, 0, 1, 1e308}, {1e-300, 1e-100, 1, 1e100, 1e300}, {-1, 1e-20, 2e-20, 3e-20, 1},
		{1, 1 + 0x1p-52, 1 + 0x1p-51, 2, 3}, {-9, -8, -7.5, -7, -6}, {0, 5e-324, 1e-323, 1e-310, 2e-310},
	} {
		c, row, below, above := New(x, mat.NewDense(5, 1, []float64{0, 1, 1, 0, 1}), []float64{1}), []float64{0}, []float64{0}, []float64{0}
		for i := range 4 {
			at := x[i]/2 + x[i+1]/2
			c.Errors(below, above, at)
			if c.At(row, at); !(math.Abs(row[0]) < 3 && math.Hypot(below[0], above[0]) < 10) {
				t.Errorf("among %v, at %v: %v ± %v, %v", x, at, row, below, above)
			}
		}
	}
}
