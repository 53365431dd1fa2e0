// Package loop is the one sampling loop: fit the blend, propose the runs that lower its error most, and ask for
// them. A run is a cell, or a fibre where one solve gives such. The loop does not know which learners it holds.
// docs/methods.md explains it.
package loop

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/blend"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/sampler"
	"github.com/tensordeli/tensordeli/internal/sampler/exact"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// Fewest is the least budget, in runs.
const Fewest = 10

const (
	// scouts is the number of runs that show whether a function is smooth.
	scouts = 64
	// fewHeld runs are too few for a verdict, which then takes folds of all entries instead.
	fewHeld = 32
	// From slowFrom runs a fit takes seconds, and free rows need about perParameter for each of their parameters.
	slowFrom, perParameter = 1024, 4
	// mostLooked runs are plenty for a look.
	mostLooked = 1 << 12
	// If hopelessRuns have all failed, the oracle has no value to give.
	hopelessRuns = 1000
	// thriftyError is what a run without a budget or a tolerance is content with.
	thriftyError = 1e-6
)

type loop struct {
	src *source.Source
	o   sampler.Options
	*space
	rng    *rand.Rand
	fitter *blend.Fitter

	// out is the last fit's outcome, or nil, and solved that of the exact search, or nil before it.
	out, solved *blend.Outcome
	starts      []*tensor.CP
	region      *region
	// looked says that the values have been seen to be smooth, or not.
	looked, smooth bool
	// adopted says that the run has taken over cells which it did not choose.
	adopted bool
	// runs counts those that the loop has asked for or taken over, and stalls its latest rounds that have gained little.
	runs, stalls int
}

// Run samples until the model is exact, meets o.Tol or stops improving, or the budget, which src must have, is spent.
// The outcome is on the returned entries, which include o.Data. An error may come with the best outcome so far.
func Run(ctx context.Context, src *source.Source, o sampler.Options) (*blend.Outcome, *tensor.Entries, error) {
	if o.Enough = o.Tol / 4; o.Thrifty && o.Tol == 0 || o.Goal != 0 {
		o.Enough = verdict.ExactError / 10
	}
	l := &loop{src: src, o: o, space: newSpace(src.Shape(), o), rng: rand.New(rand.NewPCG(o.Seed, 0x6c6f6f70)), fitter: blend.New(o.Options)}
	// Known cells steer nothing until the run strays from them, so that it repeats its requests when it is resumed.
	src.OnForeign = func(*tensor.Entries) error { return errForeign }
	err := l.run(ctx)
	out := cmp.Or(l.out, &blend.Outcome{})
	if l.solved != nil {
		out.Method, l.solved.Stopped = cmp.Or(out.Method, l.solved.Method), cmp.Or(l.solved.Stopped, out.Stopped)
		if l.solved.Status() == tensor.Exact || !out.ExactWhereSettled() {
			out = blend.Better(out, l.solved)
		}
	}
	if l.region != nil {
		out.Region = l.region.model
	}
	return out, l.entries(src.All()), err
}

var errForeign = errors.New("some known cells stem from a run with other settings")

func (l *loop) run(ctx context.Context) (err error) {
	done := false
	if l.o.Data != nil {
		done, err = l.takeOver(ctx)
	}
	for err == nil && !done {
		if l.searches() {
			done, err = l.search(ctx)
		} else if l.o.Goal != 0 {
			done, err = l.seek(ctx)
		} else {
			done, err = l.round(ctx)
		}
		if errors.Is(err, errForeign) {
			done, err = l.takeOver(ctx)
		}
	}
	// Known cells that the run has had no use for must still agree with its model, and can only better it.
	if unread := l.src.Samples() > l.src.Used(); err == nil && unread && !l.standsOnAll() {
		l.solved = nil
		_, err = l.takeOver(ctx)
	}
	return err
}

// searches reports whether it is the exact search's turn. Where the caller has said that cells are dear and has named no
// rank, it waits for a first look: it would spend most of them on a smooth function.
func (l *loop) searches() bool {
	switch {
	case l.solved != nil || !l.o.Exact:
		return false
	case l.o.Rank > 0 || l.o.Thrifty && l.o.Tol == 0:
		return true
	}
	return l.looked && (!l.smooth || l.stalls >= l.patience() && l.left() >= l.runs)
}

