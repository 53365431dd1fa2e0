package kernels

import (
	"fmt"
	"testing"
	"time"
)

// atSizes runs do at each size and level, on factors that fit in the cache.
func atSizes(b *testing.B, cells int, do func(b *testing.B, p *problem)) {
	for _, s := range [][2]int{{4, 3}, {10, 3}, {16, 3}, {32, 3}, {100, 3}, {10, 8}} {
		b.Run(fmt.Sprintf("r=%d/d=%d", s[0], s[1]), func(b *testing.B) {
			atLevels(b, func(b *testing.B) { do(b, newProblem(s[0], s[1], 200, cells, false, plain)) })
		})
	}
}

// overSizes benchmarks a loop over cells.
func overSizes(b *testing.B, cells int, prepare func(p *problem) func() error) {
	atSizes(b, cells, func(b *testing.B, p *problem) {
		run := prepare(p)
		b.ReportAllocs()
		for b.Loop() {
			must(b, run())
		}
		b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(cells), "ns/cell")
	})
}

// against times run and reference in turns, and reports the rate of run as a
// share of the reference's. Each counts its best turn, which other work on the
// machine spoils least. work is the arithmetic of run over that of reference.
func against(b *testing.B, name string, work float64, run, reference func()) {
	const calls = 16 // in a turn, so that reading the clock costs little
	best := [2]time.Duration{time.Hour, time.Hour}
	for b.Loop() {
		for i, call := range [2]func(){run, reference} {
			start := time.Now()
			for range calls {
				call()
			}
			best[i] = min(best[i], time.Since(start))
		}
	}
	b.ReportMetric(float64(best[0])/calls, "ns/op")
	b.ReportMetric(work*float64(best[1])/float64(best[0]), "rate/"+name)
}

func BenchmarkWeightedGram(b *testing.B) {
	for _, cells := range []int{20, 2000} {
		b.Run(fmt.Sprint("cells=", cells), func(b *testing.B) {
			atSizes(b, cells, func(b *testing.B, p *problem) {
				gram, rhs := plain(p.rank*p.rank), plain(p.rank)
				p.factors[0] = nil
				against(b, "Gram", 1,
					func() { must(b, WeightedGram(gram, rhs, p.factors, p.index, p.values, p.roots)) },
					func() { must(b, Gram(gram, rhs, p.factors, p.index, p.values)) })
			})
		})
	}
}

// WeightedSum has no plain form. Values reads the same rows.
func BenchmarkWeightedSum(b *testing.B) {
	atSizes(b, 2000, func(b *testing.B, p *problem) {
		against(b, "Values", 1,
			func() { must(b, WeightedSum(p.weights, p.factors, p.index, p.roots)) },
			func() { must(b, Values(p.values, nil, p.factors, p.index)) })
	})
}

func BenchmarkWeightedCurvature(b *testing.B) {
	atSizes(b, 2000, func(b *testing.B, p *problem) {
		against(b, "Curvature", 1,
			func() { must(b, WeightedCurvature(p.dst, p.direction, p.factors, p.index, p.roots)) },
			func() { must(b, Curvature(p.dst, p.direction, p.factors, p.index)) })
	})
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

// Invert has twice the arithmetic of Factorize, whose time includes the copy of its input.
func BenchmarkInvert(b *testing.B) {
	for _, rank := range []int{3, 10, 20, 30, 50, 100, 128} {
		b.Run(fmt.Sprint("r=", rank), func(b *testing.B) {
			atLevels(b, func(b *testing.B) {
				gram, factor, inverse := definite(rank, rank, 1, 1), plain(rank*rank), plain(rank*rank)
				factorize := func() {
					if copy(factor, gram); !Factorize(factor, rank) {
						b.Fatal("not positive definite")
					}
				}
				factorize()
				against(b, "Factorize", 2, func() { Invert(factor, inverse, rank) }, factorize)
			})
		})
	}
}
