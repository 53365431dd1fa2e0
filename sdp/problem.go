package sdp

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/dense"
)

// A problem is the known entries, divided by scale so that they are near 1.
// Matrices of its shape are flat slices, row by row.
type problem struct {
	rows, cols int
	known      []int // flat positions
	values     []float64
	scale      float64
	norm       float64 // ‖M‖
	slack      float64 // ε
}

func newProblem(observed *mat.Dense, noise float64) (*problem, error) {
	if observed == nil || observed.IsEmpty() {
		return nil, errors.New("sdp: the matrix is empty")
	}
	p := &problem{}
	p.rows, p.cols = observed.Dims()
	for i := range p.rows {
		for j, x := range observed.RawRowView(i) {
			if math.IsInf(x, 0) {
				return nil, fmt.Errorf("sdp: entry (%d, %d) is %v; use NaN for a gap", i, j, x)
			}
			if !math.IsNaN(x) {
				p.known, p.values = append(p.known, i*p.cols+j), append(p.values, x)
			}
		}
	}
	if len(p.known) == 0 {
		return nil, errors.New("sdp: every entry is NaN; at least one must be known")
	}
	p.scale = dense.Unit(floats.Norm(p.values, math.Inf(1)))
	floats.Scale(1/p.scale, p.values)
	p.norm = norm(p.values)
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
	floats.SubTo(f, x, z)
	var misfit, reflected, dualSquare, dualValue float64
	for k, at := range p.known {
		g, e := -f[at], x[at]-p.values[k]
		misfit += e * e
		reflected += (e - g) * (e - g)
		dualSquare += g * g
		dualValue += g * p.values[k]
		f[at] = 0
	}
	onGaps := norm(f)

	// The projection keeps this share of the misfit of 2x − z.
	kept := 0.0
	if p.slack > 0 {
		kept = min(1, p.slack/math.Sqrt(reflected))
	}
	square := 0.0
	for k, at := range p.known {
		e := x[at] - p.values[k]
		change := kept*(e+x[at]-z[at]) - e
		f[at] = change
		square += change * change
	}
	onKnown := math.Sqrt(square)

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

// dual returns Y = P(z − x)/t.
func (p *problem) dual(z, x []float64, t float64) *mat.Dense {
	y := make([]float64, len(z))
	for _, at := range p.known {
		y[at] = (z[at] - x[at]) / t
	}
	return p.matrix(y)
}

func norm(x []float64) float64 { return math.Sqrt(floats.Dot(x, x)) }
