package jennrich_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/jennrich"
)

type factors struct{ a, b, c *mat.Dense }

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

func plant(n1, n2, slices, rank int, weight func(l int) float64, rng *rand.Rand) factors {
	a, _ := dense.UnitColumns(dense.Gaussian(n1, rank, rng))
	b, _ := dense.UnitColumns(dense.Gaussian(n2, rank, rng))
	weights := make([]float64, rank)
	for l := range weights {
		weights[l] = weight(l)
	}
	return factors{a, b, dense.ScaledColumns(dense.Gaussian(slices, rank, rng), weights)}
}

func level(int) float64           { return 1 }
func inverseSquare(l int) float64 { return 1 / float64((l+1)*(l+1)) }

// slices adds noise of the given deviation to each entry.
func (f factors) slices(noise float64) []*mat.Dense {
	rng := seeded(99)
	out := make([]*mat.Dense, f.c.RawMatrix().Rows)
	for s := range out {
		out[s] = &mat.Dense{}
		out[s].Mul(dense.ScaledColumns(f.a, f.c.RawRowView(s)), f.b.T())
		out[s].Apply(func(_, _ int, x float64) float64 { return x + noise*rng.NormFloat64() }, out[s])
	}
	return out
}

func solve(t *testing.T, slices []*mat.Dense, rank, want int) factors {
	t.Helper()
	a, b, c, err := jennrich.Factors(slices, rank, seeded(7))
	if err != nil {
		t.Fatal(err)
	}
	_, norms := dense.UnitColumns(a)
	_, more := dense.UnitColumns(b)
	if len(norms) != want {
		t.Fatalf("%d components, want %d", len(norms), want)
	}
	for _, norm := range append(norms, more...) {
		if math.Abs(norm-1) > 1e-12 {
			t.Fatalf("a column has norm %v", norm)
		}
	}
	return factors{a, b, c}
}

func distance(got, want []*mat.Dense) float64 {
	var off, size float64
	for s := range want {
		var d mat.Dense
		d.Sub(got[s], want[s])
		off, size = math.Hypot(off, d.Norm(2)), math.Hypot(size, want[s].Norm(2))
	}
	return off / size
}

// miss returns how far component l of truth is from the nearest found one.
func miss(found, truth factors, l int) float64 {
	apart := func(got, want *mat.Dense, k int) float64 {
		x, y := mat.Col(nil, k, got), mat.Col(nil, l, want)
		floats.Scale(math.Copysign(1, floats.Dot(x, y)), x)
		return floats.Distance(x, y, 2)
	}
	least := math.Inf(1)
	for k := range found.a.RawMatrix().Cols {
		least = min(least, max(apart(found.a, truth.a, k), apart(found.b, truth.b, k)))
	}
	return least
}

func TestExactSlices(t *testing.T) {
	for _, c := range []struct {
		name                 string
		n1, n2, slices, rank int
		weight               func(int) float64
	}{
		{"one entry", 1, 1, 1, 1, level},
		{"one slice of rank one", 30, 20, 1, 1, level},
		{"square pencil", 12, 12, 2, 12, level},
		{"unequal sides", 150, 9, 3, 8, level},
		{"more slices than rank", 25, 60, 9, 3, level},
		{"inverse squares", 120, 100, 2, 30, inverseSquare},
		{"down to 1e-8", 80, 70, 2, 9, func(l int) float64 { return math.Pow(10, -float64(l)) }},
		{"down to 1e-8 in five slices", 80, 70, 5, 9, func(l int) float64 { return math.Pow(10, -float64(l)) }},
		{"huge", 40, 50, 3, 4, func(int) float64 { return 1e200 }},
		{"minute", 40, 50, 3, 4, func(int) float64 { return 1e-200 }},
	} {
		t.Run(c.name, func(t *testing.T) {
			for seed := range uint64(4) {
				truth := plant(c.n1, c.n2, c.slices, c.rank, c.weight, seeded(seed))
				slices := truth.slices(0)
				found := solve(t, slices, c.rank, c.rank)
				if d := distance(found.slices(0), truth.slices(0)); !(d <= 1e-12) {
					t.Errorf("seed %d: the slices are off by %.1e", seed, d)
				}
				if distance(slices, truth.slices(0)) != 0 {
					t.Error("the slices changed")
				}
				for l := range c.rank {
					if d := miss(found, truth, l); !(d <= 1e-11*c.weight(0)/c.weight(l)) {
						t.Errorf("seed %d: component %d is off by %.1e", seed, l, d)
					}
				}
			}
		})
	}
}