func (l *loop) search(ctx context.Context) (done bool, err error) {
	r, err := exact.Search(ctx, l.src, l.o)
	if err != nil {
		return false, err
	}
	if l.solved = r.Outcome; r.Start != nil {
		l.starts = append(l.starts, r.Start)
	}
	if l.stalls = 0; r.Done {
		l.out = nil
	}
	return r.Done, nil
}

// takeOver fits all that is known, and reports whether that leaves no reason to buy more.
func (l *loop) takeOver(ctx context.Context) (done bool, err error) {
	l.src.Adopt()
	l.adopted, l.starts, l.fitter = true, nil, blend.New(l.o.Options)
	e := pattern.Shuffled(l.entries(l.src.Entries()), l.o.Seed) // The order in which they were paid for must not matter.
	l.runs = max(l.runs, e.Len()/l.length)
	if e.Len() < Fewest*l.length/2 && l.left() > 0 {
		return false, nil
	}
	if err := l.look(ctx, l.some(e)); err != nil {
		return false, err
	}
	if err := l.fit(ctx, e, blend.Round{}); err != nil {
		return false, err
	}
	return l.left() == 0 || l.o.Goal == 0 && l.enough(e), nil
}

// enough reports whether a fit to entries that were not chosen for it leaves no reason to buy more.
func (l *loop) enough(e *tensor.Entries) bool {
	const checks, plenty = 100, 12 // At so many cells a parameter, endless further ones would lower the error by 4%.
	if l.out.CP == nil || !l.smooth && l.missesAnIndex() {
		return false
	}
	if l.smooth {
		return l.out.Meets(l.o.Tol) && l.out.Evidence().Cells >= fewHeld
	}
	parameters := e.Shape.Parameters(l.out.CP.Rank())
	if l.out.Status() == tensor.Exact {
		// Cells that were fitted count too: so many more than P agree only with the truth.
		return e.Len() >= parameters+2*checks && l.out.Measure(e).Status == tensor.Exact
	}
	plateau := l.o.Thrifty && l.o.Tol == 0 && l.out.Status() == tensor.Approximate && e.Len() >= plenty*parameters
	return l.out.Evidence().Cells >= checks && (plateau || l.out.Meets(l.o.Tol))
}

// missesAnIndex reports whether some index has not even been tried.
func (l *loop) missesAnIndex() bool {
	tried := l.src.Tried()
	for k, side := range tried.Shape {
		met := make([]bool, side)
		for c := range tried.Len() {
			met[tried.Cells.At(c)[k]] = true
		}
		if slices.Contains(met, false) {
			return true
		}
	}
	return false
}

// standsOnAll reports whether the model is exact, also on the cells that the run did not read.
func (l *loop) standsOnAll() bool {
	out := cmp.Or(l.out, l.solved)
	return out != nil && out.Status() == tensor.Exact && out.Measure(l.entries(l.src.All())).Error <= verdict.ExactError
}

func (l *loop) look(ctx context.Context, scattered *tensor.Entries) (err error) {
	l.smooth, err = l.fitter.LooksSmooth(ctx, scattered)
	l.looked = true
	return err
}

// some returns entries enough for a look.
func (l *loop) some(e *tensor.Entries) *tensor.Entries {
	return e.Select(func(c int) bool { return c < mostLooked*l.length })
}

// left returns the runs that the budget and the tensor still allow.
func (l *loop) left() int {
	return int(min(float64(l.src.Left()), l.src.Shape().Size()-float64(l.src.Used()))) / l.length
}

// next returns the size of the next round. Rounds grow with what has been bought, and faster where nothing but an exact
// model can end them. Values that are not smooth take a few for each parameter before a fit says anything.
func (l *loop) next() int {
	const fewestRough, rank = 1600, 3
	left, eager := l.left(), l.o.Tol > 0 || l.o.Thrifty
	count := l.runs
	switch {
	case !l.looked && l.src.Used() > 0:
		count = 3 * scouts // A look after the exact search can afford to be surer.
	case !l.looked:
		return min(left, scouts, max(left/2, Fewest))
	case !l.smooth && !eager:
		count *= 3
	case l.o.Tol > 0 && l.runs < slowFrom:
		count /= 2
	case !eager && l.runs >= slowFrom:
		count *= 2
	}
	if l.looked && !l.smooth && (l.out == nil || l.out.LowRank != blend.Sweeps) {
		count = max(count, fewestRough/l.length, perParameter*l.src.Shape().Parameters(max(l.o.Rank, rank))/min(l.length, rank)-l.src.Used()/l.length)
	}
	switch count = max(count, Fewest); {
	case left <= Fewest || 4*left <= 5*count && l.out != nil:
		return left
	case left < 2*count:
		return (left + 1) / 2
	}
	return count
}

