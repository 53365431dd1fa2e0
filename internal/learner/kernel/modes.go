package kernel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// A kind says what is known of a mode's order.
type kind int

const (
	unknown kind = iota // its order may matter, and its indices may also differ regardless of that
	numbers             // it has been named as smooth
	names               // it has no order
)

// A mode is what the kernel knows of one.
type mode struct {
	kind
	positions []float64 // from 0 to 1
	// points is where the learnt points of its indices begin among the parameters, or 0 if it has none.
	points int
}

func newModes(p *pattern.Pattern, o fit.Options) []mode {
	modes := make([]mode, len(p.Shape))
	for k := range modes {
		modes[k].positions = p.Shares(k)
		switch {
		case slices.Contains(o.Smooth, k):
			modes[k].kind = numbers
		case o.Unordered || p.Named(k):
			modes[k].kind = names
		}
	}
	return modes
}

// width is the number of dimensions in which names get their points.
const width = 3

// The parameters are the logarithm of the noise; then these for each mode, as logits and a logarithm; then the points.
const (
	weightAt = iota
	rateAt
	roughAt
	sameAt
	perMode
)

func at(k int) int { return 1 + k*perMode }

func logistic(t float64) float64 { return 1 / (1 + math.Exp(-t)) }

// leastNoise keeps the covariance of some thousand entries definite.
const leastNoise = 1e-10

func noiseOf(theta []float64) float64 { return leastNoise + math.Exp(theta[0]) }

// likeness returns that of mode k for the parameters theta.
func (m mode) likeness(theta []float64, k int) local.Likeness {
	own := theta[at(k):]
	l := local.Likeness{Weight: logistic(own[weightAt])}
	if m.kind != names {
		l.Rate, l.Rough = local.HighestRate*logistic(own[rateAt]-math.Log(local.HighestRate)), logistic(own[roughAt])
	}
	if m.kind != numbers {
		l.Same = logistic(own[sameAt])
	}
	return l
}

// places returns those of the mode's indices in some cells, or of all indices if cells is nil.
func (m mode) places(theta []float64, cells *tensor.Cells, k int) *mat.Dense {
	rows, columns := len(m.positions), 1
	if cells != nil {
		rows = cells.Len()
	}
	if m.points > 0 {
		columns += width
	}
	places := mat.NewDense(rows, columns, nil)
	for row := range rows {
		i := row
		if cells != nil {
			i = int(cells.At(row)[k])
		}
		m.place(places.RawRowView(row), theta, i)
	}
	return places
}

func (m mode) place(dst, theta []float64, index int) {
	if dst[0] = m.positions[index]; m.points > 0 {
		copy(dst[1:], theta[m.points+index*width:])
	}
}

// start returns parameters under which every mode matters. A length is the mode's range over the rate.
func start(order int, rate float64) []float64 {
	const noise, weight, rough, same = -6, 0.5, -3, -2
	return append([]float64{noise}, slices.Repeat([]float64{weight, math.Log(rate / math.Sqrt(float64(order))), rough, same}, order)...)
}

// The rates to start from. From long lengths many waves are taken for noise, and from short ones a
// search in many modes is slow.
const longRate, shortRate = 6, 60

// prior returns minus the logarithm of the prior of theta, and adds its derivatives to gradient. Each
// parameter of a mode is drawn to the mean over the modes, with Student's tails so that a few modes can
// be far from the rest. That mean is drawn to where it started.
func prior(gradient, theta []float64, order int) (cost float64) {
	const pointPrecision, meanPrecision, tails = 4, 1.0 / 16, 2.0
	precisions, centre := [perMode]float64{weightAt: 1, rateAt: 1.0 / 2, roughAt: 1.0 / 2, sameAt: 1.0 / 16}, start(order, longRate)
	pull := func(i int, to, precision float64) {
		cost, gradient[i] = cost+precision*(theta[i]-to)*(theta[i]-to)/2, gradient[i]+precision*(theta[i]-to)
	}
	for j, precision := range precisions {
		mean := 0.0
		for k := range order {
			mean += theta[at(k)+j] / float64(order)
		}
		for k := range order {
			d := theta[at(k)+j] - mean
			slope := precision * d / (1 + precision*d*d/tails)
			cost, gradient[at(k)+j] = cost+tails/2*math.Log1p(precision*d*d/tails), gradient[at(k)+j]+slope
			for other := range order {
				gradient[at(other)+j] -= slope / float64(order)
			}
			pull(at(k)+j, centre[at(k)+j], meanPrecision/float64(order))
		}
	}
	pull(0, centre[0], meanPrecision*meanPrecision)
	for i := at(order); i < len(theta); i++ {
		pull(i, 0, pointPrecision)
	}
	return cost
}
