package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/tensor"
)

// A belief is what a posterior says of one cell.
type belief struct {
	cell   []int32
	key    uint64
	fitted float64
	// Standard deviations: of the noise, of the model's own error, and of the part
	// of that which the cell's rows would have if all others were right.
	noise, own, local float64
	// untested is the deviation for being out of the entries' reach, which no residual calibrates.
	untested float64
	// apart is that of [learner.Posterior.Apart], at a gap.
	apart float64
	// value is the one measured at a held-out cell, and the weight of a gap.
	value float64
	// extra is by how much more than once a held-out cell counts, since gaps like it are more common; at least −1.
	extra float64
}

func (b belief) std() float64 { return math.Hypot(b.noise, b.own) }

// Held are entries, as seen by posteriors that were made without them.
type Held []belief

// Hold returns what post believes of the entries of e.
func Hold(post *learner.Posterior, e *tensor.Entries) (Held, error) {
	at, err := post.At(e.Cells)
	if err != nil {
		return nil, err
	}
	held := make(Held, e.Len())
	for c, v := range e.Values {
		b := &held[c]
		*b = belief{cell: e.Cells.At(c), key: cellkey.Of(e.Cells.At(c)), value: v, fitted: at.Values[c], noise: at.Noise[c], own: at.Own[c], untested: at.Untested[c]}
		if post.Empty() || post.Doubts == nil {
			b.local = b.own
			continue
		}
		for k, i := range e.Cells.At(c) {
			b.local = math.Hypot(b.local, post.Doubts[k][i])
		}
	}
	return slices.DeleteFunc(held, func(b belief) bool { return math.IsNaN(b.value) }), nil
}

// Blended returns the beliefs of share·h + (1 − share)·other, at the first cells, which both have.
func (h Held) Blended(share float64, other Held) Held {
	blended := slices.Clone(h[:min(len(h), len(other))])
	for c, a := range blended {
		b, to := other[c], &blended[c]
		to.fitted, to.own = local.Blend(share, a.fitted, b.fitted, a.std(), b.std())
		to.noise = share*a.noise + (1-share)*b.noise
		to.own = learner.Less(to.own, to.noise)
		to.local = to.own
	}
	return blended
}

// Cell returns held-out cell c.
func (h Held) Cell(c int) []int32 { return h[c].cell }

// Cells returns all of them.
func (h Held) Cells() (cells tensor.Cells) {
	for _, b := range h {
		cells.Order, cells.Index = len(b.cell), append(cells.Index, b.cell...)
	}
	return cells
}

// At returns the value of held-out cell c, and the mean and the deviation that were believed of it.
func (h Held) At(c int) (value, fitted, std float64) { return h[c].value, h[c].fitted, h[c].std() }

// With returns the same cells with other means and deviations, and with weights of about 1.
func (h Held) With(of func(c int) (fitted, std, weight float64)) Held {
	other := make(Held, len(h))
	for c, b := range h {
		other[c] = belief{cell: b.cell, key: b.key, value: b.value}
		other[c].fitted, other[c].noise, other[c].extra = of(c)
		other[c].extra--
	}
	return other
}

// Misses returns the residuals. They are NaN at some outliers.
func (h Held) Misses(outliers tensor.Cells) []float64 {
	misses, aside := make([]float64, len(h)), cellkey.Set(outliers)
	for c, b := range h {
		if misses[c] = b.value - b.fitted; aside[b.key] {
			misses[c] = math.NaN()
		}
	}
	return misses
}

// Noise returns the root mean square of the noise that the cells are believed to have.
func (h Held) Noise() (noise float64) {
	for _, b := range h {
		noise = math.Hypot(noise, b.noise/math.Sqrt(float64(len(h))))
	}
	return noise
}

// Effective returns the number of cells that hold the squared misses, by Kish's formula.
func (h Held) Effective() float64 {
	misses := h.Misses(tensor.Cells{})
	unit, sum, squares := measure.RMS(misses), 0.0, 0.0
	for _, miss := range misses {
		square := (miss / unit) * (miss / unit)
		sum, squares = sum+square, squares+square*square
	}
	return sum * sum / squares
}

