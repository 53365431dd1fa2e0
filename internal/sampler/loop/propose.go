package loop

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/blend"
	"github.com/tensordeli/tensordeli/tensor"
)

// One run in uniformEvery is drawn from all alike, so that the model cannot hide a place from the loop.
const uniformEvery = 4

// propose returns the cells of about count new runs, and their places in the order in which they should be held out.
func (l *loop) propose(count int) (runs tensor.Cells, spare []int, err error) {
	aimed, uniform := tensor.Cells{Order: len(l.places)}, l.even(count)
	if l.out != nil && l.out.Guides() {
		if aimed, err = l.aim(count); err != nil {
			return runs, nil, err
		}
	}
	runs = l.fresh(count, func(place int) *tensor.Cells {
		if place%uniformEvery == 0 || aimed.Len() == 0 {
			return &uniform
		}
		return &aimed
	})
	// Only aimed runs test the variance where it is large, and a smooth model's error gathers there.
	for _, turn := range [][]int{{0, 1}, {2, 3}} {
		for c := range runs.Len() {
			if at := c % uniformEvery; l.smooth && slices.Contains(turn, at) || !l.smooth && (at == 0) == (turn[0] == 0) {
				spare = append(spare, c)
			}
		}
	}
	return runs, spare, nil
}

// fresh returns up to count runs that are new. It takes each from the list for its place, or else draws it.
func (l *loop) fresh(count int, list func(place int) *tensor.Cells) tensor.Cells {
	// Repeats are passed over, and near the end of a small tensor most cells are such.
	const tries = 8
	runs := l.src.Draw(count, tries*count, func(cell []int32, place int) {
		if from := list(place); from.Len() > 0 {
			from.Index = from.Index[copy(cell, from.Index):]
		} else {
			l.draw(cell, false)
		}
	})
	if runs.Len() < count && l.region == nil && l.series < 0 {
		return l.src.Fresh(l.rng, count)
	}
	return runs
}

// even returns up to count runs that are each uniform, and together a Latin hypercube. A few lie outside the region, in case that is wrong.
func (l *loop) even(count int) tensor.Cells {
	const strayEvery, mostTries = 30, 8
	runs := tensor.Cells{Order: len(l.places)}
	for try := 0; try < mostTries && runs.Len() < count; try++ {
		cells := l.src.Latin(l.rng, count)
		for c, chance := range l.region.chances(l.place(cells)) {
			if l.series >= 0 {
				cells.At(c)[l.series] = 0
			}
			if l.region == nil || chance >= l.region.least || l.rng.IntN(strayEvery) == 0 {
				runs.Index = append(runs.Index, cells.At(c)...)
			}
		}
	}
	return runs
}

// draw writes a run that is uniform, or has the arcsine distribution. That favours the ends of a mode,
// where a smooth model has entries on one side only.
func (l *loop) draw(cell []int32, arcsine bool) {
	for k, side := range l.src.Shape() {
		share := l.rng.Float64()
		if arcsine {
			share = (1 - math.Cos(math.Pi*share)) / 2
		}
		if cell[k] = int32(min(int(share*float64(side)), side-1)); k == l.series {
			cell[k] = 0
		}
	}
}

// worth returns the model's variance at some runs, times a power of their chance of success. The model is always in
// doubt where runs fail.
func (l *loop) worth(runs tensor.Cells) ([]float64, error) {
	const wary = 8
	placed := l.place(runs)
	doubts, err := l.out.Doubts(placed)
	if err != nil {
		return nil, err
	}
	for c, chance := range l.region.chances(placed) {
		if doubts[c] *= math.Pow(chance, wary); l.src.Has(runs.At(c)) {
			doubts[c] = 0
		}
	}
	return doubts, nil
}

