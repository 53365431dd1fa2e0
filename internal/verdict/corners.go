package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// A corner is what a witness shows of the model around it.
type corner struct {
	belief
	cell []int32
	// variance is what its miss adds to the mean variance of all cells.
	variance float64
}

// corners returns what each witness shows, beyond the variance that the model has there after scale.
func (j *judge) corners(scale float64) ([]corner, error) {
	witnesses := j.p.Witnesses
	if witnesses == nil {
		return nil, nil
	}
	held, err := Hold(j.post, witnesses)
	if err != nil {
		return nil, err
	}
	const chance = 4 // the variances that a squared miss can reach by itself
	// Witnesses that differ only in a short mode, or one of names, speak for the same cells.
	edges, together := pattern.Edges(j.p.Shape, j.p.Data.Modes), map[uint64]float64{}
	for c := range held {
		together[cellkey.Part(witnesses.Cells.At(c), edges)]++
	}
	var corners []corner
	for c, b := range held {
		if excess := j.square(b.value-b.fitted) - chance*scale*j.square(b.std()); excess > 0 {
			cell := witnesses.Cells.At(c)
			share, err := j.shareAround(cell, edges)
			if err != nil {
				return nil, err
			}
			corners = append(corners, corner{b, cell, excess * share / together[cellkey.Part(cell, edges)]})
		}
	}
	return corners, nil
}

// largestWitness returns the greatest size of one, or 0.
func (j *judge) largestWitness() float64 {
	if j.p.Witnesses == nil {
		return 0
	}
	return floats.Norm(j.p.Witnesses.Values, math.Inf(1))
}

// inCorners returns the variance that all witnesses add.
func (j *judge) inCorners() (variance float64) {
	for _, c := range j.witnessed {
		variance += c.variance
	}
	return variance
}

// shareAround returns the share of all cells that a miss in a corner stands for. The miss is taken
// to fade along each edge, up to its middle, as the model's doubt does.
func (j *judge) shareAround(cell []int32, edges []int) (float64, error) {
	// The square of a miss falls with this power of the standard deviation. Were the variance of the
	// right shape it would be 2, but the detail that a model lacks is finer than any that it has.
	const fading = 3
	share := 1.0
	for _, k := range edges {
		side := j.p.Shape[k]
		edge := tensor.Cells{Order: len(cell), Index: slices.Repeat(cell, side/2)}
		for steps := range int32(edge.Len()) {
			edge.At(int(steps))[k] = max(steps-cell[k], cell[k]-steps)
		}
		along, err := Hold(j.post, &tensor.Entries{Shape: j.p.Shape, Cells: edge, Values: make([]float64, edge.Len())})
		if err != nil {
			return 0, err
		}
		cells, left := 0.0, 1.0
		for _, b := range along {
			if ratio := b.std() / along[0].std(); ratio < left {
				left = ratio
			}
			cells += math.Pow(left, fading)
		}
		share *= cells / float64(side)
	}
	return share, nil
}
