package between

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	maxStencil = 12      // Wider ones gain little, and swing at the ends.
	maxDegree  = 48      // twice that of a continuous parameter
	maxTrended = 1 << 14 // More points lie so close that a stencil does as well as a trend.
	rounding   = 1e-14   // of the rows' spread; a curve that misses by less cannot be bettered
	tie        = 1.01    // Scores within this ratio are equal.
)

// New returns the curve through the rows, which stand at two or more rising
// numbers. An error in column l counts sizes[l] times.
func New(numbers []float64, rows *mat.Dense, sizes []float64) *Curve {
	s := newSearch(rows, sizes)
	var whole *candidate
	for _, logarithmic := range []bool{false, true} {
		a, ok := newAxis(numbers, logarithmic)
		if !ok && logarithmic {
			continue
		} else if !ok {
			a = axis{points: numbers, unit: 1}
		}
		line := s.local(a, 2)
		s.offer(line)
		for stencil := 4; stencil <= min(maxStencil, len(numbers)-2) && !s.settled(); stencil += 2 {
			s.offer(s.local(a, stencil))
		}
		if len(numbers) > 2 && len(numbers) <= maxTrended {
			if c := s.trends(a); c != nil && s.trusts(c, line) && (whole == nil || c.miss*tie < whole.miss) {
				whole = c
			}
		}
	}
	if whole != nil && !s.settled() && s.trusts(whole, s.best) {
		return &whole.Curve
	}
	return &s.best.Curve
}

// A search keeps the curve that best predicts rows that it was not given.
type search struct {
	first  []float64
	rows   *mat.Dense // less the first
	sizes  []float64
	spread float64 // the mean distance of a row from the mean row
	best   *candidate
}

type candidate struct {
	Curve
	// miss is the mean norm of the misses. Squares would hide swings behind the one
	// large miss at a step.
	miss float64
	// degree is that of the curve between two rows, or about so.
	degree int
}

// score charges for the degree. Smooth rows repay that many times over, and a
// chance gain on rough ones does not.
func (c *candidate) score() float64 { return c.miss * float64(c.degree) }

func (s *search) norm(row []float64) float64 {
	return floats.Norm(floats.MulTo(row, row, s.sizes), 2)
}

// newSearch takes the first row from all, so that a constant column, however large,
// stays exact and hides nothing in the others.
func newSearch(rows *mat.Dense, sizes []float64) *search {
	n, columns := rows.Dims()
	s := &search{first: mat.Row(nil, 0, rows), rows: mat.DenseCopyOf(rows), sizes: sizes}
	mean, row := make([]float64, columns), make([]float64, columns)
	for i := range n {
		floats.Sub(s.rows.RawRowView(i), s.first)
		floats.AddScaled(mean, 1/float64(n), s.rows.RawRowView(i))
	}
	for i := range n {
		s.spread += s.norm(floats.SubTo(row, s.rows.RawRowView(i), mean)) / float64(n)
	}
	return s
}

func (s *search) settled() bool { return s.best.miss <= rounding*s.spread }

// offer prefers earlier candidates, which are simpler.
func (s *search) offer(c *candidate) {
	if s.best == nil || !s.settled() && c.score()*tie < s.best.score() {
		c.residuals, s.best = mat.DenseCopyOf(c.residuals), c
	}
}

// judge measures a curve; miss sets dst to its miss at an inner row.
func (s *search) judge(curve Curve, miss func(dst []float64, i int)) *candidate {
	n, columns := s.rows.Dims()
	c, row := &candidate{Curve: curve, degree: max(curve.stencil-1, len(curve.trend)-1)}, make([]float64, columns)
	c.first, c.misses = s.first, mat.NewDense(n, columns, nil)
	for i := 1; i < n-1; i++ {
		miss(row, i)
		c.misses.SetRow(i, row)
		c.miss += s.norm(row) / float64(n-2)
	}
	if n == 2 { // Nothing shows the bend, so it is taken to be of the order of the rise.
		floats.ScaleTo(c.misses.RawRowView(0), 0.5, floats.SubTo(row, s.rows.RawRowView(1), s.rows.RawRowView(0)))
	}
	if math.IsNaN(c.miss) {
		c.miss = math.Inf(1)
	}
	return c
}

// local returns the candidate without a trend.
func (s *search) local(a axis, stencil int) *candidate {
	var others []float64
	return s.judge(Curve{axis: a, stencil: stencil, residuals: s.rows}, func(dst []float64, i int) {
		first := min(max(i-stencil/2, 0), len(a.points)-stencil-1)
		others = append(append(others[:0], a.points[first:i]...), a.points[i+1:first+stencil+1]...)
		mat.Row(dst, i, s.rows)
		for j := range others {
			row := first + j
			if row >= i {
				row++
			}
			floats.AddScaled(dst, -lagrange(others, j, a.points[i]), s.rows.RawRowView(row))
		}
	})
}

// trends offers each degree that leaves two rows to spare. One would prove nothing,
// since even rows, however rough, lack every odd degree. It returns the polynomial
// through all rows, with the worse of the last two misses, or nil if that is out of reach.
func (s *search) trends(a axis) *candidate {
	n, r := len(a.points), newRegression(a.points, s.rows)
	var whole candidate
	for degree := 0; degree <= min(n-2, maxDegree) && !s.settled(); degree++ {
		r.raise()
		c := s.judge(Curve{axis: a, trend: r.trend, stencil: 2, residuals: r.residuals}, r.miss)
		if degree == n-3 || degree == n-2 && c.miss > whole.miss {
			whole = *c
		}
		if degree > 1 && degree < n-2 {
			s.offer(c)
		}
	}
	if len(r.trend) < n-1 {
		return nil
	}
	r.raise()
	whole.trend, whole.residuals, whole.degree = r.trend, r.residuals, max(n-3, 1)
	// For the same error between rows, it misses one by n/2 times as much as a line does.
	var misses mat.Dense
	misses.Scale(2/float64(n), whole.misses)
	whole.misses = &misses
	return &whole
}

// trusts reports whether the polynomial through all rows is as good as another curve.
// It suffers most from the loss of a row, so where the points let no polynomial swing,
// it is forgiven a larger miss: one that is small, or less than a step would cause.
func (s *search) trusts(whole, other *candidate) bool {
	const (
		tame  = 10   // a Lebesgue constant: 3 for Lobatto's points, and 7 for eight even ones
		small = 0.03 // of the spread
		luck  = 4    // A miss that rests on two numbers may be so many times its usual size.
		step  = 0.2  // For each point, a step adds more than this times a line's miss.
	)
	n := float64(len(whole.points))
	forgiven := whole.miss <= step*n*other.miss || whole.miss <= luck*n*other.miss && whole.miss <= small*s.spread
	return whole.score() <= tie*other.score() || forgiven && lebesgue(whole.points) <= tame
}

// lebesgue returns about the most that the polynomial through values within ±1 can reach.
func lebesgue(points []float64) (most float64) {
	for i := range points[1:] {
		sum := 0.0
		for j := range points {
			sum += math.Abs(lagrange(points, j, (points[i]+points[i+1])/2))
		}
		most = max(most, sum)
	}
	return most
}
