package fit

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/internal/fit/rowkernels"
)

// moments sum up the posterior of one factor, given the others.
type moments struct {
	// For each row and column: the variance, and the covariance with the row before.
	variance, lagged *mat.Dense
	// freedom is each row's effective number of parameters.
	freedom []float64
	// Means over the entries, r×r: of their rows' outer products and covariances.
	square, covariance *mat.Dense
	// components is the weighted Gram matrix of whole components at the entries.
	// Only the last mode of a sweep has it.
	components *mat.Dense
	// logDet is that of the rows' joint precision.
	logDet float64
}

// solve replaces factor k by its posterior mean, and returns the moments.
func (l *Learner) solve(ctx context.Context, f *als.Factors, k int, penalty *als.Prior, noise float64) (*moments, error) {
	x, side, rank, count := f.Modes[k], l.p.Shape[k], f.Rank, float64(l.p.Len())
	m := &moments{variance: mat.NewDense(side, rank, nil), lagged: mat.NewDense(side, rank, nil), freedom: make([]float64, side)}
	var sums [als.MaxTasks][]float64 // of covariance, and after it of components
	logDet, err := l.p.SolveMode(ctx, f.Modes, k, penalty, func(task, i int, gram, covariance, lagged []float64) {
		if sums[task] == nil {
			sums[task] = make([]float64, 2*rank*rank)
		}
		m.freedom[i] = l.rowFreedom(k, i, gram, covariance)
		for c, row := 0, m.variance.RawRowView(i); c < rank; c++ {
			row[c] = noise * covariance[c*rank+c]
		}
		if lagged != nil {
			floats.ScaleTo(m.lagged.RawRowView(i), noise, lagged)
		}
		floats.AddScaled(sums[task][:rank*rank], noise*float64(l.p.Count(k, i))/count, covariance)
		if k == l.last {
			rowkernels.AddScaled(sums[task][rank*rank:], 1, gram, x.RawRowView(i))
		}
	})
	total, roots := make([]float64, 2*rank*rank), make([]float32, side)
	for _, sum := range sums {
		if sum != nil {
			floats.Add(total, sum)
		}
	}
	for i := range roots {
		roots[i] = float32(math.Sqrt(float64(l.p.Count(k, i)) / count))
	}
	m.square, m.covariance, m.components = measure.Gram(x, roots), mat.NewDense(rank, rank, total[:rank*rank]), mat.NewDense(rank, rank, total[rank*rank:])
	m.logDet = logDet - float64(side*rank)*math.Log(noise)
	return m, err
}

// rowFreedom returns a row's effective number of parameters.
func (l *Learner) rowFreedom(k, i int, gram, covariance []float64) float64 {
	return min(max(floats.Dot(gram, covariance), 0), math.Sqrt(float64(len(gram))), float64(l.p.Count(k, i)))
}

// blur returns what the uncertainty of the other modes adds to the rows of mode k,
// or nil if that is not known. Its correlations are taken as the same in every row.
func (m *model) blur(k int, noise float64) *als.Blur {
	b := &als.Blur{Variances: make([]*mat.Dense, len(m.moments)), Most: noise}
	square, extra := measure.Ones(m.rank()), mat.NewDense(m.rank(), m.rank(), nil)
	var part mat.Dense
	for j, other := range m.moments {
		if j == k {
			continue
		}
		if other == nil {
			return nil
		}
		b.Variances[j] = other.variance
		// extra is ⊛(square + covariance) − ⊛square, without the subtraction.
		part.Add(other.square, other.covariance)
		extra.MulElem(extra, &part)
		part.MulElem(square, other.covariance)
		extra.Add(extra, &part)
		square.MulElem(square, other.square)
	}
	measure.ToCorrelation(extra)
	b.Correlation = extra.RawMatrix().Data
	return b
}

func (m *moments) selected(components []int) *moments {
	square := func(a *mat.Dense) *mat.Dense {
		return pickColumns(mat.DenseCopyOf(pickColumns(a, components).T()), components)
	}
	return &moments{
		variance: pickColumns(m.variance, components), lagged: pickColumns(m.lagged, components), freedom: m.freedom,
		square: square(m.square), covariance: square(m.covariance), components: square(m.components),
	}
}

func pick(v []float64, places []int) []float64 {
	picked := make([]float64, len(places))
	for to, l := range places {
		picked[to] = v[l]
	}
	return picked
}

func pickColumns(a *mat.Dense, columns []int) *mat.Dense {
	picked := mat.NewDense(a.RawMatrix().Rows, len(columns), nil)
	for i := range a.RawMatrix().Rows {
		picked.SetRow(i, pick(a.RawRowView(i), columns))
	}
	return picked
}
