package optimum

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
)

// A box is the wide spans in which a point lies, as a unit cube. The other modes stay as they are.
type box struct {
	space *space
	base  []float64
	modes []int
	spans []tensor.Span
}

func (s *space) boxOf(p point) *box {
	b := &box{space: s, base: p.at}
	for k, a := range s.axes {
		if span := a.spans[a.find(p.at[k])]; wide(span) {
			b.modes, b.spans = append(b.modes, k), append(b.spans, span)
		}
	}
	return b
}

// shares returns p's place in the cube.
func (b *box) shares(p point) (u []float64) {
	for j, k := range b.modes {
		u = append(u, b.space.axes[k].share(b.spans[j], p.at[k]))
	}
	return u
}

// evaluate scores places in the cube. Any outside it are moved to its surface.
func (b *box) evaluate(ctx context.Context, shares [][]float64) ([]point, error) {
	at := make([][]float64, len(shares))
	for c, u := range shares {
		at[c] = slices.Clone(b.base)
		for j, k := range b.modes {
			at[c][k] = b.space.axes[k].at(b.spans[j], u[j])
		}
	}
	return b.space.evaluate(ctx, at)
}

// refine moves p to the optimum that it is near, in the modes that are continuous.
func (s *space) refine(ctx context.Context, p point, rng *rand.Rand) (point, error) {
	b := s.boxOf(p)
	if len(b.modes) == 0 {
		return p, nil
	}
	p, err := b.ascend(ctx, p)
	if err != nil {
		return p, err
	}
	return b.poll(ctx, p, rng)
}

// ascend is BFGS, projected on the cube.
func (b *box) ascend(ctx context.Context, p point) (point, error) {
	const mostSteps, longest, lengths, settled = 200, 0.1, 12, 1e-9
	n := len(b.modes)
	var inverse *mat.SymDense // of the negative Hessian; nil until a step has shown some curvature
	var step, before []float64
	for range mostSteps {
		u := b.shares(p)
		slope, err := b.gradient(ctx, p)
		if err != nil {
			return p, err
		}
		if before != nil && !slices.EqualFunc(slope, before, func(a, b float64) bool { return (a == 0) == (b == 0) }) {
			inverse = nil // Other faces of the cube hold the point.
		} else if before != nil {
			inverse = updated(inverse, step, floats.SubTo(before, before, slope))
		}
		direction := slices.Clone(slope)
		if inverse != nil {
			mat.NewVecDense(n, direction).MulVec(inverse, mat.NewVecDense(n, slope))
		}
		size := floats.Norm(direction, math.Inf(1))
		if !(size > 0 && size < math.Inf(1)) {
			break
		}
		length := min(2, longest/size)
		if inverse == nil {
			length = longest / size
		}
		var trials [][]float64
		for i := range lengths { // They fall ever faster, from twice Newton's step.
			trials, length = append(trials, floats.AddScaledTo(make([]float64, n), u, length, direction)), length/float64(2+i/3)
		}
		points, err := b.evaluate(ctx, trials)
		if err != nil {
			return p, err
		}
		best := slices.MinFunc(points, bestFirst)
		if best.score <= p.score {
			break
		}
		if p, before, step = best, slope, floats.SubTo(u, b.shares(best), u); floats.Norm(step, math.Inf(1)) < settled {
			break
		}
	}
	return p, nil
}

// updated returns BFGS's inverse after a step s, over which the gradient fell by y.
func updated(inverse *mat.SymDense, s, y []float64) *mat.SymDense {
	n, curvature := len(s), floats.Dot(s, y)
	if !(curvature > 0) {
		return nil
	}
	if inverse == nil {
		inverse = mat.NewSymDense(n, nil)
		for j, size := 0, floats.Norm(y, 2); j < n; j++ {
			inverse.SetSym(j, j, curvature/size/size)
		}
	}
	var turned mat.VecDense
	step, change := mat.NewVecDense(n, s), mat.NewVecDense(n, y)
	turned.MulVec(inverse, change)
	inverse.SymRankOne(inverse, (1+mat.Dot(change, &turned)/curvature)/curvature, step)
	inverse.RankTwo(inverse, -1/curvature, &turned, step)
	return inverse
}

// gradient takes central differences. It is 0 along a mode in which p is held by a face, or by a region without values.
func (b *box) gradient(ctx context.Context, p point) ([]float64, error) {
	const h = 1e-6
	u := b.shares(p)
	sides, err := b.evaluate(ctx, compass(u, h))
	if err != nil {
		return nil, err
	}
	slope := make([]float64, len(u))
	for j := range slope {
		above, below := sides[2*j], sides[2*j+1]
		slope[j] = (above.score - below.score) / (min(u[j]+h, 1) - max(u[j]-h, 0))
		if valueless(above) || valueless(below) || u[j] <= 0 && slope[j] < 0 || u[j] >= 1 && slope[j] > 0 {
			slope[j] = 0
		}
	}
	return slope, nil
}

// compass returns the places a step up and a step down from u, along each mode in turn.
func compass(u []float64, step float64) (around [][]float64) {
	for j := range 2 * len(u) {
		around = append(around, slices.Clone(u))
		around[j][j/2] += step * float64(1-2*(j%2))
	}
	return around
}

// poll tries ever shorter steps along the modes, and at random. That follows a kink or the edge of a region, where gradients fail.
func (b *box) poll(ctx context.Context, p point, rng *rand.Rand) (point, error) {
	const longest, shortest, mostPolls = 0.02, 1e-7, 200
	random := 4
	if b.space.model.Region != nil { // Few directions lead along an edge and gain.
		random = 32
	}
	for step, polls := longest, 0; step > shortest && polls < mostPolls; polls++ {
		u := b.shares(p)
		around := compass(u, step)
		for range random {
			other := slices.Clone(u)
			for j := range other {
				if 0 < u[j] && u[j] < 1 {
					other[j] += step * rng.NormFloat64()
				}
			}
			around = append(around, other)
		}
		points, err := b.evaluate(ctx, around)
		if err != nil {
			return p, err
		}
		if best := slices.MinFunc(points, bestFirst); best.score > p.score {
			p, step = best, min(2*step, longest)
		} else {
			step /= 4
		}
	}
	return p, nil
}
