package fit

import (
	"context"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/kernels"
	"github.com/tensordeli/tensordeli/tensor"
)

// leastNoise is the share of the values' mean square below which the noise is not
// taken for the posterior. A direction that the entries leave free then still
// shows in double precision.
const leastNoise = 1e-12

// Posterior returns that of the best model, given the entries in use, with at
// most so many draws.
func (l *Learner) Posterior(ctx context.Context, draws int) (*learner.Posterior, error) {
	m, e := l.best.clone(), l.p.Entries()
	for k := 0; k < len(m.priors) && m.f != nil; k++ {
		m.priors[k] = m.priors[k].predictive(l.axes[k])
	}
	post := &learner.Posterior{Outliers: tensor.Cells{Order: len(e.Shape)}, Residual: m.residual * l.p.Scale, Ridge: l.ridge(m), Settled: m.settled, Capped: l.capped}
	post.Ranks = slices.SortedFunc(maps.Values(l.ranks), func(a, b tensor.RankTrial) int { return a.Rank - b.Rank })
	if m.f == nil {
		l.listOutliers(m, post)
		return post, nil
	}
	post.CP = l.p.Export(m.f)
	l.p.Weigh(m.noise.roots)
	drawer, err := l.appraise(ctx, m, post)
	if err != nil {
		return nil, err
	}
	l.describeNoise(m, post)
	l.listOutliers(m, post)
	if post.Variance.Draws, err = l.draws(ctx, m, drawer, draws); !l.units.Even() {
		l.restoreUnits(m, post)
	}
	return post, err
}

// listOutliers sets the outliers. At an index where half of the entries are such, it
// may as well be the row that is wrong. Those count as misses, and put the row in doubt.
func (l *Learner) listOutliers(m *model, post *learner.Posterior) {
	type index struct{ mode, at int }
	e, counts := l.p.Entries(), map[index]int{}
	for _, c := range m.noise.outliers {
		for k, i := range e.Cells.At(int(c)) {
			counts[index{k, int(i)}]++
		}
	}
	for _, c := range m.noise.outliers {
		cell, crowded, miss := e.Cells.At(int(c)), false, []float64{0}
		for k, i := range cell {
			count := counts[index{k, int(i)}]
			if all := l.p.Count(k, int(i)); count > 1 && 2*count >= all && m.f != nil {
				_ = kernels.Values(miss, nil, m.f.Modes, cell) // The cells have been checked.
				crowded, miss[0] = true, l.p.Scale*(miss[0]-e.Values[c])
				post.Doubts[k][i] = math.Hypot(post.Doubts[k][i], miss[0]/math.Sqrt(float64(all)))
			}
		}
		if post.Residual = math.Hypot(post.Residual, miss[0]/math.Sqrt(float64(e.Len()))); !crowded {
			post.Outliers.Index = append(post.Outliers.Index, cell...)
		}
	}
}

// penalty returns the priors of m for the solvers, and the noise that they are for.
func (l *Learner) penalty(m *model) (als.Penalty, float64) {
	penalty, level := make(als.Penalty, len(m.priors)), max(m.noise.level, leastNoise*m.energy)
	for k, p := range m.priors {
		if !l.frozen(k) {
			penalty[k] = p.penalty(l.axes[k], level)
			penalty[k].Coarse = l.hurried(m)
		}
	}
	return penalty, level
}