// Kurtosis returns that of the misses in standard deviations. It is 3 for Gaussian noise that the model expects.
func (h Held) Kurtosis() float64 {
	var squares, fourths float64
	for _, b := range h {
		square := measure.Square((b.value - b.fitted) / b.std())
		squares, fourths = squares+square, fourths+square*square
	}
	return float64(len(h)) * fourths / (squares * squares)
}

// But returns the cells other than some outliers.
func (h Held) But(outliers tensor.Cells) Held {
	aside := cellkey.Set(outliers)
	return h.without(func(b belief) bool { return aside[b.key] })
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

// atGaps returns what the posterior believes of the gaps. They are drawn by the size of each component
// and of its error. While a few of them hold most of the variance, they are drawn again where that was found.
func (j *judge) atGaps(seed uint64) (Held, error) {
	const searches, enough = 3, 200
	p := j.p
	cells, gaps, err := j.drawn(j.sizes(), seed)
	for search := 0; search < searches && err == nil && len(gaps) > 0 && j.effective(gaps) < enough && !p.Lists(j.gapCount()); search++ {
		cells, gaps, err = j.drawn(j.margins(cells, gaps), seed+1+uint64(search))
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

// sizes returns the mean squares of the factors with their errors, or ones if there are none.
func (j *judge) sizes() (sizes []*mat.Dense) {
	post := j.post
	if post.CP == nil || post.Table != nil {
		return j.p.Ones()
	}
	for k, f := range post.CP.Factors {
		var square mat.Dense
		sizes = append(sizes, &mat.Dense{})
		sizes[k].MulElem(f, f)
		for _, draw := range post.Variance.Draws {
			if draw[k] != nil {
				square.MulElem(draw[k], draw[k])
				square.Scale(1/float64(len(post.Variance.Draws)), &square)
				sizes[k].Add(sizes[k], &square)
			}
		}
	}
	return sizes
}

// gapCount is the number of gaps that stand for all. A local term's variance is dear, and differs less from gap to gap.
func (j *judge) gapCount() int {
	if j.post.Local != nil {
		return 1 << 10
	}
	return 1 << 14
}

// effective returns the number of gaps that hold the variance, by Kish's formula.
func (j *judge) effective(gaps Held) float64 {
	var sum, squares float64
	for _, b := range gaps {
		part := b.value * j.square(b.std())
		sum, squares = sum+part, squares+part*part
	}
	return sum * sum / squares
}

// drawn returns some gaps, as [pattern.Pattern.Gaps] draws them, and what the posterior believes of them.
func (j *judge) drawn(sizes []*mat.Dense, seed uint64) (tensor.Cells, Held, error) {
	cells, weights := j.p.Gaps(sizes, j.gapCount(), seed)
	gaps, err := Hold(j.post, &tensor.Entries{Shape: j.p.Shape, Cells: cells, Values: weights})
	if err != nil {
		return cells, nil, err
	}
	apart, err := j.post.Apart(cells)
	for c := range gaps {
		gaps[c].apart = apart[c]
	}
	return cells, gaps, err
}

// margins returns sizes that follow each index's share in the variance at some gaps. A
// second column follows its root, since a few cells may have most of that.
func (j *judge) margins(cells tensor.Cells, gaps Held) (sizes []*mat.Dense) {
	const tiny, stretches = 1e-300, 64
	for k, side := range j.p.Shape {
		shares, roots := make([]float64, side), make([]float64, side)
		// Along a long mode few gaps share an index, so each speaks for a stretch of them.
		stretch := 1 + side/stretches
		for c, b := range gaps {
			shares[int(cells.At(c)[k])/stretch*stretch] += b.value * j.square(b.std())
		}
		for i := range shares {
			shares[i] = shares[i/stretch*stretch]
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
