package direct

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/kernels"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	// roundoff is the mean square, relative to the values', below which a
	// residual is nothing but rounding.
	roundoff = 1e-27
	// exactResidual is the relative residual up to which a fit counts as direct.
	exactResidual = 1e-9
	// usualRidge is the share of the residual that steadies a fit.
	usualRidge = 0.1
	// nearlyExact is the relative residual below which the search for a rank drops that ridge. The
	// residual may be the ridge's own doing, and more components would then be taken to remove it.
	nearlyExact = 1e-5
)

// A block is a core with its values. Its slices side by side form a matrix, the
// unfolding, which has the rank of the tensor.
type block struct {
	*core
	entries   *tensor.Entries // of order 3, by line
	unfolding *mat.Dense      // 0 at a gap, until complete fills it
}

func newBlock(c *core, values []float64, scale float64) *block {
	shape := tensor.Shape{c.side(rowAxis), c.side(columnAxis), c.side(sliceAxis)}
	b := &block{c, &tensor.Entries{Shape: shape, Cells: tensor.Cells{Order: 3}}, mat.NewDense(shape[0], shape[1]*shape[2], nil)}
	for _, m := range c.members {
		v := values[m.entry] / scale
		b.entries.Cells.Index, b.entries.Values = append(b.entries.Cells.Index, m.line[:]...), append(b.entries.Values, v)
		b.unfolding.Set(int(m.line[rowAxis]), b.column(m), v)
	}
	return b
}

// column returns a member's column in the unfolding.
func (b *block) column(m member) int {
	return int(m.line[sliceAxis])*b.side(columnAxis) + int(m.line[columnAxis])
}

// capacity is the highest rank that Jennrich's method can find in the block.
func (b *block) capacity() int { return min(b.side(rowAxis), b.side(columnAxis)) }

// penalised returns a mean squared residual, raised for the freedom that a fit
// had. Power 2 is generalised cross-validation. Noise in a matrix gathers in its
// first singular values, so choosing a rank takes power 3.
func penalised(meanSquare float64, parameters, entries int, power float64) float64 {
	if parameters >= entries {
		return math.Inf(1)
	}
	return max(meanSquare, roundoff) / math.Pow(1-float64(parameters)/float64(entries), power)
}

func (b *block) penalised(meanSquare float64, rank int, power float64) float64 {
	rows, columns := b.unfolding.Dims()
	return penalised(meanSquare, rank*(rows+columns-rank), len(b.members), power)
}

// An estimate is a rank with the relative residual that the unfolding has there.
type estimate struct {
	rank  int
	noise float64
}

// rank estimates the rank, up to limit, of a block without gaps.
func (b *block) rank(limit int) (estimate, error) {
	_, s, _, err := blas.SVD(b.unfolding)
	if err != nil || s[0] == 0 {
		return estimate{}, err
	}
	best, lowest := estimate{0, 1}, math.Inf(1)
	for rank := 1; rank <= min(limit, b.capacity()); rank++ {
		noise := floats.Norm(s[rank:], 2) / floats.Norm(s, 2)
		if score := b.penalised(noise*noise, rank, 3); score < lowest {
			best, lowest = estimate{rank, noise}, score
		}
	}
	return best, nil
}