// Rounds returns about how many it takes to buy so many runs.
func Rounds(runs int) int {
	return 1 + max(int(math.Ceil(math.Log2(float64(runs)/scouts))), min(runs/(Fewest+1), 1))
}

// round buys the next runs and fits them.
func (l *loop) round(ctx context.Context) (done bool, err error) {
	wanted, spare, err := l.propose(l.next())
	if err != nil {
		return false, err
	}
	first := l.src.Entries().Len()
	bought, err := l.ask(ctx, wanted)
	if err != nil {
		return false, err
	}
	l.runs += bought
	last, e := bought == 0 || l.left() == 0, l.entries(l.src.Entries())
	if e.Len() == 0 && l.runs >= hopelessRuns {
		l.out = &blend.Outcome{Stopped: tensor.StopPlateau}
		return true, nil
	}
	if last && l.adopted { // The same call again will take over all cells, and must give the same model.
		_, err = l.takeOver(ctx)
		return true, err
	}
	latest := e.Select(func(c int) bool { return c >= e.Len()-(l.src.Entries().Len()-first) })
	if l.runs <= scouts && !l.smooth { // A look at fewer runs may have missed it.
		l.looked, latest = false, e
	}
	if !l.looked {
		if err := l.look(ctx, latest); err != nil || !l.smooth && !last && (l.o.Exact || l.left() > 2*scouts) {
			return false, err
		}
	}
	held := l.hold(wanted.Slice(0, bought), spare, e.Len()/l.length)
	round := blend.Round{Held: func(cell []int32) bool { return held[l.key(cell)] }, Draft: !last && (!l.smooth || l.stalls == 0) && l.o.Tol == 0 && !l.o.Thrifty}
	tested := e.Select(func(c int) bool { return round.Held(e.Cells.At(c)) })
	before, few := l.usualMiss(tested), tested.Len() < fewHeld*l.length
	if !few || !last && tested.Len() > 0 {
		if err := l.fit(ctx, e, round); err != nil {
			return false, err
		}
		l.noteGain(before, bought)
	}
	if few && (last || l.out == nil || l.out.Meets(l.o.Tol)) {
		if err := l.fit(ctx, e, blend.Round{}); err != nil {
			return false, err
		}
	}
	l.smooth = l.smooth && !l.turnsRough(e)
	settled := l.region != nil && !l.smooth && l.series < 0 && l.out.CP != nil && l.out.ExactWhereSettled()
	if settled {
		if err := l.settleEdges(ctx, round); err != nil {
			return false, err
		}
	}
	if err := l.confirm(ctx); err != nil {
		return false, err
	}
	if l.o.Thrifty && (settled || l.stalls >= l.patience() || l.o.Tol == 0 && l.out.Meets(thriftyError) && l.runs > 8*scouts) && !l.searches() {
		l.out.Stopped = tensor.StopPlateau
	}
	return last || l.left() == 0 || l.out.Meets(l.o.Tol) || l.out.Stopped != "", nil
}

// turnsRough reports whether values that looked smooth have turned out not to be. Few cells can fool the first look. And
// polynomials that are still poor on entries enough for free rows have met noise, while their fits grow dear.
// Both go by the usual miss, since a peak that was held out is missed by far.
func (l *loop) turnsRough(e *tensor.Entries) bool {
	const poor, lost = 0.005, 0.2 // shares of the usual value, and of the usual difference of two
	miss, differences := l.out.UsualMiss(), make([]float64, e.Len()/2)
	floats.SubTo(differences, e.Values[:len(differences)], e.Values[e.Len()-len(differences):])
	if l.o.Exact && l.solved == nil && l.runs > scouts && l.runs <= 4*scouts && l.left() >= l.runs && (l.out.CP == nil || miss > lost*measure.Median(differences)) {
		return true
	}
	return l.series < 0 && miss > poor*measure.Median(e.Values) && l.runs >= max(slowFrom, 2*l.data.Shape.Parameters(1))
}

// ask buys the first of some runs, as many as the budget allows, and returns their number.
func (l *loop) ask(ctx context.Context, runs tensor.Cells) (int, error) {
	if l.o.Series == nil {
		runs = l.src.Affordable(runs)
		_, err := l.src.Read(ctx, runs)
		return runs.Len(), err
	}
	values, err := l.src.ReadSolves(ctx, source.Fibres{Mode: *l.o.Series, Through: runs})
	if values == nil {
		return 0, err
	}
	return values.RawMatrix().Cols, err
}

