package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/tensor"
)

// A belief is what a posterior says of one cell.
type belief struct {
	key    uint64
	fitted float64
	// Standard deviations: of the noise, of the model's own error, and of the part
	// of that which the cell's rows would have if all others were right.
	noise, own, local float64
	// value is the one measured at a held-out cell, and the weight of a gap.
	value float64
	// witnessed is the squared miss that the corners imply at a gap, in the judge's units.
	witnessed float64
}

func (b belief) std() float64 { return math.Hypot(b.noise, b.own) }

// Held are entries, as seen by posteriors that were made without them.
type Held []belief

// Hold returns what post believes of the entries of e.
func Hold(post *fit.Posterior, e *tensor.Entries) (Held, error) {
	held := make(Held, e.Len())
	for c, v := range e.Values {
		held[c] = belief{key: cellkey.Of(e.Cells.At(c)), value: v}
	}
	if post.CP == nil || e.Len() == 0 {
		return held, nil
	}
	noise, own := *post.Variance, *post.Variance
	noise.Draws, own.Noise = nil, fit.EvenNoise(e.Shape, 1, 0).Noise
	fitted, err := post.CP.Predict(e.Cells)
	if err != nil {
		return nil, err
	}
	noises, err := (&tensor.Model{CP: *post.CP, Variance: &noise}).Std(e.Cells)
	if err != nil {
		return nil, err
	}
	owns, err := (&tensor.Model{CP: *post.CP, Variance: &own}).Std(e.Cells)
	if err != nil {
		return nil, err
	}
	for c := range held {
		held[c].fitted, held[c].noise, held[c].own = fitted[c], noises[c], owns[c]
		for k, i := range e.Cells.At(c) {
			held[c].local = math.Hypot(held[c].local, post.Doubts[k][i])
		}
	}
	return slices.DeleteFunc(held, func(b belief) bool { return math.IsNaN(b.value) }), nil
}

func (h Held) compare() Evidence {
	fitted, values := make([]float64, len(h)), make([]float64, len(h))
	for c, b := range h {
		fitted[c], values[c] = b.fitted, b.value
	}
	return Compare(fitted, values)
}

// Error returns the relative one at the cells.
func (h Held) Error() float64 { return h.compare().Error }

// Exact reports whether the cells show an exact model, so that more would add nothing.
func (h Held) Exact() bool { return h.compare().Status == tensor.Exact }

// without returns the cells that do not pass drop.
func (h Held) without(drop func(belief) bool) Held { return slices.DeleteFunc(slices.Clone(h), drop) }

// atGaps returns what the posterior believes of the gaps. They are drawn by the size of
// each component and of its error. scale is the factor on its variance.
func (j *judge) atGaps(scale float64, seed uint64) (Held, error) {
	post, p := j.post, j.p
	sizes := make([]*mat.Dense, len(post.CP.Factors))
	for k, f := range post.CP.Factors {
		var square mat.Dense
		sizes[k] = &mat.Dense{}
		sizes[k].MulElem(f, f)
		for _, draw := range post.Variance.Draws {
			if draw[k] != nil {
				square.MulElem(draw[k], draw[k])
				square.Scale(1/float64(len(post.Variance.Draws)), &square)
				sizes[k].Add(sizes[k], &square)
			}
		}
	}
	cells, gaps, err := j.drawn(sizes, seed)
	// The components of polynomials cancel, and do not show where the variance lies. Nor do any show a witness's miss.
	const searches = 3
	for search := 0; search < searches && (post.Polynomial || j.witnesses != nil) && err == nil && len(gaps) > 0; search++ {
		cells, gaps, err = j.drawn(j.margins(cells, gaps, scale), seed+1+uint64(search))
	}
	for c, b := range gaps {
		if math.Abs(b.fitted) > math.Abs(j.peak) && p.Exists(cells.At(c)) {
			j.peak, j.peakCell = b.fitted, cells.At(c)
		}
	}
	if err != nil || p.CanBeHad == nil {
		return gaps, err
	}
	// Cells that cannot be had do not count. But the few that can at an index with
	// too few entries are the likeliest to be taken for such, so those count a little.
	const little = 0.1
	total := 0.0
	for c := range gaps {
		if b := &gaps[c]; !p.Exists(cells.At(c)) {
			if b.value *= little; b.local < j.overNoise*b.noise {
				b.value = 0
			}
		}
		total += gaps[c].value
	}
	for c := range gaps {
		gaps[c].value /= total
	}
	return gaps.without(func(b belief) bool { return !(b.value > 0) }), nil
}

// drawn returns some gaps, as [pattern.Pattern.Gaps] draws them, and what the posterior believes of them.
func (j *judge) drawn(sizes []*mat.Dense, seed uint64) (tensor.Cells, Held, error) {
	cells, weights := j.p.Gaps(sizes, seed)
	gaps, err := Hold(j.post, &tensor.Entries{Shape: j.p.Shape, Cells: cells, Values: weights})
	if err == nil && j.witnesses != nil {
		j.carryMisses(cells, gaps)
	}
	return cells, gaps, err
}

// margins returns sizes that follow each index's share in the variance at some gaps. A
// second column follows its root, since a few cells may have most of that.
func (j *judge) margins(cells tensor.Cells, gaps Held, scale float64) (sizes []*mat.Dense) {
	const tiny = 1e-300
	for k, side := range j.p.Shape {
		shares, roots := make([]float64, side), make([]float64, side)
		for c, b := range gaps {
			shares[cells.At(c)[k]] += b.value * (j.square(b.std()) + b.witnessed/max(scale, tiny))
		}
		for i, share := range shares {
			roots[i] = math.Sqrt(share)
		}
		sizes = append(sizes, mat.NewDense(side, 2, nil))
		sizes[k].SetCol(0, floats.ScaleTo(shares, 1/max(floats.Sum(shares), tiny), shares))
		sizes[k].SetCol(1, floats.ScaleTo(roots, 1/max(floats.Sum(roots), tiny), roots))
	}
	return sizes
}
