package als

import (
	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/kernels"
)

// runLength is the number of entries whose values are held at once.
const runLength = 2048

// Scan shows do the values of f, which may be nil for zeros, at the entries from
// first on, in the order of Entries. do may change them. Calls with one task,
// which is below MaxTasks, come in turn.
func (p *Problem) Scan(f *Factors, do func(task, first int, fitted []float64)) {
	tasks := min(1+p.Len()/(8*runLength), MaxTasks)
	parallel.Each(p.threads, tasks, func(_, task int) {
		start, end := p.Len()*task/tasks, p.Len()*(task+1)/tasks
		space := make([]float64, min(runLength, end-start))
		for lo := start; lo < end; lo += runLength {
			e := p.modes[0].run(lo, min(lo+runLength, end))
			fitted := space[:len(e.values)]
			if f == nil || kernels.Values(fitted, nil, f.Modes, e.index) != nil {
				clear(fitted)
			}
			do(task, lo, fitted)
		}
	})
}

// Loss returns the weighted sum of squared residuals.
func (p *Problem) Loss(f *Factors) float64 {
	var sums [MaxTasks]float64
	p.Scan(f, func(task, first int, fitted []float64) {
		e := p.modes[0].run(first, first+len(fitted))
		sums[task] += e.squares(floats.SubTo(fitted, fitted, e.values))
	})
	return floats.Sum(sums[:])
}

// RoughMeanSquare returns the weighted mean of the squared residuals, which for many entries
// is taken on some.
func (p *Problem) RoughMeanSquare(f *Factors) float64 {
	const runs, length = 1024, 64
	if p.Len() <= runs*length {
		return p.Loss(f) / float64(p.Len())
	}
	sum, fitted := 0.0, make([]float64, length)
	for n := range runs {
		e := p.modes[0].run(p.Len()/runs*n, p.Len()/runs*n+length)
		_ = kernels.Values(fitted, nil, f.Modes, e.index) // The cells have been checked.
		sum += e.squares(floats.SubTo(fitted, fitted, e.values))
	}
	return sum / (runs * length)
}
