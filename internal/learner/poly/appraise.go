package poly

import (
	"errors"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	// leastNoise is the variance of rounding.
	leastNoise = 1e-28
	// missedShare is the share of the error left out under which the noise does not go,
	// or the fit would interpolate.
	missedShare = 0.5
	// The noise falls and rises by at most these factors at a time. A plunge lets in every
	// degree, and a leap kills every component.
	fall, rise = 0.03, 2
	// faint is the share of the noise under which a term or a component could not show.
	faint = 1e-2
	// reviveAt is the square of the standard deviations by which the residuals must pull at a
	// degree to bring it back. Hundreds are tried each time.
	reviveAt = 30
	// leastSpare is the share of the mean that an entry's 1 − leverage counts for at least.
	// The aimed entries lie far out, and would drown the others.
	leastSpare = 0.7
	// fewestSpare bounds that mean where the model has as many coefficients as entries.
	fewestSpare = 1e-4
)

// appraise sets the covariance of m from the curvature h, and from that the noise
// and the error left out. It returns each coefficient's share that the entries,
// and not the prior, have settled. Unless it looks closely, it takes the leverages to
// be as uneven as they were.
func (l *fitter) appraise(m *model, factors []*mat.Dense, h *mat.Dense, closely bool) (settled []float64, err error) {
	var factor *mat.Dense
	extra, diagonal := jitter, make([]float64, len(m.terms))
	for at := range diagonal {
		diagonal[at] = h.At(at, at)
	}
	for err = blas.ErrNotPositiveDefinite; errors.Is(err, blas.ErrNotPositiveDefinite); {
		extra *= 10
		for at, v := range diagonal {
			h.Set(at, at, v+m.noise/m.variance(m.terms[at])+extra*v)
		}
		factor, err = blas.Cholesky(h)
	}
	for at, v := range diagonal {
		h.Set(at, at, v)
	}
	if err == nil {
		m.root, err = blas.InverseTranspose(factor)
	}
	if err != nil {
		return nil, err
	}
	residuals, count := l.residuals(factors), float64(len(l.y))
	squares := floats.Dot(residuals, residuals)
	settled = make([]float64, len(m.terms))
	for at, t := range m.terms {
		row, ridge := m.root.RawRowView(at)[at:], m.noise/m.variance(t)
		settled[at] = max(1-(ridge+extra*h.At(at, at))*floats.Dot(row, row), 1e-12)
	}
	// Without an entry of leverage h, its residual would be 1/(1−h) times as large.
	// Many entries for each coefficient all have about the mean leverage.
	spare := max(1-floats.Sum(settled)/count, fewestSpare)
	if closely {
		if m.excess, err = l.excess(m, factors, residuals, spare); err != nil {
			return nil, err
		}
	}
	m.missed = 0
	for _, c := range l.typical {
		m.missed += residuals[c] * residuals[c]
	}
	m.missed *= m.excess / (float64(len(l.typical)) * spare * spare)
	m.noise = max(squares/count/max(spare, 0.1), min(missedShare*m.missed, m.noise*rise), leastNoise, m.noise*fall)
	return settled, nil
}

// excess returns the mean square of the typical entries' residuals when each is left out, over
// what it would be if 1 − leverage were spare for all.
func (l *fitter) excess(m *model, factors []*mat.Dense, residuals []float64, spare float64) (float64, error) {
	const most = 256 // entries: leastSpare bounds what each can add, so few are enough
	var some []int
	cells := tensor.Cells{Order: len(l.shape)}
	for at := 0; at < len(l.typical); at += 1 + len(l.typical)/most {
		some, cells.Index = append(some, l.typical[at]), append(cells.Index, l.cells.At(l.typical[at])...)
	}
	spares, err := l.doubts(m, factors, cells)
	if err != nil {
		return 0, err
	}
	for at, c := range some {
		spares[at] = 1 - spares[at]*l.roots[c]*l.roots[c]
	}
	least, out, in := leastSpare*max(stat.Mean(spares, nil), fewestSpare), 0.0, 1e-300
	for at, c := range some {
		out, in = out+measure.Square(residuals[c]*spare/max(spares[at], least)), in+residuals[c]*residuals[c]
	}
	return out / in, nil
}

// doubts returns the variance of the model's values at some cells, over the noise.
func (l *fitter) doubts(m *model, factors []*mat.Dense, cells tensor.Cells) ([]float64, error) {
	const strip = 256 // columns of the root at a time, since it is upper triangular
	doubts, terms := make([]float64, cells.Len()), len(m.terms)
	return doubts, parallel.For(l.o.Threads, (len(doubts)+block-1)/block, func(_, b int) error {
		some := doubts[b*block : min((b+1)*block, len(doubts))]
		derivatives, products := borrow(), borrow()
		defer derivatives.release()
		defer products.release()
		j := l.jacobian(derivatives, m, factors, cells.Slice(b*block, b*block+len(some)), nil)
		for start := 0; start < terms; start += strip {
			end := min(start+strip, terms)
			z := products.matrix(len(some), end-start)
			if err := blas.MulTo(z, j.Slice(0, len(some), 0, end), m.root.Slice(0, end, start, end)); err != nil {
				return err
			}
			for c := range some {
				some[c] += floats.Dot(z.RawRowView(c), z.RawRowView(c))
			}
		}
		return nil
	})
}
