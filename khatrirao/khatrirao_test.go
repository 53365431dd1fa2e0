package khatrirao_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/khatrirao"
	"github.com/tensordeli/tensordeli/tensor"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestProduct(t *testing.T) {
	a, b := mat.NewDense(2, 2, []float64{1, 2, 3, 4}), mat.NewDense(3, 2, []float64{1, 0, 0, 1, 5, -1})
	want := mat.NewDense(6, 2, []float64{1, 0, 0, 2, 5, -2, 3, 0, 0, 4, 15, -4})
	if got := must(khatrirao.Product(a, b)); !mat.Equal(got, want) {
		t.Errorf("got\n%v", mat.Formatted(got))
	}
}

// lapackPivots runs a pivoted QR on the whole normalised product.
func lapackPivots(a, b *mat.Dense) (pairs [][2]int) {
	unit, _ := dense.UnitColumns(must(khatrirao.Product(a, b)))
	rows, rank := unit.Dims()
	order, work := slices.Repeat([]int{-1}, rows), make([]float64, 3*rows+1)
	lapack64.Geqp3(mat.DenseCopyOf(unit.T()).RawMatrix(), order, make([]float64, rank), work, len(work))
	for _, p := range order[:rank] {
		pairs = append(pairs, [2]int{p / b.RawMatrix().Rows, p % b.RawMatrix().Rows})
	}
	return pairs
}

func TestPivotRowsAreThoseOfLAPACKAtAnyScale(t *testing.T) {
	for seed := range uint64(20) {
		rng := seeded(seed)
		rank := 1 + rng.IntN(12)
		a, b := dense.Gaussian(4+rng.IntN(30), rank, rng), dense.Gaussian(4+rng.IntN(30), rank, rng)
		weights := make([]float64, rank)
		for l := range weights {
			weights[l] = math.Pow(10, float64(rng.IntN(400)-200))
		}
		got := must(khatrirao.PivotRows(dense.ScaledColumns(a, weights), dense.ScaledColumns(b, weights), rank))
		if want := lapackPivots(a, b); !slices.Equal(got, want) {
			t.Errorf("seed %d: got %v, want %v", seed, got, want)
		}
	}
}

// Columns 0 and 1 differ only in one short row of each factor.
func TestPivotRowsOfLongFactorsKeepTheRank(t *testing.T) {
	rng := seeded(1)
	a, b := dense.Gaussian(30000, 3, rng), dense.Gaussian(5000, 3, rng)
	for _, factor := range []*mat.Dense{a, b} {
		factor.SetCol(1, mat.Col(nil, 0, factor))
		factor.SetRow(777, []float64{0.01, -0.01, 0})
	}
	chosen := mat.NewDense(3, 3, nil)
	for k, pair := range must(khatrirao.PivotRows(a, b, 3)) {
		for l := range 3 {
			chosen.Set(k, l, a.At(pair[0], l)*b.At(pair[1], l))
		}
	}
	if cond := mat.Cond(chosen, 2); !(cond < 1e4) {
		t.Errorf("the rows have condition %.1e", cond)
	}
}

func TestPivotRowsPastTheRankAreDistinct(t *testing.T) {
	ones := mat.NewDense(2, 4, slices.Repeat([]float64{1, 1, 1, 0}, 2))
	seen := map[[2]int]bool{}
	for _, pair := range must(khatrirao.PivotRows(ones, ones, 4)) {
		seen[pair] = true
	}
	if len(seen) != 4 {
		t.Errorf("got %v", seen)
	}
}

type problem struct {
	a, b, c *mat.Dense
	cells   tensor.Cells
	values  []float64
}

// newProblem knows each slice at count pairs; pattern says which slices share them.
func newProblem(n, rank, count int, pattern func(k int) int) *problem {
	rng := seeded(2)
	p := &problem{a: dense.Gaussian(40, rank, rng), b: dense.Gaussian(30, rank, rng), c: dense.Gaussian(n, rank, rng), cells: tensor.Cells{Order: 3}}
	for k := range n {
		pairs := seeded(uint64(pattern(k))).Perm(40 * 30)[:count]
		rng.Shuffle(count, func(x, y int) { pairs[x], pairs[y] = pairs[y], pairs[x] })
		for _, pair := range pairs {
			p.cells.Index = append(p.cells.Index, int32(pair/30), int32(pair%30), int32(k))
		}
	}
	p.values = p.evaluate(p.c)
	return p
}