// aim returns candidates, the most useful first.
func (l *loop) aim(count int) (tensor.Cells, error) {
	const each, fewest, most, mostJoint = 8, 1 << 10, 1 << 13, 384 // candidates for a run; in all; runs that are chosen together
	order := len(l.places)
	size := max(min(each*count, most), 2*count, fewest)
	if count <= mostJoint {
		size = fewest + count
	}
	pool := tensor.Cells{Order: order, Index: make([]int32, order*size)}
	for c := range pool.Len() {
		l.draw(pool.At(c), l.smooth && c%2 == 1)
	}
	doubts, err := l.worth(pool)
	if err != nil {
		return pool, err
	}
	// A uniform candidate stands for as much of the tensor as any other.
	shares := make([]float64, size)
	for c := 0; c < size; c += 2 {
		shares[c] = doubts[c]
	}
	for generation := 0; generation < generations && count > mostJoint; generation++ {
		children := l.breed(pool, doubts, count/childEvery)
		more, err := l.worth(children)
		if err != nil {
			return pool, err
		}
		pool.Index, doubts = append(pool.Index, children.Index...), append(doubts, more...)
	}
	ranked := l.byChance(pool, doubts)
	if l.smooth {
		peaks, err := l.climb(ranked.Slice(0, min(count/(2*uniformEvery), mostClimbers)))
		if err != nil {
			return pool, err
		}
		ranked.Index = append(peaks.Index, ranked.Index...)
	}
	ranked.Index = append(l.telling(count/2).Index, ranked.Index...)
	if count > mostJoint || l.out.LocalShare() < 0.25 {
		return ranked, nil
	}
	covariance, noise, err := l.out.Covariance(l.place(pool))
	if covariance == nil || err != nil {
		return ranked, err
	}
	return together(pool, doubts, shares, covariance, noise, count), nil
}

// telling returns about count cells at which noise hides least of a row: those where a component's other rows are largest. They
// take the rows and the components in turn. That holds only where free rows leave nothing but noise of one size. Other data
// would have its fit tilted towards a few odd cells, and gets none.
func (l *loop) telling(count int) tensor.Cells {
	const kurtosis, tries = 3.6, 16
	cp, cells := l.out.CP, tensor.Cells{Order: len(l.places)}
	if l.smooth || l.out.Status() != tensor.Approximate || l.out.Local != nil || l.series >= 0 || l.region != nil || blend.Rows(cp.Shape())*float64(cp.Rank()) > float64(count) ||
		!(l.out.Tested().Kurtosis() < kurtosis) {
		return cells
	}
	for component, shape := 0, l.src.Shape(); cells.Len() < count && slices.Equal(shape, cp.Shape()); component = (component + 1) % cp.Rank() {
		for mode, side := range shape {
			for row := range side {
				for k, f := range cp.Factors {
					largest := l.rng.IntN(shape[k])
					for range tries {
						if i := l.rng.IntN(shape[k]); math.Abs(f.At(i, component)) > math.Abs(f.At(largest, component)) {
							largest = i
						}
					}
					cells.Index = append(cells.Index, int32(largest))
				}
				cells.At(cells.Len() - 1)[mode] = int32(row)
			}
		}
	}
	return cells
}

// In a large round, each of a few generations adds a candidate for one run in childEvery.
const generations, childEvery = 3, 12

// breed returns count runs, each of whose indices is that of one of the least sure
// of a pool. So a round reaches cells that random ones only touch.
func (l *loop) breed(pool tensor.Cells, doubts []float64, count int) tensor.Cells {
	parents, children := top(doubts, count), tensor.Cells{Order: pool.Order}
	for range count {
		for k := range pool.Order {
			children.Index = append(children.Index, pool.At(parents[l.rng.IntN(count)])[k])
		}
	}
	return children
}

// byChance returns candidates in an order that is random, with a chance that grows with the
// model's variance. Taking only the highest would put a whole round in one corner.
func (l *loop) byChance(pool tensor.Cells, doubts []float64) tensor.Cells {
	const keenness = 1.5 // the power of the variance
	keys, places := make([]float64, len(doubts)), make([]int, len(doubts))
	for c, doubt := range doubts {
		keys[c], places[c] = l.rng.ExpFloat64()/math.Pow(doubt, keenness), c
	}
	slices.SortStableFunc(places, func(a, b int) int { return cmp.Compare(keys[a], keys[b]) })
	drawn := tensor.Cells{Order: pool.Order}
	for _, c := range places {
		drawn.Index = append(drawn.Index, pool.At(c)...)
	}
	return drawn
}

