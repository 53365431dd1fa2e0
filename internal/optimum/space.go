package optimum

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"sort"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// A space is the points among which the best are sought.
type space struct {
	model     *tensor.Model
	surrogate *tensor.Surrogate
	sign      float64
	axes      []axis
}

// An axis is what one mode may be: rising spans that do not touch.
type axis struct {
	spans []tensor.Span
	log   bool
	// labels is nil if they are numbers, or absent.
	labels  []string
	numbers []float64
}

func newSpace(m *tensor.Model, o Options) (*space, error) {
	surrogate, err := tensor.NewSurrogate(m)
	if err != nil {
		return nil, err
	}
	for _, k := range slices.Sorted(maps.Keys(o.Select)) {
		if k < 0 || k >= len(m.Factors) {
			return nil, notice.Settingf("`Select` names mode %d, but the model's run from 0 to %d", k, len(m.Factors)-1)
		}
	}
	s := &space{model: m, surrogate: surrogate, sign: o.Sign}
	for k := range m.Factors {
		mode := given.At(m.Modes, k)
		a := axis{spans: surrogate.Domain(k), log: mode.Interval == tensor.Logarithmic, numbers: mode.Numbers()}
		if len(a.spans) == 0 {
			return nil, errors.New("no index of " + notice.Mode(m.Modes, k) + " had entries, so the model has no values")
		}
		if a.numbers == nil {
			a.labels = mode.Labels
		}
		if selected, narrowed := o.Select[k]; narrowed {
			if a.spans = a.within(selected); len(a.spans) == 0 {
				return nil, notice.Settingf("`Select` leaves nothing of %s at which the model has values; choose from where it had entries", notice.Mode(m.Modes, k))
			}
		}
		if s.tabulated() {
			a.spans = a.corners()
		}
		s.axes = append(s.axes, a)
	}
	return s, nil
}

func (s *space) tabulated() bool { return s.model.Local != nil && s.model.Local.Table != nil }

// corners returns the ends of the spans, and the labels inside them. A table is straight between those, so it is best at one.
func (a axis) corners() (spans []tensor.Span) {
	var all []float64
	for _, s := range a.spans {
		all = append(all, s.Low, s.High)
	}
	for _, x := range a.numbers {
		if j := a.find(x); j < len(a.spans) && a.spans[j].Low < x {
			all = append(all, x)
		}
	}
	slices.Sort(all)
	for _, x := range slices.Compact(all) {
		spans = append(spans, tensor.Span{Low: x, High: x})
	}
	return spans
}

// within returns the part of the axis that lies in any of some spans.
func (a axis) within(selected []tensor.Span) (common []tensor.Span) {
	for _, s := range slices.SortedFunc(slices.Values(selected), func(a, b tensor.Span) int { return cmp.Compare(a.Low, b.Low) }) {
		for _, own := range a.spans[a.find(s.Low):] {
			both := tensor.Span{Low: max(own.Low, s.Low), High: min(own.High, s.High)}
			if !(both.Low <= both.High) {
				break
			}
			if last := len(common) - 1; last >= 0 && both.Low <= common[last].High {
				common[last].High = max(common[last].High, both.High)
			} else {
				common = append(common, both)
			}
		}
	}
	return common
}

// find returns the number of the first span that reaches x.
func (a axis) find(x float64) int {
	return sort.Search(len(a.spans), func(j int) bool { return a.spans[j].High >= x })
}

// at returns the coordinate that lies a share of the way through a span, or at its nearest end.
func (a axis) at(s tensor.Span, share float64) float64 {
	x := s.Low + share*(s.High-s.Low)
	if a.log {
		x = s.Low * math.Pow(s.High/s.Low, share)
	}
	if share >= 1 {
		return s.High
	}
	return min(max(x, s.Low), s.High)
}

// share is the inverse of at, in a span that has a width.
func (a axis) share(s tensor.Span, x float64) float64 {
	if a.log {
		return math.Log(x/s.Low) / math.Log(s.High/s.Low)
	}
	return (x - s.Low) / (s.High - s.Low)
}

func wide(s tensor.Span) bool { return s.Low < s.High }

func (s *space) discrete() bool {
	return !slices.ContainsFunc(s.axes, func(a axis) bool { return slices.ContainsFunc(a.spans, wide) })
}

// evaluate scores some places.
func (s *space) evaluate(ctx context.Context, at [][]float64) ([]point, error) {
	values, err := s.surrogate.Predict(at)
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return nil, err
	}
	failing, err := s.surrogate.Failing(at)
	if err != nil {
		return nil, err
	}
	points := make([]point, len(at))
	for c, v := range values {
		if math.IsInf(v, 0) {
			return nil, errOverflow
		}
		if points[c] = (point{at[c], s.sign * v}); failing[c] || math.IsNaN(v) {
			points[c].score = math.Inf(-1)
		}
	}
	return points, nil
}

var errOverflow = errors.New("the model's values are too large for a float; divide the weights by a power of ten")

func valueless(p point) bool { return math.IsInf(p.score, -1) }

// leading returns the best few of the points that have a value. It reorders them.
func leading(points []point, count int) []point {
	points = slices.DeleteFunc(points, valueless)
	slices.SortStableFunc(points, bestFirst)
	return points[:min(count, len(points))]
}

// name returns a point as people read it.
func (s *space) name(at []float64) (named []any) {
	for k, a := range s.axes {
		switch {
		case a.numbers != nil:
			named = append(named, at[k])
		case len(a.labels) > 0:
			named = append(named, a.labels[int(at[k])])
		default:
			named = append(named, int(at[k]))
		}
	}
	return named
}

// extremes returns the report's least and greatest entry of the output that is sought. Either may be nil.
func (s *space) extremes() (lowest, highest *tensor.Run) {
	r, last := &s.model.Report, len(s.axes)-1
	output := s.axes[last].spans[0].Low
	if len(r.Variables) > 0 {
		i := int(output)
		if numbers := s.axes[last].numbers; numbers != nil {
			i = slices.Index(numbers, output)
		}
		v := given.At(r.Variables, max(i, 0))
		return v.Lowest, v.Highest
	}
	return r.Lowest, r.Highest
}

// bestEntry returns the report's and its coordinates, or nil if it has none in the space.
func (s *space) bestEntry() (*tensor.Run, []float64) {
	lowest, entry := s.extremes()
	if s.sign < 0 {
		entry = lowest
	}
	if entry == nil || len(entry.Point) != len(s.axes) {
		return nil, nil
	}
	at := make([]float64, len(s.axes))
	for k, a := range s.axes {
		switch x := entry.Point[k].(type) {
		case float64:
			at[k] = x
		case int:
			at[k] = float64(x)
		case string:
			at[k] = float64(slices.Index(a.labels, x))
		default:
			return nil, nil
		}
		if j := a.find(at[k]); j == len(a.spans) || at[k] < a.spans[j].Low {
			return nil, nil
		}
	}
	return entry, at
}
