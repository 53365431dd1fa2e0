package optimum

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/tensor"
)

// small reports whether every point can be tried in about the time of a search, or of reading the model's table.
func (s *space) small() bool {
	const most = 1 << 18
	size := 1.0
	for _, a := range s.axes {
		size *= float64(len(a.spans))
	}
	return (size <= most || s.tabulated()) && s.discrete()
}

// enumerate tries every point.
func (s *space) enumerate(ctx context.Context, top int) (best []point, err error) {
	const batch = 1 << 12
	size := 1
	for _, a := range s.axes {
		size *= len(a.spans)
	}
	for first := 0; first < size; first += batch {
		at := make([][]float64, min(batch, size-first))
		for c := range at {
			at[c] = make([]float64, len(s.axes))
			rest := first + c
			for k, a := range slices.Backward(s.axes) {
				at[c][k], rest = a.spans[rest%len(a.spans)].Low, rest/len(a.spans)
			}
		}
		points, err := s.evaluate(ctx, at)
		if err != nil {
			return nil, err
		}
		best = leading(append(best, points...), top)
	}
	return best, nil
}

// plain reports whether the space is made of cells, and the model of its components alone.
// Bounds on all values keep the cells' order.
func (s *space) plain() bool {
	if m := s.model; m.Domain != nil || len(m.Limits) > 0 || slices.ContainsFunc(m.Bounds, func(b tensor.Bound) bool { return b.Variable != nil }) {
		return false
	}
	if l := s.model.Local; l != nil && (l.Term == nil || l.Term.Process != nil) || !s.discrete() {
		return false
	}
	for k := range s.axes {
		if slices.Contains(s.indices(k), -1) {
			return false
		}
	}
	return true
}

// indices returns that of each span of mode k, or −1 for one between labels.
func (s *space) indices(k int) (indices []int) {
	a, byNumber := s.axes[k], map[float64]int{}
	for i, x := range a.numbers {
		byNumber[x] = i + 1
	}
	for _, span := range a.spans {
		if a.numbers == nil {
			indices = append(indices, int(span.Low))
		} else {
			indices = append(indices, byNumber[span.Low]-1)
		}
	}
	return indices
}

// affordable is the work, in about a multiplication each, after which branch and bound gives up: a few seconds.
const affordable = 1 << 31

// A tree fixes one mode at each level. Below a node, component l is its product so far times a number from
// low[l] to high[l], so the sum over l of the better end bounds every cell there.
type tree struct {
	*space
	levels []level
	top    int
	best   []point
	at     []float64
	work   int // that is left
}

type level struct {
	mode int
	rows [][]float64 // of the factor, one for each span
	// low and high bound the product of the rows of all later levels.
	low, high []float64
	// product, bounds and order are work space.
	product, bounds []float64
	order           []int
}

// branch finds the best cells by branch and bound. If that takes over so much work, they are the best so far.
func (s *space) branch(ctx context.Context, top, work int) (best []point, exhaustive bool, err error) {
	rank := s.model.Rank()
	t := &tree{space: s, top: top, at: make([]float64, len(s.axes)), work: work}
	for k := range s.axes {
		l := level{mode: k, product: make([]float64, rank)}
		for _, i := range s.indices(k) {
			l.rows = append(l.rows, s.model.Factors[k].RawRowView(i))
		}
		t.levels = append(t.levels, l)
	}
	// The last level is not sorted, so it gets the longest mode.
	slices.SortStableFunc(t.levels, func(a, b level) int { return cmp.Compare(len(a.rows), len(b.rows)) })
	low, high := slices.Repeat([]float64{1}, rank), slices.Repeat([]float64{1}, rank)
	for depth := len(t.levels) - 1; depth >= 0; depth-- {
		l := &t.levels[depth]
		l.low, l.high = slices.Clone(low), slices.Clone(high)
		for c := range rank {
			low[c], high[c] = math.Inf(1), math.Inf(-1)
			for _, row := range l.rows {
				low[c], high[c] = min(low[c], row[c]*l.low[c], row[c]*l.high[c]), max(high[c], row[c]*l.low[c], row[c]*l.high[c])
			}
		}
	}
	if math.IsNaN(0 * (floats.Dot(s.model.Weights, low) + floats.Dot(s.model.Weights, high))) {
		return nil, false, nil // The bounds overflow.
	}
	err = t.descend(ctx, 0, floats.ScaleTo(make([]float64, rank), s.sign, s.model.Weights))
	return t.best, t.work >= 0, err
}

// bar is the score that a cell must beat to be among the best.
func (t *tree) bar() float64 {
	if len(t.best) < t.top {
		return math.Inf(-1)
	}
	return t.best[t.top-1].score
}

func (t *tree) descend(ctx context.Context, depth int, product []float64) error {
	const overhead = 8 // of each row
	l := &t.levels[depth]
	t.work -= len(l.rows) * (len(product) + overhead)
	if depth == len(t.levels)-1 {
		return t.leaves(ctx, l, product)
	}
	l.bounds, l.order = l.bounds[:0], l.order[:0]
	for j, row := range l.rows {
		bound := 0.0
		for c, v := range row {
			bound += max(product[c]*v*l.low[c], product[c]*v*l.high[c])
		}
		if l.bounds = append(l.bounds, bound); bound > t.bar() {
			l.order = append(l.order, j)
		}
	}
	slices.SortFunc(l.order, func(i, j int) int { return cmp.Or(cmp.Compare(l.bounds[j], l.bounds[i]), i-j) })
	for _, j := range l.order {
		if l.bounds[j] <= t.bar() || t.work < 0 {
			break
		}
		t.at[l.mode] = t.axes[l.mode].spans[j].Low
		if err := t.descend(ctx, depth+1, floats.MulTo(l.product, product, l.rows[j])); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// leaves adds the cells of one fibre to the best.
func (t *tree) leaves(ctx context.Context, l *level, product []float64) error {
	const regionWork = 1 << 14
	for j, row := range l.rows {
		score := floats.Dot(product, row)
		if score <= t.bar() {
			continue
		}
		t.at[l.mode] = t.axes[l.mode].spans[j].Low
		if t.model.Region != nil {
			if t.work -= regionWork; t.work < 0 {
				return nil
			}
			failing, err := t.surrogate.Failing([][]float64{t.at})
			if err = cmp.Or(err, ctx.Err()); err != nil {
				return err
			}
			if failing[0] {
				continue
			}
		}
		place := sort.Search(len(t.best), func(i int) bool { return t.best[i].score < score })
		t.best = slices.Insert(t.best, place, point{slices.Clone(t.at), score})
		t.best = t.best[:min(len(t.best), t.top)]
	}
	return nil
}