// together picks count candidates one by one, each for what its value would take from the variance at all of them, after
// those before it (Cohn's criterion). covariance says how errors go together. shares says how
// much of the blend's variance each candidate stands for.
func together(pool tensor.Cells, doubts, shares []float64, covariance *mat.Dense, noise float64, count int) tensor.Cells {
	// Each row has a candidate's covariances with those that stand for some, times the roots of their weights.
	standing := slices.DeleteFunc(dense.Indices(pool.Len()), func(c int) bool { return shares[c] == 0 })
	weighted := func(row []float64) (part []float64) {
		for _, c := range standing {
			part = append(part, row[c]*math.Sqrt(shares[c]/(max(covariance.At(c, c), 0)+tiny)))
		}
		return part
	}
	rows, left := make([][]float64, pool.Len()), newRemainder(covariance, noise)
	for c := range rows {
		rows[c] = weighted(covariance.RawRowView(c))
	}
	picked, gains, open := tensor.Cells{Order: pool.Order}, make([]float64, pool.Len()), slices.Clone(doubts)
	column := make([]float64, pool.Len())
	for range count {
		change := weighted(column)
		for c, row := range rows {
			if gains[c] = 0; open[c] != 0 {
				floats.AddScaled(row, -column[c], change)
				gains[c] = floats.Dot(row, row) / (left.variances[c] + noise + tiny)
			}
		}
		best := floats.MaxIdx(gains)
		picked.Index, open[best], column = append(picked.Index, pool.At(best)...), 0, left.observe(best)
	}
	return picked
}

// tiny is the share of the prior variance that rounding hides.
const tiny = 1e-12

// A remainder is what is left of a covariance after values at some candidates.
type remainder struct {
	covariance *mat.Dense
	noise      float64
	variances  []float64
	columns    [][]float64
}

func newRemainder(covariance *mat.Dense, noise float64) *remainder {
	r := &remainder{covariance: covariance, noise: noise}
	for c := range covariance.RawMatrix().Rows {
		r.variances = append(r.variances, max(covariance.At(c, c), 0))
	}
	return r
}

// observe returns the vector whose outer product a value at candidate c takes from the covariance.
func (r *remainder) observe(c int) []float64 {
	column := slices.Clone(r.covariance.RawRowView(c))
	for _, earlier := range r.columns {
		floats.AddScaled(column, -earlier[c], earlier)
	}
	floats.Scale(1/math.Sqrt(r.variances[c]+r.noise+tiny), column)
	for other, part := range column {
		r.variances[other] = max(r.variances[other]-part*part, 0)
	}
	r.columns = append(r.columns, column)
	return column
}

// mostClimbers is more than the corners that a round needs to look into.
const mostClimbers = 64

// climb moves each of some cells uphill in the model's variance, an index at a time:
// the first all the way, and others less far. A corner that holds most of the error can
// be too small for any random cell to meet.
func (l *loop) climb(starts tensor.Cells) (tensor.Cells, error) {
	const tries = 6
	order := starts.Order
	peaks, other := tensor.Cells{Order: order, Index: slices.Clone(starts.Index)}, make([]int32, order)
	for turn := range 2 * order {
		moves := tensor.Cells{Order: order}
		for c := range peaks.Len() {
			k := (turn + c) % order
			for try := range tries {
				l.draw(other, true)
				moves.Index = append(moves.Index, peaks.At(c)...)
				if try > 0 && turn < 2*order/(1+c%3) && k != l.series {
					moves.At(moves.Len() - 1)[k] = []int32{0, int32(l.src.Shape()[k] - 1), other[k]}[min(try-1, 2)]
				}
			}
		}
		doubts, err := l.worth(moves)
		if err != nil {
			return peaks, err
		}
		for c := range peaks.Len() {
			copy(peaks.At(c), moves.At(c*tries+floats.MaxIdx(doubts[c*tries:(c+1)*tries])))
		}
	}
	return peaks, nil
}