// hold returns the keys of the runs of a round to hold out, once there are so many in all. The spare ones go first.
func (l *loop) hold(runs tensor.Cells, spare []int, all int) map[uint64]bool {
	const share, perRoot = 8, 10
	held, placed := map[uint64]bool{}, l.place(runs)
	count := min(max(all/share, Fewest/2), int(perRoot*math.Sqrt(float64(all))), (runs.Len()+1)/2)
	for _, c := range spare {
		if c < runs.Len() && len(held) < count {
			held[l.key(placed.At(c))] = true
		}
	}
	return held
}

// key identifies the run of a cell.
func (l *loop) key(cell []int32) uint64 {
	if l.o.Series != nil {
		return cellkey.Fibre(cell, *l.o.Series)
	}
	return cellkey.Of(cell)
}

// fit makes the blend of all entries the loop's outcome.
func (l *loop) fit(ctx context.Context, e *tensor.Entries, round blend.Round) (err error) {
	if l.region, err = learnRegion(ctx, l.place(l.src.Tried().Cells), l.src.Tried().Values, l.space, l.o); err != nil {
		return err
	}
	round.Smooth, round.CanBeHad = l.smooth, l.exists(l.region)
	round.Whole = l.smooth || l.o.Goal != 0 || e.Len() >= slices.Max(e.Shape)
	if round.Held != nil || l.o.Rank > 0 && l.out == nil {
		round.Starts = l.starts // Folds of all entries must not start from a model that has seen them.
	}
	out, err := l.fitter.Fit(ctx, e, round)
	if out == nil || err != nil && l.out != nil {
		return err
	}
	if l.out, out.Method = out, "loop"; out.LowRank != blend.Sweeps {
		out.Interpolated = out.Smooth
	} else {
		l.starts, l.smooth = append([]*tensor.CP{out.CP}, l.starts[max(len(l.starts)-1, 0):]...), l.smooth && len(out.Learners) == 0
	}
	if l.solved != nil && l.solved.CP != nil && round.Held != nil {
		l.solved.Verdict = l.solved.Rechecked(l.solved.Measure(e.Select(func(c int) bool { return round.Held(e.Cells.At(c)) })))
	}
	return err
}

// usualMiss returns the median by which the last model misses some entries. A few aimed cells cannot hide a round's gain from that.
func (l *loop) usualMiss(e *tensor.Entries) float64 {
	if l.out == nil {
		return math.Inf(1)
	}
	misses, err := l.out.Predict(e.Cells)
	if err != nil {
		return math.Inf(1)
	}
	for c, v := range e.Values {
		misses[c] -= v
	}
	return measure.Median(misses)
}

// noteGain counts a round as stalled if its model meets the held runs little better than the last one did. Both are
// measured on the same runs, so that their luck cancels.
func (l *loop) noteGain(before float64, bought int) {
	const smoothGain, roughGain = 0.7, 0.9 // the share of the miss that twice the runs must leave
	gain, doublings := roughGain, math.Log2(float64(l.runs)/float64(max(l.runs-bought, 1)))
	if l.smooth {
		gain = smoothGain
	}
	now := l.out.UsualMiss()
	if l.stalls++; !(now >= math.Pow(gain, doublings)*before) || !l.smooth && l.out.Status() != tensor.Approximate {
		l.stalls = 0
	}
}

// patience returns the stalled rounds that show more runs to help little. A smooth model gains by leaps.
func (l *loop) patience() int {
	if l.smooth {
		return 2
	}
	return 1
}

// confirm puts an exact verdict on few cells to a check of full size, unless the cells are dear or come by the fibre.
func (l *loop) confirm(ctx context.Context) error {
	const checks = 256
	count := checks
	if !l.smooth {
		count = max(count, slices.Max(l.src.Shape()))
	}
	if l.out.Status() != tensor.Exact || l.out.Evidence().Cells >= count || l.o.Series != nil || !l.o.Exact {
		return nil
	}
	held, err := l.src.Check(ctx, l.rng, count)
	if err != nil {
		return err
	}
	if evidence := l.out.Measure(held); evidence.Error > verdict.ExactError || !l.src.Exhausted() {
		l.out.Verdict = l.out.Rechecked(evidence)
	}
	return nil
}