func (p *problem) evaluate(c *mat.Dense) []float64 {
	values := make([]float64, p.cells.Len())
	for at := range values {
		cell := p.cells.At(at)
		for l := range c.RawMatrix().Cols {
			values[at] += p.a.At(int(cell[0]), l) * p.b.At(int(cell[1]), l) * c.At(int(cell[2]), l)
		}
	}
	return values
}

func (p *problem) solve() *mat.Dense {
	return must(khatrirao.Solve(p.a, p.b, p.c.RawMatrix().Rows, p.cells, p.values))
}

func TestSolve(t *testing.T) {
	for name, pattern := range map[string]func(int) int{
		"fibres":    func(int) int { return 0 },
		"scattered": func(k int) int { return k },
		"mixed":     func(k int) int { return k % 3 },
	} {
		p := newProblem(20, 6, 12, pattern)
		p.values[5], p.values[100] = math.NaN(), math.NaN()
		if !mat.EqualApprox(p.solve(), p.c, 1e-12) {
			t.Errorf("%s: wrong factor", name)
		}
		weights := []float64{1e150, 1, 1e-150, 1e-20, 1, 1e20}
		p.a = dense.ScaledColumns(p.a, weights)
		if !mat.EqualApprox(dense.ScaledColumns(p.solve(), weights), p.c, 1e-12) {
			t.Errorf("%s: wrong factor from scaled columns", name)
		}
	}
}

// Normal equations would lose every digit here.
func TestSolveWithNearlyParallelColumns(t *testing.T) {
	p := newProblem(5, 3, 30, func(k int) int { return k })
	for _, factor := range []*mat.Dense{p.a, p.b} {
		for i := range factor.RawMatrix().Rows {
			factor.Set(i, 1, factor.At(i, 0)+1e-8*factor.At(i, 1))
		}
	}
	p.values = p.evaluate(p.c)
	if !mat.EqualApprox(p.solve(), p.c, 1e-6) {
		t.Error("wrong factor")
	}
}

func TestSolveWithTooFewEntries(t *testing.T) {
	p := newProblem(3, 6, 4, func(k int) int { return k })
	copy(p.values, slices.Repeat([]float64{math.NaN()}, 4))
	p.a.SetCol(5, make([]float64, 40))
	c := p.solve()
	if mat.Norm(c.RowView(0), 2) != 0 || mat.Norm(c.ColView(5), 2) != 0 {
		t.Errorf("the unseen row and the zero component are not zero:\n%v", mat.Formatted(c))
	}
	if !mat.EqualApprox(mat.NewVecDense(8, p.evaluate(c)[4:]), mat.NewVecDense(8, p.values[4:]), 1e-12) {
		t.Error("the entries are not fitted")
	}
}

func TestCoherence(t *testing.T) {
	for _, c := range []struct {
		data []float64
		want float64
	}{
		{[]float64{1, 1, 1, -1, 1, 1, 1, -1}, 1},
		{[]float64{1e200, 0, 0, 1e-200, 0, 0, 0, 0}, 2},
		{[]float64{3, 6, 4, 8, 0, 0, 0, 0}, 4 * 0.64}, // rank one
	} {
		if got := must(khatrirao.Coherence(mat.NewDense(4, 2, c.data))); math.Abs(got-c.want) > 1e-12 {
			t.Errorf("%v: got %v, want %v", c.data, got, c.want)
		}
	}
}

// uneven returns a Gaussian matrix whose rows have log-normal lengths.
func uneven(n, rank int, spread float64, rng *rand.Rand) *mat.Dense {
	lengths := make([]float64, n)
	for i := range lengths {
		lengths[i] = math.Exp(spread * rng.NormFloat64())
	}
	return mat.DenseCopyOf(dense.ScaledColumns(dense.Gaussian(rank, n, rng), lengths).T())
}

// μ(a ⊙ b) ≤ r·μ(a)·μ(b), with equality at rank one and for unit vectors.
func TestLemmaCoherenceOfTheProduct(t *testing.T) {
	share := func(a, b *mat.Dense) float64 {
		bound := float64(a.RawMatrix().Cols) * must(khatrirao.Coherence(a)) * must(khatrirao.Coherence(b))
		return must(khatrirao.Coherence(must(khatrirao.Product(a, b)))) / bound
	}
	for seed := range uint64(200) {
		rng := seeded(seed)
		rank, spread := 1+rng.IntN(6), 2*rng.Float64()
		got := share(uneven(rank+rng.IntN(20), rank, spread, rng), uneven(rank+rng.IntN(20), rank, spread, rng))
		if got > 1+1e-12 || (rank == 1 && got < 1-1e-12) {
			t.Errorf("seed %d, rank %d: the coherence is %v of its bound", seed, rank, got)
		}
	}
	units := mat.NewDense(3, 2, []float64{1, 0, 0, 1, 0, 0})
	if got := share(units, units); math.Abs(got-1) > 1e-12 {
		t.Errorf("for unit vectors the coherence is %v of its bound", got)
	}
}

