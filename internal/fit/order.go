package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
)

// An axis holds the steps between the neighbouring indices of a mode, in units
// of the median step. Steps within a tenth of one another form a class.
type axis struct {
	side          int
	steps, counts []float64 // of each class; the first, to index 0, is infinite
	class         []int32   // of the step to each index
	// named says that the mode is known to be ordered, and barred that it is not.
	named, barred bool
}

// newAxis takes the rising positions of the indices, or nil for even steps.
func newAxis(side int, positions []float64) *axis {
	const classWidth = 0.1
	a := &axis{side: side, steps: []float64{math.Inf(1)}, counts: []float64{1}, class: make([]int32, side)}
	if side == 1 {
		return a
	}
	if positions == nil {
		for i := 1; i < side; i++ {
			a.class[i] = 1
		}
		a.steps, a.counts = append(a.steps, 1), append(a.counts, float64(side-1))
		return a
	}
	steps := floats.SubTo(make([]float64, side-1), positions[1:side], positions[:side-1])
	sorted, classes := slices.Sorted(slices.Values(steps)), map[float64]int32{}
	for i, step := range steps {
		level := max(math.Round(math.Log(step/sorted[len(sorted)/2])/classWidth), -100)
		if _, known := classes[level]; !known {
			classes[level], a.steps, a.counts = int32(len(a.steps)), append(a.steps, math.Exp(level*classWidth)), append(a.counts, 0)
		}
		a.class[i+1] = classes[level]
		a.counts[classes[level]]++
	}
	return a
}

func (o *Options) axis(k, side int) *axis {
	var positions []float64
	if k < len(o.Positions) {
		positions = o.Positions[k]
	}
	a := newAxis(side, positions)
	a.named = slices.Contains(o.Smooth, k)
	a.barred = !a.named && (o.Unordered || o.Ridge != nil || side > longestOrdered)
	return a
}

// Ordered returns the modes that the loop would take for ordered, of a model that
// has not come from it.
func Ordered(cp *tensor.CP, o Options) (modes []int) {
	for k, f := range cp.Factors {
		a := o.axis(k, f.RawMatrix().Rows)
		if a.named || !a.barred && slices.Max(learnPrior(f, nil, a).memory) > 0 {
			modes = append(modes, k)
		}
	}
	return modes
}

// The evidence is −2 log likelihood throughout. A column pays memoryCost for a
// correlation, and a mode orderCost more for having any: noise pays for both less
// than once in a thousand.
const memoryCost, orderCost = 3, 9

// memories are the correlations to choose from, at one median step.
var memories = func() (list []float64) {
	for loss := 0.9; loss > 1e-5; loss *= 0.8 {
		list = append(list, 1-loss)
	}
	return list
}()

// stepSums hold, for each class of step and each column, the expected sums of
// squares of the deviations after and before the step, and of their products.
type stepSums struct {
	after, before, both *mat.Dense
	mean                []float64
}

func sumSteps(x *mat.Dense, m *moments, a *axis, mean []float64) stepSums {
	sums := func() *mat.Dense { return mat.NewDense(len(a.steps), len(mean), nil) }
	s := stepSums{sums(), sums(), sums(), mean}
	zeros := make([]float64, len(mean))
	variance, lastVariance, lagged := zeros, zeros, zeros
	for i, class := range a.class {
		after, before, both := s.after.RawRowView(int(class)), s.before.RawRowView(int(class)), s.both.RawRowView(int(class))
		row, last := x.RawRowView(i), x.RawRowView(max(i-1, 0))
		if m != nil {
			variance, lastVariance, lagged = m.variance.RawRowView(i), m.variance.RawRowView(max(i-1, 0)), m.lagged.RawRowView(i)
		}
		for l, mu := range mean {
			after[l] += (row[l]-mu)*(row[l]-mu) + variance[l]
			before[l] += (last[l]-mu)*(last[l]-mu) + lastVariance[l]
			both[l] += (row[l]-mu)*(last[l]-mu) + lagged[l]
		}
	}
	return s
}

// meanDoubt is the share of a column's squared mean that counts as one more
// deviation from it. A few rows that agree then do not settle all others. It is no
// part of the evidence, where it would make any flat column look ordered.
const meanDoubt = 0.1

// given returns column l's best variance for a correlation, and their evidence.
func (s stepSums) given(l int, a *axis, memory float64) (variance, evidence float64) {
	for class, step := range a.steps {
		kept := memory
		if step != 1 {
			kept = math.Pow(memory, step)
		}
		variance += max(s.after.At(class, l)-2*kept*s.both.At(class, l)+kept*kept*s.before.At(class, l), 0) / (1 - kept*kept)
		evidence += a.counts[class] * math.Log(1-kept*kept)
	}
	variance = max(variance/float64(a.side), tiny)
	return variance + meanDoubt*s.mean[l]*s.mean[l]/float64(a.side), evidence + float64(a.side)*math.Log(variance)
}

// likeliest returns column l's best variance and correlation, and what they gain
// over no correlation.
func (s stepSums) likeliest(l int, a *axis) (variance, memory, gain float64) {
	variance, plain := s.given(l, a, 0)
	if a.barred || a.side < 2 {
		return variance, 0, 0
	}
	if a.named {
		gain = math.Inf(-1)
	}
	for _, next := range memories {
		if v, evidence := s.given(l, a, next); plain-evidence-memoryCost > gain {
			variance, memory, gain = v, next, plain-evidence-memoryCost
		}
	}
	return variance, memory, gain
}