// complete estimates the rank, up to limit, of a block with gaps, and fills them.
// It adds one component at a time, so that weak ones are not lost among strong.
func (b *block) complete(ctx context.Context, limit int, rng *rand.Rand) (estimate, error) {
	const share = 0.03
	rows, columns := b.unfolding.Dims()
	flat := &tensor.Entries{Shape: tensor.Shape{rows, columns}, Cells: tensor.Cells{Order: 2}, Values: b.entries.Values}
	for _, m := range b.members {
		flat.Cells.Index = append(flat.Cells.Index, m.line[rowAxis], int32(b.column(m)))
	}
	var (
		p                = als.New(flat, nil, 1, nil)
		f, chosen        *als.Factors
		best             = estimate{0, 1}
		lowest, leastGCV = math.Inf(1), math.Inf(1)
		lastGain         int
	)
	for rank := 1; rank <= min(limit, b.capacity()) && !math.IsInf(b.penalised(1, rank, 1), 1); rank++ {
		var err error
		if f, err = withComponent(p, f, rng); err != nil {
			return estimate{}, err
		}
		noise, err := settle(ctx, p, f, share, usualRidge)
		if err == nil && noise < nearlyExact {
			noise, err = settle(ctx, p, f, share, 0)
		}
		if err != nil {
			return estimate{}, err
		}
		if score := b.penalised(noise*noise, rank, 3); score < lowest {
			best, lowest, chosen = estimate{rank, noise}, score, f
		}
		if score := b.penalised(noise*noise, rank, 2); score < leastGCV {
			leastGCV, lastGain = score, rank
		}
		// Equal components can look like noise until the last is in, so a small
		// block is followed to the end.
		if noise < 1e-12 || rank > lastGain+2 && flat.Len()*rank*rank > 1<<20 {
			break
		}
	}
	if chosen == nil {
		return estimate{}, nil
	}
	filled, err := blas.Mul(chosen.Modes[0], chosen.Modes[1].T())
	if err != nil {
		return estimate{}, err
	}
	b.unfolding.Scale(p.Scale, filled)
	for i, m := range b.members {
		b.unfolding.Set(int(m.line[rowAxis]), b.column(m), flat.Values[i])
	}
	return best, nil
}

// withComponent returns the matrix model f, which may be nil, joined by a small
// multiple of its residual's leading singular pair.
func withComponent(p *als.Problem, f *als.Factors, rng *rand.Rand) (*als.Factors, error) {
	e := p.Entries()
	residual := make([]float64, e.Len())
	if f != nil {
		if err := kernels.Values(residual, nil, f.Modes, e.Cells.Index); err != nil {
			return nil, err
		}
	}
	floats.SubTo(residual, e.Values, residual)
	next := als.NewFactors(p.Shape, 1)
	for i := range next.Data {
		next.Data[i] = rng.NormFloat64()
	}
	var size float64
	for step := range 12 {
		to, from := next.Modes[step%2].RawMatrix().Data, next.Modes[1-step%2].RawMatrix().Data
		clear(to)
		for c, r := range residual {
			to[e.Cells.Index[2*c+step%2]] += r * from[e.Cells.Index[2*c+1-step%2]]
		}
		size = floats.Norm(to, 2)
		floats.Scale(1/max(size, 1e-150), to)
	}
	floats.Scale(math.Sqrt(size), next.Data)
	if f == nil {
		return next, nil
	}
	return f.Join(next), nil
}

// settle improves f until a step gains less than the given share, and returns
// the relative residual. The ridge is a multiple of the residual.
func settle(ctx context.Context, p *als.Problem, f *als.Factors, share, ridge float64) (float64, error) {
	effort := als.Effort{Sweeps: 20, Steps: 50, Iterations: 25, SweepGain: share, StepGain: share}
	meanSquare, _, err := p.Descend(ctx, f, effort, func(meanSquare float64) als.Penalty { return als.Ridge(f, ridge*math.Sqrt(min(meanSquare, 1))) })
	return math.Sqrt(meanSquare), err
}

// decompose returns the factors of the block's three axes, or nil if it cannot
// be split. They may have fewer columns than the rank estimated.
func (b *block) decompose(ctx context.Context, guess estimate, rng *rand.Rand) ([]*mat.Dense, error) {
	rows, columns := b.side(rowAxis), b.side(columnAxis)
	var stack []*mat.Dense
	for slice := range b.side(sliceAxis) {
		stack = append(stack, b.unfolding.Slice(0, rows, slice*columns, (slice+1)*columns).(*mat.Dense))
	}
	cp, _, err := Split(ctx, stack, b.entries, guess.rank, math.Inf(1), rng)
	if cp == nil {
		return nil, err
	}
	return []*mat.Dense{cp.Factors[rowAxis], cp.Factors[columnAxis], dense.ScaledColumns(cp.Factors[sliceAxis], cp.Weights)}, nil
}
