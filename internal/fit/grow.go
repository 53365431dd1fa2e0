package fit

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/tensor"
)

// firstMemory is that of the first components. Where rows have few entries, order
// is found only by a fit that has assumed it; where there is none, the next
// sweeps forget it.
const firstMemory = 0.9

// grown returns m with up to count more components, which point along what it leaves
// unexplained. They are taken to be as smooth as the others, unless their birth is bold.
// silent says that nothing there stands out from noise.
func (l *Learner) grown(ctx context.Context, m *model, count int, b birth) (more *model, silent bool, err error) {
	m = m.clone()
	f, clear, err := l.spectral(ctx, m, count)
	if err != nil {
		return nil, false, err
	}
	tells := l.spectrumTells(m)
	if worth := 2 + clear + clear/2; tells && clear > 0 && worth < count {
		f = f.Select(dense.Indices(worth))
	}
	resize(f, m.residual)
	for k, x := range f.Modes {
		switch m.moments[k] = nil; {
		case m.f != nil && b == bold && !l.axes[k].named:
			m.priors[k] = m.priors[k].joined(vaguePrior(x, 0))
		case m.f != nil:
			m.priors[k] = m.priors[k].joined(vaguePrior(x, m.priors[k].usualMemory()))
		case l.axes[k].barred || count > l.firstRank():
			m.priors[k] = vaguePrior(x, 0)
		default:
			m.priors[k] = vaguePrior(x, firstMemory)
		}
	}
	if m.f != nil {
		f = m.f.Join(f)
	}
	m.f = f
	return m, tells && clear == 0, nil
}

// spectral returns the leading eigenvectors of the unfoldings of m's residuals, and
// how many stand out. Large residuals are clipped, since a few would draw
// the eigenvectors to their own rows. One of the first components is a constant.
func (l *Learner) spectral(ctx context.Context, m *model, count int) (*als.Factors, int, error) {
	e, residuals := l.p.Entries(), make([]float32, l.p.Len())
	l.p.Scan(m.f, func(_, first int, fitted []float64) {
		for c, v := range fitted {
			v = (e.Values[first+c] - v) * math.Sqrt(m.noise.weight(first+c)/m.noise.level)
			residuals[first+c] = float32(v / (1.0/3 + math.Abs(v)))
		}
	})
	if l.unfoldings == nil {
		l.unfoldings = make([]*unfolding, len(e.Shape))
	}
	f, clear, err := eigenvectors(ctx, l.p, count, l.o.Threads, l.rng, func(k int) func(dst, x []float64) {
		if l.unfoldings[k] == nil {
			l.unfoldings[k] = unfold(e, k, fibreShare(e))
		}
		return l.unfoldings[k].gram(residuals, make([]float64, e.Shape[k]))
	})
	if err != nil {
		return nil, 0, err
	}
	for k := 0; k < len(e.Shape) && m.f == nil; k++ {
		f.Modes[k].SetCol(count-1, slices.Repeat([]float64{1 / math.Sqrt(float64(e.Shape[k]))}, e.Shape[k]))
	}
	// Under a constraint a column must not begin as zeros.
	l.p.Constrain(f)
	for _, k := range l.o.NonNeg {
		lift := 0.1 / math.Sqrt(float64(l.p.Shape[k]))
		f.Modes[k].Apply(func(_, _ int, v float64) float64 { return v + lift*l.rng.Float64() }, f.Modes[k])
	}
	return f, clear, nil
}

// fibreShare returns that of the fibres which shows the spectrum well enough. It is the
// pairs of entries in one fibre that tell, and sparse entries have few.
func fibreShare(e *tensor.Entries) float64 {
	const entries, pairsInRow = 1 << 18, 1000
	count := float64(e.Len())
	return min(1, max(entries, 2*pairsInRow*e.Shape.Size()/count)/count)
}

// eigenvectors returns the leading ones of a matrix for each mode, and the most that stand out
// in any. The first mode's are random, since a sweep begins by solving for it.
func eigenvectors(ctx context.Context, p *als.Problem, count, threads int, rng *rand.Rand, matrix func(k int) func(dst, x []float64)) (*als.Factors, int, error) {
	f, seed, clear := als.NewFactors(p.Shape, count), rng.Uint64(), make([]int, len(p.Shape))
	scatter(f.Modes[0].RawMatrix().Data, p.Shape[0], rng)
	err := parallel.For(threads, len(p.Shape)-1, func(_, task int) (err error) {
		clear[task], err = leading(ctx, f.Modes[task+1], matrix(task+1), rand.New(rand.NewPCG(seed, uint64(task))))
		return err
	})
	return f, slices.Max(clear), err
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