// appraise sets the doubts and the smooth modes, and the level of the noise of m,
// which may have come by its factors without the loop.
func (l *Learner) appraise(ctx context.Context, m *model, post *learner.Posterior) (*als.Drawer, error) {
	penalty, level := l.penalty(m)
	visitors := make([]als.Visitor, len(penalty))
	means := make([]*mat.Dense, len(penalty))
	for k, x := range m.f.Modes {
		means[k] = measure.Gram(x, nil)
		means[k].Scale(1/float64(l.p.Shape[k]), means[k])
	}
	for k, prior := range penalty {
		doubts := make([]float64, l.p.Shape[k])
		if post.Doubts = append(post.Doubts, doubts); prior == nil {
			continue
		}
		if prior.Keep != nil {
			post.Smooth = append(post.Smooth, k)
		}
		others := measure.Ones(m.rank())
		for j, mean := range means {
			if j != k {
				others.MulElem(others, mean)
			}
		}
		m.moments[k] = &moments{freedom: make([]float64, len(doubts))}
		visitors[k] = func(_, i int, gram, covariance, _ []float64) {
			m.moments[k].freedom[i] = l.rowFreedom(k, i, gram, covariance)
			doubts[i] = l.p.Scale * math.Sqrt(level*max(floats.Dot(others.RawMatrix().Data, covariance), 0))
		}
	}
	drawer, err := l.p.Drawer(ctx, m.f, penalty, visitors)
	l.observe(m)
	return drawer, err
}

// describeNoise sets the scatters and the noise's part of the variance. The shape
// is learnt under any loss, since here it changes no value.
func (l *Learner) describeNoise(m *model, post *learner.Posterior) {
	r, s := l.residuals(m), m.noise.Shape
	if m.misfit > leastNoise {
		s = s.Learn(r)
	}
	level, shapes := r.Level(), make([]float64, len(r.Fitted))
	for c, v := range r.Fitted {
		shapes[c] = s.At(r.Cells.At(c), v)
	}
	if _, least := l.penalty(m); least > m.noise.level {
		level = max(level, least*float64(len(shapes))/floats.Sum(shapes))
	}
	post.Variance = learner.EvenNoise(l.p.Shape, l.p.Scale, math.Sqrt(level))
	post.Variance.Floor, post.Variance.Power = s.Floor, float64(s.Quarters)/4
	for k, side := range l.p.Shape {
		if s.ByIndex[k] != nil && post.Variance.Noise[k] == nil {
			post.Variance.Noise[k] = slices.Repeat([]float64{1}, side)
		}
		for i, scale := range s.ByIndex[k] {
			post.Variance.Noise[k][i] *= math.Sqrt(scale)
		}
		scatters, counts := make([]float64, side), make([]float64, side)
		for c, shape := range shapes {
			scatters[r.Cells.At(c)[k]] += shape
			counts[r.Cells.At(c)[k]]++
		}
		for i, count := range counts {
			scatters[i] = l.p.Scale * math.Sqrt(level*scatters[i]/max(count, 1))
		}
		post.Scatters = append(post.Scatters, scatters)
	}
}

// draws returns up to most random errors of the factors of m. A large problem gets as few as
// an eighth, and sooner if its entries are many for its parameters: the noise then outweighs
// the model's own error.
func (l *Learner) draws(ctx context.Context, m *model, drawer *als.Drawer, most int) (draws [][]*mat.Dense, err error) {
	const (
		work                     = 1.2e8 // multiplications for each draw that is asked for
		fewestPasses, mostPasses = 50, 400
		many                     = 5 // entries for each parameter
	)
	penalty, level := l.penalty(m)
	passes, rng := work/float64(m.rank()*(l.p.Len()*len(penalty)+len(m.f.Data))), l.o.rng()
	budget := passes * float64(most) * min(1, many*float64(len(m.f.Data))/float64(l.p.Len()))
	for err == nil && len(draws) < most && (8*len(draws) < most || float64(drawer.Passes()*(len(draws)+1)) < budget*float64(len(draws))) {
		draw := als.NewFactors(l.p.Shape, m.rank())
		modes := make([]*mat.Dense, len(penalty))
		for k, x := range draw.Modes {
			if !l.frozen(k) {
				modes[k] = x
				m.priors[k].draw(x, l.axes[k], rng)
			}
		}
		draws, err = append(draws, modes), drawer.Draw(ctx, draw, penalty, math.Sqrt(level), int(min(max(6*passes, fewestPasses), mostPasses)), rng.Uint64())
	}
	return draws, err
}
