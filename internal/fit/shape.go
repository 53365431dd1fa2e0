package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/kernels"
	"github.com/tensordeli/tensordeli/tensor"
)

// residuals are what the shape of the noise is learnt from: some of the entries,
// with the model's values there.
type residuals struct {
	shape  tensor.Shape
	cells  tensor.Cells
	fitted []float64
	// squares are those of the residuals, over the shape.
	squares []float64
	// spare is the share of an entry's noise that is left in its residual.
	spare []float64
}

// mostResiduals is the number of entries that tell the shape well enough.
const mostResiduals = 1 << 17

// residuals returns those of m. An outlier counts as a miss of three standard
// deviations, so an index where many are found is soon seen to be noisy instead.
func (l *Learner) residuals(m *model) *residuals {
	const outlierSquare = 9
	e, n := l.p.Entries(), &m.noise
	stride := 1 + e.Len()/mostResiduals
	count := (e.Len() + stride - 1) / stride
	r := &residuals{e.Shape, e.Cells, make([]float64, count), make([]float64, count), make([]float64, count)}
	if stride > 1 {
		r.cells.Index = make([]int32, 0, count*len(e.Shape))
		for c := range count {
			r.cells.Index = append(r.cells.Index, e.Cells.At(c*stride)...)
		}
	}
	if m.f != nil {
		_ = kernels.Values(r.fitted, nil, m.f.Modes, r.cells.Index) // The cells have been checked.
	}
	// A row absorbs as much noise as it has parameters, from each entry by its weight.
	weights, outliers, squares := make(scales, len(e.Shape)), []int{}, newHistogram()
	for k, side := range e.Shape {
		weights[k] = make([]float64, side)
	}
	for c, v := range r.fitted {
		r.squares[c] = (e.Values[c*stride] - v) * (e.Values[c*stride] - v) / n.at(r.cells.At(c), v)
		for k, i := range r.cells.At(c) {
			weights[k][i] += n.weight(c*stride) * float64(stride)
		}
		if e.Values[c*stride] != 0 || !l.manyZeros {
			squares.add(r.squares[c])
		}
	}
	// One that has only just come to light must not be taken for the noise of its indices.
	limit := l.cutoff(squares)
	for c, square := range r.squares {
		if _, known := slices.BinarySearch(n.outliers, int32(c*stride)); known || square > limit && l.tells(m, r.cells.At(c)) {
			outliers, r.squares[c] = append(outliers, c), 0
		}
	}
	for c := range r.spare {
		absorbed := 0.0
		for k, i := range r.cells.At(c) {
			if m.moments[k] != nil {
				absorbed += m.moments[k].freedom[i] / weights[k][i]
			}
		}
		r.spare[c] = max(1-absorbed*n.weight(c*stride), leastSpare)
	}
	level := r.level()
	for _, c := range outliers {
		r.squares[c] = outlierSquare * level * r.spare[c]
	}
	return r
}

// level returns the variance of the noise where the shape is 1.
func (r *residuals) level() float64 { return floats.Sum(r.squares) / floats.Sum(r.spare) }

// learnShape returns the shape that the residuals show, and makes their squares
// relative to it.
func learnShape(s shape, r *residuals) shape {
	s.byIndex = slices.Clone(s.byIndex)
	s.learnGrowth(r)
	for k := range s.byIndex {
		s.learnIndices(r, k)
	}
	return s
}

const (
	// growthCost is the evidence that noise pays for growing with the value.
	growthCost = 20
	// mostQuarters is that of noise in proportion to the value.
	mostQuarters = 8
	// floorShare is the least share of the entries that lie under the floor. The
	// gain of a lower one would come from too few.
	floorShare = 0.02
	// quietest bounds the floor, and the noise at an index beside the loudest. Zeros that
	// any model meets would otherwise get all the weight.
	quietest = 1e-5
)

