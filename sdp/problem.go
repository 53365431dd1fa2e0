package sdp

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
)

// A problem is the known entries, divided by scale so that they are near 1.
// Matrices of its shape are flat slices, row by row.
type problem struct {
	rows, cols  int
	known, gaps []int32 // flat positions
	values      []float64
	scale       float64
	norm        float64 // ‖M‖
	slack       float64 // ε
}

func newProblem(observed *mat.Dense, noise float64) (*problem, error) {
	if observed == nil || observed.IsEmpty() {
		return nil, errors.New("sdp: the matrix is empty")
	}
	p := &problem{}
	p.rows, p.cols = observed.Dims()
	if p.rows*p.cols > math.MaxInt32 {
		return nil, fmt.Errorf("sdp: a %d×%d matrix is too large; the limit is 2³¹−1 cells", p.rows, p.cols)
	}
	count := 0
	for i := range p.rows {
		count += floats.Count(math.IsNaN, observed.RawRowView(i))
	}
	p.gaps = make([]int32, 0, count)
	p.known, p.values = make([]int32, 0, p.rows*p.cols-count), make([]float64, 0, p.rows*p.cols-count)
	for i := range p.rows {
		for j, x := range observed.RawRowView(i) {
			if math.IsInf(x, 0) {
				return nil, fmt.Errorf("sdp: entry (%d, %d) is %v; use NaN for a gap", i, j, x)
			}
			if at := int32(i*p.cols + j); math.IsNaN(x) {
				p.gaps = append(p.gaps, at)
			} else {
				p.known, p.values = append(p.known, at), append(p.values, x)
			}
		}
	}
	if len(p.known) == 0 {
		return nil, errors.New("sdp: every entry is NaN; at least one must be known")
	}
	p.scale = dense.Unit(floats.Norm(p.values, math.Inf(1)))
	floats.Scale(1/p.scale, p.values)
	p.norm = floats.Norm(p.values, 2)
	p.slack = noise * p.norm
	return p, nil
}

// matrix wraps flat, or makes a zero matrix for nil.
func (p *problem) matrix(flat []float64) *mat.Dense { return mat.NewDense(p.rows, p.cols, flat) }

// start fills the gaps with zeros and scales the entries up to make up for them.
func (p *problem) start() []float64 {
	z := make([]float64, p.rows*p.cols)
	boost := float64(len(z)) / float64(len(p.known))
	for k, at := range p.known {
		z[at] = boost * p.values[k]
	}
	return z
}

// A measure tells how far one iterate is from a solution.
type measure struct {
	primal, dual, gap float64 // as in Result
	move              float64 // ‖f‖

	// The parts of the move that a smaller and a larger step would speed up.
	toFit, toFill float64
}

func (m measure) worst() float64 { return max(m.primal, m.dual, m.gap) }

// move sets f to the change that a plain iteration makes to z, given the matrix
// x that shrinking z by t gave, with its nuclear norm.
func (p *problem) move(f, z, x []float64, t, nuclear float64) measure {
	sums := sumBlocks(len(z), 4, func(start, end int, sums []float64) {
		sums[0], sums[1], sums[2], sums[3] = p.exactMove(f, z, x, int32(start), int32(end))
	})
	filling, misfit, dualSquare, dualValue := sums[0], sums[1], sums[2], sums[3]
	onGaps, onKnown, kept := math.Sqrt(filling), math.Sqrt(misfit), 0.0
	if p.slack > 0 {
		onKnown, kept = p.relax(f, z, x)
	}

	// Within the noise tolerance, a known cell is as free as a gap.
	m := measure{
		primal: max(0, math.Sqrt(misfit)-p.slack) / p.norm,
		dual:   onGaps / t,
		move:   math.Hypot(onKnown, onGaps),
		toFit:  (1 - kept) * onKnown,
		toFill: math.Hypot(kept*onKnown, onGaps),
	}
	if bound := (dualValue - p.slack*math.Sqrt(dualSquare)) / t; bound != nuclear {
		m.gap = math.Abs(nuclear-bound) / max(nuclear, math.Abs(bound))
	}
	return m
}

// exactMove sets f from start to end as for ε = 0. With g = z − x it returns
// those cells' parts of ‖g − P(g)‖², ‖P(x) − M‖², ‖P(g)‖² and ⟨g, M⟩.
func (p *problem) exactMove(f, z, x []float64, start, end int32) (filling, misfit, dualSquare, dualValue float64) {
	first, _ := slices.BinarySearch(p.known, start)
	last, _ := slices.BinarySearch(p.known, end)
	for _, at := range p.gaps[int(start)-first : int(end)-last] {
		change := x[at] - z[at]
		f[at] = change
		filling += change * change
	}
	values := p.values[first:last]
	for k, at := range p.known[first:last] {
		change, g := values[k]-x[at], z[at]-x[at]
		f[at] = change
		misfit += change * change
		dualSquare += g * g
		dualValue += g * values[k]
	}
	return filling, misfit, dualSquare, dualValue
}

// relax turns the move of an exact fit into that of a fit within ε, which keeps
// a share of the misfit of 2x − z. It returns the move's norm on the known
// cells, and that share.
func (p *problem) relax(f, z, x []float64) (onKnown, kept float64) {
	var before, after float64
	for _, at := range p.known {
		misfit := x[at] - z[at] - f[at]
		before += misfit * misfit
	}
	kept = min(1, p.slack/math.Sqrt(before))
	for _, at := range p.known {
		f[at] += kept * (x[at] - z[at] - f[at])
		after += f[at] * f[at]
	}
	return math.Sqrt(after), kept
}

// dual returns Y = P(z − x)/t.
func (p *problem) dual(z, x []float64, t float64) *mat.Dense {
	y := make([]float64, len(z))
	for _, at := range p.known {
		y[at] = (z[at] - x[at]) / t
	}
	return p.matrix(y)
}
