package loop

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/blend"
	"github.com/tensordeli/tensordeli/tensor"
)

// seek is a round for a goal. Such rounds are small, since each run tells where the next should go.
// It ends the loop once no run is expected to gain anything, unless the caller has given a budget.
func (l *loop) seek(ctx context.Context) (done bool, err error) {
	const fewest, growth, negligible, patience = 3, 6, 1e-5, 2
	count, left := max(fewest, l.runs/growth), l.left()
	if l.out == nil {
		count = max(Fewest, len(l.places)+2)
	}
	if 2*left < 3*count {
		count = left
	}
	wanted, gain := l.even(count), math.Inf(1)
	if l.out != nil && l.out.Guides() {
		if wanted, gain, err = l.improving(count); err != nil {
			return false, err
		}
	}
	if l.stalls++; gain >= negligible || !l.o.Thrifty {
		l.stalls = 0
	} else if l.stalls >= patience {
		l.out.Stopped = tensor.StopPlateau
		return true, nil
	}
	bought, err := l.ask(ctx, l.fresh(count, func(int) *tensor.Cells { return &wanted }))
	if err != nil {
		return false, err
	}
	e := l.entries(l.src.Entries())
	if l.runs += bought; !l.smooth {
		if err := l.look(ctx, l.some(e)); err != nil {
			return false, err
		}
	}
	return bought == 0 || l.left() == 0, l.fit(ctx, e, blend.Round{})
}

// A prospect holds candidates, with the model's values there, turned so that more is better, and their deviations.
// Both are in units of the values' spread.
type prospect struct {
	runs                 tensor.Cells
	means, stds, chances []float64
}

// add appends some runs.
func (p *prospect) add(l *loop, runs tensor.Cells) error {
	placed := l.place(runs)
	means, stds, err := l.out.Prospects(placed, l.o.GoalOutput)
	floats.Scale(l.o.Goal, means)
	p.runs.Index, p.means, p.stds, p.chances = append(p.runs.Index, runs.Index...), append(p.means, means...), append(p.stds, stds...), append(p.chances, l.region.chances(placed)...)
	for c := range runs.Len() {
		if l.src.Has(runs.At(c)) {
			p.chances[len(p.chances)-runs.Len()+c] = 0
		}
	}
	return err
}

// gains returns each candidate's expected improvement on best.
func (p *prospect) gains(best float64) []float64 {
	gains := make([]float64, len(p.means))
	for c, std := range p.stds {
		lead := p.means[c] - best
		if gains[c] = max(lead, 0); std > 0 {
			gains[c] = lead*distuv.UnitNormal.CDF(lead/std) + std*distuv.UnitNormal.Prob(lead/std)
		}
		// The model may rise without end where runs fail, so one that is likelier to fail than not is worth next to nothing.
		gains[c] = max(gains[c]*measure.Square(max(2*p.chances[c]-1, 0)), tiny*tiny*p.chances[c])
	}
	return gains
}

// top returns the places of the count largest of some numbers, the largest first.
func top(numbers []float64, count int) []int {
	places := make([]int, len(numbers))
	floats.Argsort(slices.Clone(numbers), places)
	slices.Reverse(places)
	return places[:min(count, len(places))]
}

// improving returns count runs of high expected improvement, and the highest. The candidates are uniform ones, and then
// generations of ever nearer neighbours of the most promising and of the best entries.
func (l *loop) improving(count int) (runs tensor.Cells, gain float64, err error) {
	const uniform, parents, children, steps, finalists = 1024, 16, 16, 8, 512
	order := len(l.places)
	// Under noise the best value was lucky, so the mark is the model's best at an entry.
	e, exists := l.entries(l.src.Entries()), l.exists(nil)
	known, _, err := l.out.Prospects(e.Select(func(c int) bool { return exists == nil || exists(e.Cells.At(c)) }).Cells, l.o.GoalOutput)
	if err != nil {
		return runs, 0, err
	}
	floats.Scale(l.o.Goal, known)
	if len(known) == 0 { // All lie outside the grid.
		return l.even(count), math.Inf(1), nil
	}
	best, p := floats.Max(known), &prospect{runs: tensor.Cells{Order: order}}
	pool := tensor.Cells{Order: order, Index: make([]int32, order*uniform)}
	for c := range uniform {
		l.draw(pool.At(c), c%2 == 1)
	}
	pool.Index = append(pool.Index, l.src.Entries().Cells.Index...)
	for generation := 0; generation <= steps; generation++ {
		if err := p.add(l, l.distinct(pool, p.runs)); err != nil {
			return runs, 0, err
		}
		pool = tensor.Cells{Order: order}
		for _, parent := range append(top(p.gains(best), parents), top(p.means, parents/4)...) {
			for range children {
				pool.Index = append(pool.Index, l.neighbour(p.runs.At(parent), math.Ldexp(1, -2-generation))...)
			}
		}
	}
	final := &prospect{runs: tensor.Cells{Order: order}}
	for _, c := range top(p.gains(best), math.MaxInt) {
		// Near neighbours fill the top, and a batch needs others too.
		if rank := final.runs.Len(); rank < finalists/2 || rank < finalists && c < uniform {
			final.runs.Index, final.means, final.stds, final.chances = append(final.runs.Index, p.runs.At(c)...), append(final.means, p.means[c]), append(final.stds, p.stds[c]), append(final.chances, p.chances[c])
		}
	}
	runs, err = l.believing(final, best, count)
	return runs, floats.Max(p.gains(best)), err
}

// distinct returns the runs of a pool that are not among some others, each once.
func (l *loop) distinct(pool, others tensor.Cells) tensor.Cells {
	met, kept := map[uint64]bool{}, tensor.Cells{Order: pool.Order}
	for c := range others.Len() {
		met[l.key(others.At(c))] = true
	}
	for c := range pool.Len() {
		if key := l.key(pool.At(c)); !met[key] {
			met[key], kept.Index = true, append(kept.Index, pool.At(c)...)
			if l.series >= 0 {
				kept.At(kept.Len() - 1)[l.series] = 0
			}
		}
	}
	return kept
}

// neighbour returns a run that is about a share of each ordered mode away, and has another index in one or two of the others.
func (l *loop) neighbour(run []int32, share float64) []int32 {
	moved, other := slices.Clone(run), make([]int32, len(run))
	l.draw(other, false)
	for k, side := range l.src.Shape() {
		if slices.Contains(l.out.Smooth, k) && k != l.series {
			moved[k] = int32(min(max(math.Round(float64(run[k])+max(share*float64(side), 0.5)*l.rng.NormFloat64()), 0), float64(side-1)))
		} else if 2*l.rng.IntN(len(run)) < 3 {
			moved[k] = other[k]
		}
	}
	return moved
}

// believing picks count candidates one by one. Each is taken to have the model's value, which leaves less doubt at those like it.
func (l *loop) believing(p *prospect, best float64, count int) (tensor.Cells, error) {
	picked := tensor.Cells{Order: p.runs.Order}
	covariance, noise, err := l.out.Covariance(l.place(p.runs))
	if err != nil {
		return picked, err
	}
	var left *remainder
	if covariance != nil {
		left = newRemainder(covariance, noise)
	}
	for range min(count, p.runs.Len()) {
		c := floats.MaxIdx(p.gains(best))
		picked.Index, p.chances[c], best = append(picked.Index, p.runs.At(c)...), 0, max(best, p.means[c])
		if covariance == nil {
			continue
		}
		for other, part := range left.observe(c) {
			p.stds[other] *= math.Sqrt((left.variances[other] + tiny) / (left.variances[other] + part*part + tiny))
		}
	}
	return picked, nil
}
