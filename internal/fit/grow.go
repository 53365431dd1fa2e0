package fit

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/kernels"
)

// firstMemory is that of the first components. Where rows have few entries, order
// is found only by a fit that has assumed it; where there is none, the next
// sweeps forget it.
const firstMemory = 0.9

// grown returns m with count more components, which point along what it leaves
// unexplained. They are taken to be as smooth as the others, unless their birth is bold.
func (l *Learner) grown(ctx context.Context, m *model, count int, b birth) (*model, error) {
	m = m.clone()
	f, err := l.spectral(ctx, m, count)
	if err != nil {
		return nil, err
	}
	for k, x := range f.Modes {
		switch m.moments[k] = nil; {
		case m.f != nil && b == bold && !l.axes[k].named:
			m.priors[k] = m.priors[k].joined(vaguePrior(x, 0))
		case m.f != nil:
			m.priors[k] = m.priors[k].joined(vaguePrior(x, m.priors[k].usualMemory()))
		case l.axes[k].barred || count > firstRank:
			m.priors[k] = vaguePrior(x, 0)
		default:
			m.priors[k] = vaguePrior(x, firstMemory)
		}
	}
	if m.f != nil {
		f = m.f.Join(f)
	}
	m.f = f
	return m, nil
}

// spectral returns the leading eigenvectors of the unfoldings of m's residuals,
// together as large as those. Large residuals are clipped, since a few would draw
// the eigenvectors to their own rows. One of the first components is a constant.
func (l *Learner) spectral(ctx context.Context, m *model, count int) (*als.Factors, error) {
	// An unfolding has enough entries with this many, or with this many for each row.
	const enough, enoughInRow = 1 << 18, 100
	f := als.NewFactors(l.p.Shape, count)
	for k, side := range l.p.Shape {
		if k == len(l.unfoldings) {
			l.unfoldings = append(l.unfoldings, unfold(l.p.Entries(), k, max(enough, enoughInRow*side), false))
		}
		u := l.unfoldings[k]
		residuals := make([]float64, len(u.values))
		if m.f != nil {
			if err := kernels.Values(residuals, nil, m.f.Modes, u.cells.Index); err != nil {
				return nil, err
			}
		}
		for c, fitted := range residuals {
			v := (u.values[c] - fitted) * math.Sqrt(m.noise.weight(int(u.places[c]))/m.noise.level)
			residuals[c] = v / (1.0/3 + math.Abs(v))
		}
		if err := u.leading(ctx, f.Modes[k], residuals, l.rng); err != nil {
			return nil, err
		}
		if m.f == nil {
			f.Modes[k].SetCol(count-1, slices.Repeat([]float64{1 / math.Sqrt(float64(side))}, side))
		}
	}
	// Under a constraint a column must not begin as zeros.
	l.p.Constrain(f)
	for _, k := range l.o.NonNeg {
		lift := 0.1 / math.Sqrt(float64(l.p.Shape[k]))
		f.Modes[k].Apply(func(_, _ int, v float64) float64 { return v + lift*l.rng.Float64() }, f.Modes[k])
	}
	resize(f, m.residual)
	return f, nil
}

// resize gives the components equal sizes that add up, in squares, to size.
func resize(f *als.Factors, size float64) {
	for _, m := range f.Modes {
		side, _ := m.Dims()
		want := math.Sqrt(float64(side)) * math.Pow(size/math.Sqrt(float64(f.Rank)), 1/float64(len(f.Modes)))
		for l := range f.Rank {
			column := m.ColView(l).(*mat.VecDense)
			if norm := column.Norm(2); norm > 0 {
				column.ScaleVec(want/norm, column)
			}
		}
	}
}