// learnGrowth chooses power and floor, by the likelihood of entries binned by size.
func (s *shape) learnGrowth(r *residuals) {
	type bin struct{ count, size, squares float64 }
	bins := make([]bin, 2*octaves)
	for c, v := range r.fitted {
		b := &bins[halfOctave(math.Abs(v))]
		r.squares[c] *= s.growth(v)
		b.count, b.size, b.squares = b.count+r.spare[c], b.size+r.spare[c]*math.Abs(v), b.squares+r.squares[c]
	}
	bins = slices.DeleteFunc(bins, func(b bin) bool { return b.count == 0 })
	count := floats.Sum(r.spare)
	evidence := func(next shape) float64 {
		var logs, level float64
		for _, b := range bins {
			growth := next.growth(b.size / b.count)
			logs, level = logs+b.count*math.Log(growth), level+b.squares/growth
		}
		return logs + count*math.Log(level)
	}
	s.floor, s.quarters = 0, 0
	best, below := evidence(*s)-growthCost, 0.0
	for _, b := range bins {
		below += b.count
		for quarters := 1; quarters <= mostQuarters && below >= count*floorShare && b.size > quietest*b.count; quarters++ {
			if e := evidence(shape{floor: b.size / b.count, quarters: quarters}); e < best {
				best, s.floor, s.quarters = e, b.size/b.count, quarters
			}
		}
	}
	for c, v := range r.fitted {
		r.squares[c] /= s.growth(v)
	}
}

// indexSigmas is by how many standard deviations the indices of a mode must
// differ more than chance makes them, to have noise of their own.
const indexSigmas = 3

// learnIndices sets the noise of each index of mode k. On a logarithmic scale, it
// is drawn to the others' by as much as chance explains their differences.
func (s *shape) learnIndices(r *residuals, k int) {
	side, order, old := r.shape[k], len(r.shape), s.byIndex[k]
	counts, sums, fourths := make([]float64, side), make([]float64, side), make([]float64, side)
	for c, spare := range r.spare {
		i := r.cells.Index[c*order+k]
		if old != nil {
			r.squares[c] *= old[i]
		}
		counts[i], sums[i], fourths[i] = counts[i]+spare, sums[i]+r.squares[c], fourths[i]+r.squares[c]*r.squares[c]/spare
	}
	// scatter is the squared coefficient of variation of one square: 2 for Gaussian noise.
	var scatter, pairs float64
	for i, count := range counts {
		if count > 1 && sums[i] > 0 {
			scatter, pairs = scatter+fourths[i]*(count/sums[i])*(count/sums[i])-count, pairs+count-1
		}
	}
	scatter = max(2, scatter/max(pairs, 1))
	logs, trusts := make([]float64, side), make([]float64, side)
	loudest := 0.0
	for i, count := range counts {
		loudest = max(loudest, sums[i]/max(count, 1))
	}
	for i, count := range counts {
		// The logarithm of a gamma variate of this shape has about this bias and variance.
		if shape := count / scatter; count > 1 {
			logs[i], trusts[i] = math.Log(max(sums[i]/count, quietest*quietest*loudest, tiny))+0.5/shape, 1/(1/shape+0.75/(shape*shape))
		}
	}
	centre := stat.Mean(logs, trusts)
	var chiSquare, degrees float64
	for i, trust := range trusts {
		if trust > 0 {
			chiSquare, degrees = chiSquare+trust*(logs[i]-centre)*(logs[i]-centre), degrees+1
		}
	}
	spread := (chiSquare - degrees - indexSigmas*math.Sqrt(2*degrees)) / floats.Sum(trusts)
	// Weights would gain about that much evidence for each entry.
	if s.byIndex[k] = nil; !(spread > 2*worthwhile) {
		return
	}
	for i, trust := range trusts {
		logs[i] = math.Exp((logs[i] - centre) * spread * trust / (spread*trust + 1))
	}
	for c := range r.squares {
		r.squares[c] /= logs[r.cells.Index[c*order+k]]
	}
	s.byIndex[k] = logs
}