func TestAwkwardThirdFactors(t *testing.T) {
	for name, c := range map[string][]float64{
		"absent from some slices":     {1, 0, 0, 2, 0, 3, 0, 1, 0, 0, 1, 0},
		"first slices parallel":       {1, 2, 3, 4, 2, 4, 6, 8, 1, -1, 2, 5},
		"a zero slice":                {0, 0, 0, 0, 1, 2, 3, 4, 4, 3, -2, 1},
		"slices of very unlike sizes": {1, 2, 3, 4, 4e-9, 3e-9, -2e-9, 1e-9},
	} {
		truth := plant(40, 30, 3, 4, level, seeded(1))
		truth.c = mat.NewDense(len(c)/4, 4, c)
		found := solve(t, truth.slices(0), 4, 4)
		for l := range 4 {
			if d := miss(found, truth, l); !(d <= 1e-12) {
				t.Errorf("%s: component %d is off by %.1e", name, l, d)
			}
		}
	}
}

func TestTwinsDoNotSpoilTheOthers(t *testing.T) {
	truth := plant(40, 30, 2, 4, level, seeded(1))
	truth.c = mat.NewDense(2, 4, []float64{1, 2, 3, 1, 2, 4, -1, 0})
	found := solve(t, truth.slices(0), 4, 4)
	if d := max(miss(found, truth, 2), miss(found, truth, 3), distance(found.slices(0), truth.slices(0))); !(d <= 1e-12) {
		t.Errorf("off by %.1e", d)
	}
}

func TestRankTooHigh(t *testing.T) {
	truth := plant(50, 40, 3, 4, inverseSquare, seeded(2))
	solve(t, truth.slices(0), math.MaxInt, 4)
	solve(t, truth.slices(0), 9, 4)
	solve(t, truth.slices(1e-10), 9, 4)
	found := solve(t, truth.slices(1e-4), 6, 6)
	if d := miss(found, truth, 0); !(d <= 5e-3) {
		t.Errorf("with spare components, the strongest is off by %.1e", d)
	}
}

// A least-squares fit of P parameters keeps noise of norm σ√P.
func TestNoiseReachesTheFloor(t *testing.T) {
	for _, c := range []struct {
		n, slices, rank int
		noise           float64
	}{{60, 2, 8, 1e-8}, {60, 2, 8, 3e-3}, {60, 6, 10, 1e-2}, {15, 8, 12, 1e-3}} {
		for seed := range uint64(5) {
			truth := plant(c.n, c.n, c.slices, c.rank, level, seeded(seed))
			found := solve(t, truth.slices(c.noise), c.rank, c.rank)
			floor := c.noise * math.Sqrt(float64(c.rank*(2*c.n+c.slices-2))) / truth.c.Norm(2)
			if d := distance(found.slices(0), truth.slices(0)); !(d <= 1.5*floor) {
				t.Errorf("%+v, seed %d: off by %.2f times the floor", c, seed, d/floor)
			}
		}
	}
}

