package fit

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/fit/als"
)

// A prior is what has been learnt about the columns of one factor. Each has a mean,
// a variance and a memory: its correlation over one step between indices, which
// is 0 in an unordered mode. A prior is not changed once it is made.
type prior struct{ mean, variance, memory []float64 }

// tiny keeps a variance from 0.
const tiny = 1e-100

// vaguePrior returns a prior for columns of the size of those of x.
func vaguePrior(x *mat.Dense, memory float64) *prior {
	side, rank := x.Dims()
	p := &prior{make([]float64, rank), make([]float64, rank), slices.Repeat([]float64{memory}, rank)}
	for l := range rank {
		p.variance[l] = max(mat.Dot(x.ColView(l), x.ColView(l))/float64(side), tiny)
	}
	return p
}

// learnPrior returns the prior that makes the rows of x likeliest, given their
// uncertainty, which is nil for none.
func learnPrior(x *mat.Dense, m *moments, a *axis) *prior {
	side, rank := x.Dims()
	p := &prior{make([]float64, rank), make([]float64, rank), make([]float64, rank)}
	for i := range side {
		floats.AddScaled(p.mean, 1/float64(side), x.RawRowView(i))
	}
	sums, gain := sumSteps(x, m, a, p.mean), 0.0
	for l := range rank {
		var g float64
		p.variance[l], p.memory[l], g = sums.likeliest(l, a)
		gain += g
	}
	if gain < orderCost && !a.named {
		for l := range rank {
			p.variance[l], _ = sums.given(l, a, 0)
		}
		clear(p.memory)
	}
	return p
}

// widened returns p with variances that allow for the rows of x too.
func (p *prior) widened(x *mat.Dense, m *moments, a *axis) *prior {
	wide, sums := &prior{p.mean, slices.Clone(p.variance), p.memory}, sumSteps(x, m, a, p.mean)
	for l, v := range p.variance {
		shown, _ := sums.given(l, a, 0)
		wide.variance[l] = max(v, shown)
	}
	return wide
}

// predictive returns p for a row of which little is known. In an unordered mode,
// its variance allows for the mean and the spread having come from few rows, and
// for a row that lacks entries being unlike those.
func (p *prior) predictive(a *axis) *prior {
	wide, side := &prior{p.mean, slices.Clone(p.variance), p.memory}, float64(a.side)
	for l, mean := range p.mean {
		if !p.ordered() {
			wide.variance[l] = p.variance[l]*(side+2)/max(side-2, 1) + meanDoubt*mean*mean
		}
	}
	return wide
}

func (p *prior) ordered() bool { return floats.Max(p.memory) > 0 }

// usualMemory returns that of the median column.
func (p *prior) usualMemory() float64 { return slices.Sorted(slices.Values(p.memory))[len(p.memory)/2] }

func (p *prior) selected(components []int) *prior {
	return &prior{pick(p.mean, components), pick(p.variance, components), pick(p.memory, components)}
}

func (p *prior) joined(q *prior) *prior {
	return &prior{slices.Concat(p.mean, q.mean), slices.Concat(p.variance, q.variance), slices.Concat(p.memory, q.memory)}
}

// logDet returns the logarithm of the determinant of column l's covariance.
func (p *prior) logDet(l int, a *axis) (sum float64) {
	for class, step := range a.steps {
		sum += a.counts[class] * math.Log(p.variance[l]*(1-math.Pow(p.memory[l], 2*step)))
	}
	return sum
}

// penalty returns the prior for the solvers, where an entry of weight 1 has noise
// of the given variance.
func (p *prior) penalty(a *axis, noise float64) *als.Prior {
	rank := len(p.mean)
	penalty := &als.Prior{Mean: p.mean, Precision: make([]float64, rank)}
	for l, v := range p.variance {
		penalty.Precision[l] = noise / v
	}
	if !p.ordered() {
		return penalty
	}
	keep, stiffness := mat.NewDense(len(a.steps), rank, nil), mat.NewDense(len(a.steps), rank, nil)
	keep.Apply(func(class, l int, _ float64) float64 { return math.Pow(p.memory[l], a.steps[class]) }, keep)
	stiffness.Apply(func(_, l int, kept float64) float64 { return penalty.Precision[l] / (1 - kept*kept) }, keep)
	penalty.Keep, penalty.Stiffness = mat.NewDense(a.side, rank, nil), mat.NewDense(a.side, rank, nil)
	for i, class := range a.class {
		penalty.Keep.SetRow(i, keep.RawRowView(int(class)))
		penalty.Stiffness.SetRow(i, stiffness.RawRowView(int(class)))
	}
	return penalty
}

// draw sets x to a draw of a factor's distance from the mean.
func (p *prior) draw(x *mat.Dense, a *axis, rng *rand.Rand) {
	penalty := p.penalty(a, 1)
	keep, stiffness := make([]float64, len(p.mean)), penalty.Precision
	for i := range a.side {
		if penalty.Keep != nil {
			keep, stiffness = penalty.Keep.RawRowView(i), penalty.Stiffness.RawRowView(i)
		}
		row := x.RawRowView(i)
		for l, before := range x.RawRowView(max(i-1, 0)) {
			row[l] = keep[l]*before + rng.NormFloat64()/math.Sqrt(stiffness[l])
		}
	}
}
