package rowkernels

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/kernels"
)

// atWidths runs do with each vector width that the processor has, down to the least.
func atWidths(least int, do func()) {
	defer func(was int) { lanes = was }(lanes)
	for _, width := range []int{8, 4, 0} {
		if width <= lanes && width >= least {
			lanes = width
			do()
		}
	}
}

func normal(rng *rand.Rand, count int) []float64 {
	v := make([]float64, count)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

type problem struct {
	factors []*mat.Dense
	index   []int32
	values  []float64
	roots   []float32
}

func newProblem(order, side, rank, cells int) problem {
	rng := rand.New(rand.NewPCG(uint64(rank), uint64(cells)))
	p := problem{factors: make([]*mat.Dense, order), values: normal(rng, cells)}
	for k := 1; k < order; k++ {
		p.factors[k] = mat.NewDense(side, rank, normal(rng, side*rank))
	}
	for range cells * order {
		p.index = append(p.index, rng.Int32N(int32(side)))
	}
	for range cells {
		p.roots = append(p.roots, 0.5+rng.Float32())
	}
	return p
}

func needAssembly(t testing.TB) {
	if lanes == 0 {
		t.Skip("single precision takes assembly")
	}
}

func TestSingleAgreesWithDouble(t *testing.T) {
	needAssembly(t)
	var s Single
	var space Space
	atWidths(4, func() {
		for rank := 1; rank < 120; rank += 1 + rank/40*8 {
			for n, cells := range []int{1, 2, 7, 96, 193, 500} {
				p := newProblem(2+(rank+n)%4, 9, rank, cells)
				if (rank+n)%3 == 0 {
					p.roots = nil
				}
				// One number more shows a write past the end.
				got, want := slices.Repeat([]float64{7}, rank*(rank+2)+1), slices.Repeat([]float64{7}, rank*(rank+2)+1)
				sum, rhs, gram := func(v []float64) []float64 { return v[:rank] }, func(v []float64) []float64 { return v[rank : 2*rank] },
					func(v []float64) []float64 { return v[2*rank : len(v)-1] }
				if err := kernels.WeightedGram(gram(want), rhs(want), p.factors, p.index, p.values, p.roots); err != nil {
					t.Fatal(err)
				}
				if err := kernels.WeightedSum(sum(want), p.factors, p.index, p.roots); err != nil {
					t.Fatal(err)
				}
				if !s.Set(p.factors, 0) || !s.Gram(&space, gram(got), rhs(got), p.index, p.values, p.roots) || !s.Gram(&space, nil, sum(got), p.index, nil, p.roots) {
					t.Fatalf("%d lanes, rank %d, %d cells: declined", lanes, rank, cells)
				}
				if miss := floats.Distance(got, want, math.Inf(1)) / floats.Norm(want, math.Inf(1)); !(miss < 1e-6) {
					t.Fatalf("%d lanes, rank %d, %d cells: off by %g", lanes, rank, cells, miss)
				}
			}
		}
	})
}

func TestSingleDeclinesWhatItCannotHold(t *testing.T) {
	needAssembly(t)
	atWidths(4, func() {
		for name, spoil := range map[string]func(p problem){
			"tiny column":    func(p problem) { p.factors[1].SetCol(2, slices.Repeat([]float64{1e-25}, 9)) },
			"huge number":    func(p problem) { p.factors[1].Set(int(p.index[1]), 2, 1e25) },
			"huge value":     func(p problem) { p.values[3] = 1e60 },
			"high index":     func(p problem) { p.index[2] = 9 },
			"negative index": func(p problem) { p.index[len(p.index)-1] = -1 },
		} {
			p, s := newProblem(3, 9, 5, 11), new(Single)
			if spoil(p); s.Set(p.factors, 0) && s.Gram(new(Space), make([]float64, 25), make([]float64, 5), p.index, p.values, p.roots) {
				t.Errorf("%d lanes: took a %s", lanes, name)
			}
		}
	})
}

func TestAddScaled(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	atWidths(0, func() {
		for n := 1; n < 60; n++ {
			got, a, d := normal(rng, n*n+1), normal(rng, n*n), normal(rng, n)
			want := slices.Clone(got)
			for at, v := range a {
				want[at] -= d[at/n] * v * d[at%n]
			}
			if AddScaled(got[:n*n], -1, a, d); !floats.EqualApprox(got, want, 1e-13) {
				t.Fatalf("%d lanes, side %d: off by %g", lanes, n, floats.Distance(got, want, 2))
			}
		}
	})
}

// BenchmarkSingle reports the rate of Gram over that of kernels.WeightedGram, each at its best turn.
func BenchmarkSingle(b *testing.B) {
	needAssembly(b)
	const cells = 2000
	atWidths(4, func() {
		for _, rank := range []int{6, 10, 20, 32, 50, 100} {
			b.Run(fmt.Sprintf("lanes=%d/r=%d", lanes, rank), func(b *testing.B) {
				p, s, space := newProblem(3, 1000, rank, cells), new(Single), new(Space)
				gram, rhs, best := make([]float64, rank*rank), make([]float64, rank), [2]time.Duration{time.Hour, time.Hour}
				s.Set(p.factors, 0)
				for b.Loop() {
					start := time.Now()
					ok := s.Gram(space, gram, rhs, p.index, p.values, p.roots)
					middle := time.Now()
					if err := kernels.WeightedGram(gram, rhs, p.factors, p.index, p.values, p.roots); err != nil || !ok {
						b.Fatal(ok, err)
					}
					best[0], best[1] = min(best[0], middle.Sub(start)), min(best[1], time.Since(middle))
				}
				b.ReportMetric(float64(best[0])/cells, "ns/cell")
				b.ReportMetric(float64(best[1])/float64(best[0]), "rate/WeightedGram")
			})
		}
	})
}
