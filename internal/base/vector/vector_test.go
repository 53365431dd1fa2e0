package vector

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// atWidths runs a test with each vector width that the processor has, and in portable Go.
func atWidths(t *testing.T, test func(t *testing.T, rng *rand.Rand)) {
	defer func(was int) { lanes = was }(lanes)
	for _, width := range []int{8, 4, 0} {
		if width <= lanes {
			lanes = width
			t.Run(fmt.Sprint(width), func(t *testing.T) { test(t, rand.New(rand.NewPCG(1, 2))) })
		}
	}
}

// random returns a view with spare numbers after each row.
func random[N Number](rng *rand.Rand, rows, cols int) Matrix[N] {
	data := make([]N, (rows+1)*(cols+3))
	for i := range data {
		data[i] = N(rng.NormFloat64())
	}
	return Dense(data, rows+1, cols+3).Slice(0, rows, 0, cols)
}

func (m Matrix[N]) at(i, j int) float64 { return float64(m.Data[i*m.Stride+j*m.Step]) }

func (m Matrix[N]) gonum() *mat.Dense {
	d := mat.NewDense(m.Rows, m.Cols, nil)
	d.Apply(func(i, j int, _ float64) float64 { return m.at(i, j) }, d)
	return d
}

func checkProducts[N Number](t *testing.T, rng *rand.Rand, tolerance float64) {
	for try := range 300 {
		most := []int{10, 40, 40, 40, 40, 300}[try%6]
		rows, cols, depth, sign := 1+rng.IntN(min(most, 40)), 1+rng.IntN(most), rng.IntN(most), Sign(rng.IntN(3)-1)
		dst, a, b := random[N](rng, rows, cols), random[N](rng, rows, depth), random[N](rng, depth, cols)
		if rng.IntN(2) == 0 {
			a = random[N](rng, depth, rows).T()
		}
		if rng.IntN(2) == 0 {
			b = random[N](rng, cols, depth).T()
		}
		before := slices.Clone(dst.Data)
		Mul(dst, sign, a, b)
		for at, got := range dst.Data {
			want := float64(before[at])
			if i, j := at/dst.Stride, at%dst.Stride; i < rows && j < cols {
				sum := 0.0
				for k := range depth {
					sum += a.at(i, k) * b.at(k, j)
				}
				want = map[Sign]float64{Subtract: want - sum, Set: sum, Add: want + sum}[sign]
			}
			if !(math.Abs(float64(got)-want) < tolerance) {
				t.Fatalf("%d×%d×%d with sign %d: got %g at %d, want %g", rows, depth, cols, sign, got, at, want)
			}
		}
	}
}

func TestAProductIsItsSumsAndLeavesTheRest(t *testing.T) {
	atWidths(t, func(t *testing.T, rng *rand.Rand) {
		checkProducts[float32](t, rng, 1e-3)
		checkProducts[float64](t, rng, 1e-11)
	})
}

func TestCholeskyFindsAPlantedFactor(t *testing.T) {
	atWidths(t, func(t *testing.T, rng *rand.Rand) {
		for _, n := range []int{1, 2, 7, 9, 50, 131} {
			planted, a := Dense(make([]float64, n*n), n, n), random[float64](rng, n, n)
			for i := range n {
				for j := range i {
					planted.row(i)[j] = rng.NormFloat64() / float64(n)
				}
				planted.row(i)[i] = 1 + rng.Float64()
			}
			if Gram(a, Set, planted.T()); !Cholesky(a) {
				t.Fatalf("side %d: refused", n)
			}
			b, solved := random[float64](rng, n, 5), random[float64](rng, n, 5)
			Mul(solved, Set, planted.T(), b)
			if Solve(a.T(), Upper, solved); !mat.EqualApprox(solved.gonum(), b.gonum(), 1e-12) {
				t.Errorf("side %d: the factor's transpose does not undo the planted one's", n)
			}
			Mul(solved, Set, planted, b)
			if Solve(a, Lower, solved); !mat.EqualApprox(solved.gonum(), b.gonum(), 1e-12) {
				t.Errorf("side %d: the factor does not undo the planted one", n)
			}
			Gram(a, Set, planted.T())
			if a.row(n - 1)[n-1] = -1; Cholesky(a) {
				t.Errorf("side %d: an indefinite matrix has a factor", n)
			}
		}
	})
}

func TestADecayIsItsFormula(t *testing.T) {
	atWidths(t, func(t *testing.T, rng *rand.Rand) {
		for _, n := range []int{1, 3, 8, 29} {
			d := Decay{0.3, [5]float64{1, 2, 3, 4, 5}, make([]float64, n), make([]float64, n), make([]float64, n)}
			for i := range n {
				d.Place(i, 3*rng.NormFloat64())
			}
			formula := func(r float64) float64 { return 0.3 + (1+2*r+3*r*r+4*r*r*r+5*r*r*r*r)*math.Exp(-r) }
			weights, want := random[float64](rng, n, n).Data, [7]float64{}
			for i := range n {
				row := slices.Clone(weights[i*n : (i+1)*n])
				d.Times(row[:i], d.X[i])
				for j, got := range row {
					r, weight := math.Abs(d.X[i]-d.X[j]), weights[i*n+j]
					if j >= i && got != weight || j < i && math.Abs(got-weight*formula(r)) > 1e-11 {
						t.Fatalf("got %g for %g at a distance of %g", got, weight, r)
					}
					for power := 0; power < 6 && j < i; power++ {
						want[0] += weight / formula(r) / 6
						want[1+power] += weight / formula(r) * math.Pow(r, float64(power)) * math.Exp(-r)
					}
				}
			}
			m := d.Moments(weights)
			for i, got := range append([]float64{m.Plain}, m.ByPower[:]...) {
				if math.Abs(got-want[i]) > 1e-11 {
					t.Errorf("%d places: moment %d is %g, want %g", n, i, got, want[i])
				}
			}
		}
	})
}

func BenchmarkMul(b *testing.B) {
	for _, n := range []int{30, 600} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			rng := rand.New(rand.NewPCG(1, 2))
			dst, left, right := random[float64](rng, n, n), random[float64](rng, n, n), random[float64](rng, n, n)
			for b.Loop() {
				Mul(dst, Set, left.T(), right)
			}
			b.ReportMetric(2*float64(n*n*n)*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "Gflop/s")
		})
	}
}
