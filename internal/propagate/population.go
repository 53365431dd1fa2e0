package propagate

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/base/law"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/tensor"
)

// A population is the distribution of a model's inputs, which are independent.
type population struct {
	model     *tensor.Model
	surrogate *tensor.Surrogate
	marginals []marginal
	seed      uint64
}

// A marginal is uniform over its spans, unless it has a law. There is then one span, the model's range.
type marginal struct {
	spans []tensor.Span
	law   *law.Law
	log   bool
}

// newPopulation takes inputs that have been checked.
func newPopulation(m *tensor.Model, s *tensor.Surrogate, o Options) *population {
	p := &population{model: m, surrogate: s, marginals: make([]marginal, len(m.Factors)), seed: o.Seed}
	for k := range p.marginals {
		mode := given.At(m.Modes, k)
		own := marginal{spans: s.Domain(k), log: mode.Interval == tensor.Logarithmic}
		in, set := o.Inputs[k]
		switch {
		case set && in.Law == tensor.Fixed:
			own.spans = []tensor.Span{{Low: in.A, High: in.A}}
		case set:
			l, _ := law.New(string(in.Law), in.A, in.B)
			own.law = &l
		case mode.Interval == "" && own.spans[0].Low < own.spans[0].High: // A smooth mode counts at its labels.
			own.spans = nil
			for i, x := range mode.Numbers() {
				if _, unseen := slices.BinarySearch(given.At(m.Unseen, k), i); !unseen {
					own.spans = append(own.spans, tensor.Span{Low: x, High: x})
				}
			}
		}
		p.marginals[k] = own
	}
	return p
}

func (p *population) hold(k int, x float64) {
	p.marginals[k] = marginal{spans: []tensor.Span{{Low: x, High: x}}}
}

// at returns the quantile of a share, moved into the model's range, and whether it had to be moved.
func (m marginal) at(share float64) (x float64, moved bool) {
	s := m.spans[min(int(share*float64(len(m.spans))), len(m.spans)-1)]
	switch {
	case m.law != nil:
		x = m.law.Quantile(share)
		moved = x < s.Low || x > s.High
	case m.log:
		x = s.Low * math.Pow(s.High/s.Low, share)
	default:
		x = s.Low + share*(s.High-s.Low)
	}
	return min(max(x, s.Low), s.High), moved
}

func (m marginal) outside() float64 {
	if m.law == nil {
		return 0
	}
	return m.law.Outside(m.spans[0].Low, m.spans[0].High)
}

// outside returns the share of the points that lie beyond the model's range in any mode.
func (p *population) outside() (share float64) {
	for _, m := range p.marginals {
		share += (1 - share) * m.outside()
	}
	return share
}

func (p *population) furthestOutside() (mode int) {
	for k, m := range p.marginals {
		if m.outside() > p.marginals[mode].outside() {
			mode = k
		}
	}
	return mode
}

// size returns the number of points that there are, which may be infinite.
func (p *population) size() float64 {
	size := 1.0
	for _, m := range p.marginals {
		if size *= float64(len(m.spans)); m.spans[0].Low < m.spans[0].High {
			return math.Inf(1)
		}
	}
	return size
}

// Points are drawn in batches, each of them a Latin hypercube with a seed of its own, so that they need not be kept.
const (
	batch         = 1 << 12
	fewestBatches = 16
	mostBatches   = 256
)

// whole reports whether there are so few points that each is taken once.
func (p *population) whole() bool { return p.size() <= fewestBatches*batch }

// points returns those of a batch, and marks the ones that were moved into the model's ranges.
func (p *population) points(number int) (points [][]float64, moved []bool) {
	order, count := len(p.marginals), batch
	if p.whole() {
		count = min(batch, int(p.size())-number*batch)
	}
	points, moved = slices.Collect(slices.Chunk(make([]float64, count*order), order)), make([]bool, count)
	rng, stride := rand.New(rand.NewPCG(p.seed, uint64(number))), 1
	for k, m := range slices.Backward(p.marginals) {
		if p.whole() {
			for c := range points {
				points[c][k] = m.spans[(number*batch+c)/stride%len(m.spans)].Low
			}
			stride *= len(m.spans)
			continue
		}
		for c, stratum := range rng.Perm(count) {
			x, beyond := m.at((float64(stratum) + rng.Float64()) / batch)
			points[c][k], moved[c] = x, moved[c] || beyond
		}
	}
	return points, moved
}

// A sample is the model's values at the points of the first batches, without those outside its domain.
type sample struct {
	*population
	batches      int
	numbers      []int // of the points, rising
	values       []float64
	moved, fails []bool
}

// draw doubles a sample until the chance of passing the threshold, which may be nil, is known to about 3%, or it is as large as it may be.
func (p *population) draw(ctx context.Context, t *Threshold) (*sample, error) {
	const enough = 1000 // points on the rarer side
	s := &sample{population: p}
	if p.whole() {
		return s, s.grow(ctx, (int(p.size())+batch-1)/batch)
	}
	for batches := fewestBatches; ; batches *= 2 {
		if err := s.grow(ctx, batches); err != nil || t == nil || batches >= mostBatches {
			return s, err
		}
		if passing := s.passing(*t); min(passing, len(s.values)-passing) >= enough {
			return s, nil
		}
	}
}

func (s *sample) grow(ctx context.Context, batches int) error {
	first := s.batches
	parts := make([]sample, batches-first)
	err := parallel.For(0, len(parts), func(_, j int) (err error) {
		var points [][]float64
		part := &parts[j]
		points, part.moved = s.points(first + j)
		if part.values, err = s.surrogate.Predict(points); err == nil {
			part.fails, err = s.surrogate.Failing(points)
		}
		if slices.ContainsFunc(part.values, func(v float64) bool { return math.IsInf(v, 0) || math.IsNaN(v) && s.model.Domain == nil }) {
			return errors.New("the model's values are too large for a float; divide the weights by a power of ten")
		}
		return cmp.Or(err, ctx.Err())
	})
	if err != nil {
		return err
	}
	for j, part := range parts {
		for c, v := range part.values {
			if !math.IsNaN(v) {
				s.numbers, s.values = append(s.numbers, (first+j)*batch+c), append(s.values, v)
				s.moved, s.fails = append(s.moved, part.moved[c]), append(s.fails, part.fails[c])
			}
		}
	}
	if s.batches = batches; len(s.values) == 0 {
		return errors.New("next to none of the inputs lie inside the model's domain; choose other `Inputs`")
	}
	return nil
}

// failing returns the share of the points at which the oracle is expected to fail.
func (s *sample) failing() float64 {
	count := 0
	for _, fails := range s.fails {
		if fails {
			count++
		}
	}
	return float64(count) / float64(len(s.fails))
}

// recall returns the points of the values at some rising places.
func (s *sample) recall(places []int) (recalled [][]float64) {
	var points [][]float64
	for j, at := range places {
		c := s.numbers[at]
		if j == 0 || c/batch != s.numbers[places[j-1]]/batch {
			points, _ = s.points(c / batch)
		}
		recalled = append(recalled, slices.Clone(points[c%batch]))
	}
	return recalled
}
