package kernels

import (
	"fmt"
	"testing"
)

// overSizes benchmarks a loop at each level, on factors that fit in the cache.
func overSizes(b *testing.B, cells int, prepare func(p *problem) func() error) {
	for _, s := range [][2]int{{4, 3}, {10, 3}, {16, 3}, {32, 3}, {100, 3}, {10, 8}} {
		b.Run(fmt.Sprintf("r=%d/d=%d", s[0], s[1]), func(b *testing.B) {
			atLevels(b, func(b *testing.B) {
				run := prepare(newProblem(s[0], s[1], 200, cells, false, plain))
				b.ReportAllocs()
				for b.Loop() {
					must(b, run())
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(cells), "ns/cell")
			})
		})
	}
}

func BenchmarkValues(b *testing.B) {
	overSizes(b, 2000, func(p *problem) func() error {
		return func() error { return Values(p.values, p.weights, p.factors, p.index) }
	})
}

func BenchmarkGram(b *testing.B) {
	for _, cells := range []int{20, 2000} {
		b.Run(fmt.Sprint("cells=", cells), func(b *testing.B) {
			overSizes(b, cells, func(p *problem) func() error {
				gram, rhs := plain(p.rank*p.rank), plain(p.rank)
				p.factors[0] = nil
				return func() error { return Gram(gram, rhs, p.factors, p.index, p.values) }
			})
		})
	}
}

func BenchmarkGradient(b *testing.B) {
	overSizes(b, 2000, func(p *problem) func() error {
		return func() error { return Gradient(p.dst, p.factors, p.index, p.values) }
	})
}

func BenchmarkCurvature(b *testing.B) {
	overSizes(b, 2000, func(p *problem) func() error {
		return func() error { return Curvature(p.dst, p.direction, p.factors, p.index) }
	})
}

// overRanks benchmarks one step of the Cholesky solve, with the copy that restores its input.
func overRanks(b *testing.B, step func(gram, factor, rhs, x []float64)) {
	for _, rank := range []int{4, 10, 20, 32, 100} {
		b.Run(fmt.Sprint("r=", rank), func(b *testing.B) {
			atLevels(b, func(b *testing.B) {
				gram, factor, rhs, x := definite(rank, rank, 1, 1), definite(rank, rank, 1, 1), ramp(rank), plain(rank)
				if !Factorize(factor, rank) {
					b.Fatal("not positive definite")
				}
				b.ReportAllocs()
				for b.Loop() {
					step(gram, factor, rhs, x)
				}
			})
		})
	}
}

func BenchmarkFactorize(b *testing.B) {
	overRanks(b, func(gram, factor, rhs, _ []float64) {
		copy(factor, gram)
		Factorize(factor, len(rhs))
	})
}

func BenchmarkSolve(b *testing.B) {
	overRanks(b, func(_, factor, rhs, x []float64) {
		copy(x, rhs)
		Solve(factor, x)
	})
}