// The pencil of the identity and a small rotation has no real eigenvectors.
func TestComplexPair(t *testing.T) {
	slices := []*mat.Dense{
		mat.NewDense(3, 3, []float64{1, 0, 0, 0, 1, 0, 0, 0, 1}),
		mat.NewDense(3, 3, []float64{1, 1e-3, 0, -1e-3, 1, 0, 0, 0, -2}),
	}
	found := solve(t, slices, 3, 3)
	if d := distance(found.slices(0), slices); !(d <= 1e-3) || found.c.Norm(2) > 10 {
		t.Errorf("off by %.1e with weights of norm %.1e", d, found.c.Norm(2))
	}
}

func TestDegenerateSlices(t *testing.T) {
	parallel := plant(30, 30, 2, 3, level, seeded(3))
	parallel.c = mat.NewDense(2, 3, []float64{1, 2, 3, -2, -4, -6})
	for name, c := range map[string]struct {
		slices []*mat.Dense
		want   error
	}{
		"zero":               {[]*mat.Dense{mat.NewDense(3, 3, nil), mat.NewDense(3, 3, nil)}, jennrich.ErrZero},
		"lone":               {parallel.slices(0)[:1], jennrich.ErrParallel},
		"parallel":           {parallel.slices(0), jennrich.ErrParallel},
		"parallel and noisy": {parallel.slices(1e-9), jennrich.ErrParallel},
	} {
		if _, _, _, err := jennrich.Factors(c.slices, 3, nil); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

// Small patterns of 0 and ±1 have singular, nilpotent and defective pencils.
func TestSparseSlicesGiveAFitOrATypedError(t *testing.T) {
	rng := seeded(4)
	for trial := range 400 {
		n1, n2 := 1+rng.IntN(5), 1+rng.IntN(5)
		slices := make([]*mat.Dense, 1+rng.IntN(3))
		for s := range slices {
			slices[s] = mat.NewDense(n1, n2, nil)
			for range rng.IntN(4) {
				slices[s].Set(rng.IntN(n1), rng.IntN(n2), float64(2*rng.IntN(2)-1))
			}
		}
		a, b, c, err := jennrich.Factors(slices, 1+rng.IntN(5), rng)
		if errors.Is(err, jennrich.ErrZero) || errors.Is(err, jennrich.ErrParallel) {
			continue
		}
		if err != nil {
			t.Fatalf("trial %d: %v", trial, err)
		}
		if d := distance(factors{a, b, c}.slices(0), slices); !(d <= 1+1e-9) {
			t.Errorf("trial %d: the fit is worse than none: %v", trial, d)
		}
	}
}

func TestBadInput(t *testing.T) {
	good := mat.NewDense(2, 2, []float64{1, 2, 3, 4})
	for want, c := range map[string]struct {
		slices []*mat.Dense
		rank   int
	}{
		"no slices":                    {nil, 1},
		"rank is 0":                    {[]*mat.Dense{good}, 0},
		"slice 1: the matrix is empty": {[]*mat.Dense{good, nil}, 1},
		"slice 1 is 2×3":               {[]*mat.Dense{good, mat.NewDense(2, 3, nil)}, 1},
		"slice 1: entry (1, 0) is NaN": {[]*mat.Dense{good, mat.NewDense(2, 2, []float64{1, 2, math.NaN(), 4})}, 1},
	} {
		if _, _, _, err := jennrich.Factors(c.slices, c.rank, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkFactors(b *testing.B) {
	for _, c := range []struct {
		n, rank int
		noise   float64
	}{{10, 10, 0}, {100, 10, 0}, {400, 10, 0}, {1600, 10, 0}, {400, 5, 0}, {400, 40, 0}, {400, 10, 1e-6}} {
		b.Run(fmt.Sprintf("n=%d/r=%d/noise=%g", c.n, c.rank, c.noise), func(b *testing.B) {
			slices := plant(c.n, c.n, 2, c.rank, inverseSquare, seeded(0)).slices(c.noise)
			b.ReportAllocs()
			for b.Loop() {
				if _, _, _, err := jennrich.Factors(slices, c.rank, nil); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