// Rows kept with probability μ·r·log(r/δ)/n lose the rank with probability at
// most δ. Sparse rows, each in one direction, bring the bound close, so that a
// quarter of that probability must break it.
func TestLemmaRandomRowsKeepTheRank(t *testing.T) {
	const n, trials, delta = 400, 200, 0.1
	for seed := range uint64(6) {
		rng, rank := seeded(seed), 2+int(seed)
		sparse := mat.NewDense(n, rank, nil)
		for i := range n / (1 + int(seed%3)) {
			sparse.Set(i, i%rank, 1)
		}
		var z mat.Dense
		z.Mul(sparse, dense.Gaussian(rank, rank, rng))
		p := must(khatrirao.Coherence(&z)) * float64(rank) * math.Log(float64(rank)/delta) / n
		lost := func(p float64) (share float64) {
			for range trials {
				kept := make([]float64, rank*rank)
				for i := range n {
					if rng.Float64() < p {
						kept = append(kept, z.RawRowView(i)...)
					}
				}
				if !(mat.Cond(mat.NewDense(len(kept)/rank, rank, kept), 2) < 1e10) {
					share += 1.0 / trials
				}
			}
			return share
		}
		limit := delta + 3*math.Sqrt(delta*(1-delta)/trials)
		if at, below := lost(p), lost(p/4); at > limit || below <= limit {
			t.Errorf("rank %d: lost in %.2f of the trials at p=%.3f, and in %.2f at p/4", rank, at, p, below)
		}
	}
}

func TestBadInput(t *testing.T) {
	a, nan := dense.Gaussian(3, 2, seeded(0)), mat.NewDense(1, 2, []float64{1, math.NaN()})
	cell := func(index ...int32) tensor.Cells { return tensor.Cells{Order: len(index), Index: index} }
	failure := func(_ any, err error) error { return err }
	long := mat.NewDense(50000, 1, nil)
	for want, err := range map[string]error{
		"factor a: the matrix is empty": failure(khatrirao.Product(nil, a)),
		"factor b: entry (0, 1) is NaN": failure(khatrirao.PivotRows(a, nan, 1)),
		"2 columns and b has 1":         failure(khatrirao.Product(a, long)),
		"over 16 GiB":                   failure(khatrirao.Product(long, long)),
		"ask for 0 to 2":                failure(khatrirao.PivotRows(a, a, 3)),
		"zero matrix":                   failure(khatrirao.Coherence(long)),
		"third side is 0":               failure(khatrirao.Solve(a, a, 0, cell(0, 0, 0), []float64{1})),
		"out of range":                  failure(khatrirao.Solve(a, a, 2, cell(0, 0, 2), []float64{1})),
		"needs 3":                       failure(khatrirao.Solve(a, a, 2, cell(0, 0), []float64{1})),
		"1 cells have 0 values":         failure(khatrirao.Solve(a, a, 2, cell(0, 0, 0), nil)),
		"use NaN for a gap":             failure(khatrirao.Solve(a, a, 2, cell(0, 0, 0), []float64{math.Inf(1)})),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkPivotRows(b *testing.B) {
	for _, size := range [][2]int{{100, 10}, {400, 10}, {1600, 10}, {400, 40}} {
		n, rank := size[0], size[1]
		b.Run(fmt.Sprintf("n=%d/r=%d", n, rank), func(b *testing.B) {
			left, right := dense.Gaussian(n, rank, seeded(0)), dense.Gaussian(n, rank, seeded(1))
			b.ReportAllocs()
			for b.Loop() {
				must(khatrirao.PivotRows(left, right, rank))
			}
		})
	}
}

func BenchmarkSolve(b *testing.B) {
	for _, patterns := range []int{1, 1000} {
		b.Run(fmt.Sprintf("patterns=%d", patterns), func(b *testing.B) {
			p := newProblem(1000, 10, 80, func(k int) int { return k % patterns })
			b.ReportAllocs()
			for b.Loop() {
				p.solve()
			}
		})
	}
}

func TestProductReportsAnOverflow(t *testing.T) {
	large := mat.NewDense(2, 1, []float64{1, 1e200})
	if product, err := khatrirao.Product(large, large); err == nil {
		t.Errorf("no error, and the product %v", product.RawMatrix().Data)
	}
}
