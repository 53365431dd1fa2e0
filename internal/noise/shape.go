package noise

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/tensor"
)

// A Shape says how the variance of the noise differs from cell to cell. Where the
// model has the value μ, it is in proportion to
//
//	Πₖ ByIndex[k][iₖ] · (|μ| + Floor)^(Quarters/4) · (σ² + Extra),
//
// where σ² is the cell's in Sigmas. The last factor is left out if those are nil.
type Shape struct {
	ByIndex  Scales
	Floor    float64
	Quarters int
	Sigmas   Sigmas
	Extra    float64
}

// Uneven reports whether it differs at all.
func (s *Shape) Uneven() bool { return s.Quarters > 0 || !s.ByIndex.Even() || s.Sigmas != nil }

// Scales hold a number for each index of each mode, or nil for ones.
type Scales [][]float64

// At returns the product of the numbers at a cell.
func (s Scales) At(cell []int32) float64 {
	product := 1.0
	for k, list := range s {
		if list != nil {
			product *= list[cell[k]]
		}
	}
	return product
}

// Capped returns s without the excess of a few indices that are far above the others.
func (s Scales) Capped() Scales {
	const most, far = 0.8, 4
	capped := make(Scales, len(s))
	for k, list := range s {
		if list != nil {
			limit := far * slices.Sorted(slices.Values(list))[int(most*float64(len(list)-1))]
			for _, v := range list {
				capped[k] = append(capped[k], min(v, limit))
			}
		}
	}
	return capped
}

// Even reports whether all are ones.
func (s Scales) Even() bool {
	return !slices.ContainsFunc(s, func(list []float64) bool { return list != nil })
}

// At returns the variance at a cell where the model has the given value.
func (s *Shape) At(cell []int32, fitted float64) float64 {
	return s.Growth(fitted) * s.ByIndex.At(cell) * s.Known(cell)
}

// Growth returns the part of that which follows from the value.
func (s *Shape) Growth(fitted float64) float64 {
	if s.Quarters == 0 {
		return 1
	}
	growth, root := 1.0, math.Sqrt(math.Sqrt(math.Abs(fitted)+s.Floor))
	for range s.Quarters {
		growth *= root
	}
	return growth
}

// Residuals are what the shape of the noise is learnt from: some of the entries,
// with the model's values there.
type Residuals struct {
	Sides  tensor.Shape
	Cells  tensor.Cells
	Fitted []float64
	// Squares are those of the residuals, over the shape.
	Squares []float64
	// Spare is the share of an entry's noise that is left in its residual.
	Spare []float64
}

// Level returns the variance of the noise where the shape is 1.
func (r *Residuals) Level() float64 { return floats.Sum(r.Squares) / floats.Sum(r.Spare) }

// Learn returns the shape that the residuals show, and makes their squares
// relative to it.
func (s Shape) Learn(r *Residuals) Shape {
	s.ByIndex = slices.Clone(s.ByIndex)
	s.learnExtra(r)
	s.learnGrowth(r)
	for k := range s.ByIndex {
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
func (s *Shape) learnGrowth(r *Residuals) {
	type bin struct{ count, size, squares float64 }
	bins := make([]bin, 2*octaves)
	for c, v := range r.Fitted {
		b := &bins[halfOctave(math.Abs(v))]
		r.Squares[c] *= s.Growth(v)
		b.count, b.size, b.squares = b.count+r.Spare[c], b.size+r.Spare[c]*math.Abs(v), b.squares+r.Squares[c]
	}
	bins = slices.DeleteFunc(bins, func(b bin) bool { return b.count == 0 })
	count := floats.Sum(r.Spare)
	evidence := func(next Shape) float64 {
		var logs, level float64
		for _, b := range bins {
			growth := next.Growth(b.size / b.count)
			logs, level = logs+b.count*math.Log(growth), level+b.squares/growth
		}
		return logs + count*math.Log(level)
	}
	s.Floor, s.Quarters = 0, 0
	best, below := evidence(*s)-growthCost, 0.0
	for _, b := range bins {
		below += b.count
		for quarters := 1; quarters <= mostQuarters && below >= count*floorShare && b.size > quietest*b.count; quarters++ {
			if e := evidence(Shape{Floor: b.size / b.count, Quarters: quarters}); e < best {
				best, s.Floor, s.Quarters = e, b.size/b.count, quarters
			}
		}
	}
	for c, v := range r.Fitted {
		r.Squares[c] /= s.Growth(v)
	}
}

// indexSigmas is by how many standard deviations the indices of a mode must
// differ more than chance makes them, to have noise of their own.
const indexSigmas = 3

// learnIndices sets the noise of each index of mode k. On a logarithmic scale, it
// is drawn to the others' by as much as chance explains their differences.
func (s *Shape) learnIndices(r *Residuals, k int) {
	side, order, old := r.Sides[k], len(r.Sides), s.ByIndex[k]
	counts, sums, fourths := make([]float64, side), make([]float64, side), make([]float64, side)
	for c, spare := range r.Spare {
		i := r.Cells.Index[c*order+k]
		if old != nil {
			r.Squares[c] *= old[i]
		}
		counts[i], sums[i], fourths[i] = counts[i]+spare, sums[i]+r.Squares[c], fourths[i]+r.Squares[c]*r.Squares[c]/spare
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
			logs[i], trusts[i] = math.Log(max(sums[i]/count, quietest*quietest*loudest, math.SmallestNonzeroFloat64))+0.5/shape, 1/(1/shape+0.75/(shape*shape))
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
	const worthwhile = 2e-2
	if s.ByIndex[k] = nil; !(spread > worthwhile) {
		return
	}
	for i, trust := range trusts {
		logs[i] = math.Exp((logs[i] - centre) * spread * trust / (spread*trust + 1))
	}
	for c := range r.Squares {
		r.Squares[c] /= logs[r.Cells.Index[c*order+k]]
	}
	s.ByIndex[k] = logs
}
