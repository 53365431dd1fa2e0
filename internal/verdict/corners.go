package verdict

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/tensor"
)

// A witness is an entry in a corner that no fit has seen. It speaks for the gaps that are nearest to it.
type witness struct {
	belief
	cell []int32
	// excess is the square of its miss, beyond what the model's variance explains.
	excess float64
	// variance is what that adds to the mean variance at the gaps.
	variance float64
}

// hearWitnesses compares them with the model, whose variance is to be multiplied by scale.
// It keeps none unless one is missed.
func (j *judge) hearWitnesses(scale float64) error {
	if j.p.Witnesses == nil {
		return nil
	}
	held, err := Hold(j.post, j.p.Witnesses)
	if err != nil {
		return err
	}
	const (
		chance = 4     // the variances that a squared miss can reach by itself
		wild   = 1e100 // keeps sums of squares finite
	)
	witnesses := make([]witness, len(held))
	for c, b := range held {
		witnesses[c] = witness{belief: b, cell: j.p.Witnesses.Cells.At(c)}
		if excess := j.square(b.value-b.fitted) - chance*scale*j.square(b.std()); excess > 0 {
			witnesses[c].excess, j.witnesses = min(excess, wild), witnesses
		}
	}
	return nil
}

// carryMisses gives each gap the mean of the squared misses that its nearest witnesses imply there. A miss
// fades away from its corner as the model's doubt does. It also grows with that, if some corners have no value.
func (j *judge) carryMisses(cells tensor.Cells, gaps Held) {
	// A squared miss follows this power of the standard deviation. Were the variance of the right
	// shape it would be 2, but the detail that a model lacks is finer than any that it has.
	const power = 3
	_, all := j.p.KnownCorners()
	beyond := j.beyond()
	for w := range j.witnesses {
		j.witnesses[w].variance = 0
	}
	for c := range gaps {
		b, nearest := &gaps[c], j.nearest(cells.At(c))
		for _, w := range nearest {
			implied := w.excess * beyond(*b) / float64(len(nearest))
			if w.std() > 0 && (!all || b.std() < w.std()) {
				implied *= math.Pow(b.std()/w.std(), power)
			}
			b.witnessed, w.variance = b.witnessed+implied, w.variance+b.value*implied
		}
	}
}

// nearest returns the witnesses that are so to a cell, with each side counting alike.
func (j *judge) nearest(cell []int32) (nearest []*witness) {
	const length = 1 << 40 // of a side, in whole numbers so that ties are exact
	least, steps := int64(math.MaxInt64), make([]int64, len(cell))
	for k, side := range j.p.Shape {
		steps[k] = length / int64(max(1, side-1))
	}
	for w := range j.witnesses {
		distance := int64(0)
		for k, i := range j.witnesses[w].cell {
			distance += int64(max(i-cell[k], cell[k]-i)) * steps[k]
		}
		if distance < least {
			least, nearest = distance, nearest[:0]
		}
		if distance == least {
			nearest = append(nearest, &j.witnesses[w])
		}
	}
	return nearest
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
	for _, w := range j.witnesses {
		variance += w.variance
	}
	return variance
}
