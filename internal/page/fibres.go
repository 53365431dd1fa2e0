package page

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/tensor"
)

// A fibre holds the model and the data at some places along an axis. NaN stands for what is not there.
type fibre struct {
	cell                  []int32 // with 0 in the axis's mode
	places                []int
	values, stds, entries []float64
	// doubt ranks it among the others.
	doubt float64
}

// filled reports whether the model stands in for an entry at its place j.
func (f *fibre) filled(j int) bool { return drawable(f.values[j]) && !drawable(f.entries[j]) }

// part returns the fibre at its places from first up to end.
func (f *fibre) part(first, end int) *fibre {
	return &fibre{cell: f.cell, places: f.places[first:end], values: f.values[first:end], stds: f.stds[first:end], entries: f.entries[first:end]}
}

// longestGap returns where the longest run of fills starts, and its length.
func (f *fibre) longestGap() (start, length int) {
	run := 0
	for j := range f.places {
		if run++; !f.filled(j) {
			run = 0
		} else if run >= length {
			start, length = j+1-run, run
		}
	}
	return start, length
}

// cellsAfforded returns at how many cells m gives its deviation in about a second.
func cellsAfforded(m *tensor.Model) int {
	const steps, most = 1 << 31, 1 << 19
	_, cost := costs(m)
	if m.Variance != nil && !tabulated(m) {
		cost += float64(len(m.Variance.Draws) * m.Rank() * len(m.Factors) * len(m.Factors))
	}
	return int(min(steps/cost, most))
}

// readFibres returns those through some cells, each at no more than so many places, in the data's units.
func (d *drawing) readFibres(axis *modeAxis, through [][]int32, most int) ([]*fibre, error) {
	stride := (axis.side() + most - 1) / most
	var places []int
	for place := 0; place < axis.side(); place += stride {
		places = append(places, place)
	}
	fibres, byKey := make([]*fibre, len(through)), map[uint64]*fibre{}
	for n, cell := range through {
		cells, nothing := tensor.Cells{Order: len(cell)}, slices.Repeat([]float64{math.NaN()}, len(places))
		for j, place := range places {
			cells.Index = append(cells.Index, cell...)
			cells.At(j)[axis.mode] = axis.indices[place]
		}
		f := &fibre{cell: cell, places: places, stds: nothing, entries: slices.Clone(nothing)}
		var err error
		if f.values, err = d.plain.Predict(cells); err == nil && d.plain.HasStd() {
			f.stds, err = d.plain.Std(cells)
		}
		if err != nil {
			return nil, err
		}
		fibres[n], byKey[fibreKey(cell, axis.mode)] = f, f
	}
	for c := range d.plainData.Len() {
		cell := d.plainData.Cells.At(c)
		if place := int(axis.places[cell[axis.mode]]); place >= 0 && place%stride == 0 {
			if f := byKey[fibreKey(cell, axis.mode)]; f != nil {
				f.entries[place/stride] = d.plainData.Values[c]
			}
		}
	}
	return fibres, nil
}

// fibreKey hashes a cell without its index in mode k.
func fibreKey(cell []int32, k int) (key uint64) {
	const odd = 0x9e3779b97f4a7c15
	for mode, i := range cell {
		if mode != k {
			key = (key + uint64(i)) * odd
		}
	}
	return key
}

// someFibres returns a cell of each fibre along mode k, or of a sample if there are more than so many. It also counts them all.
func (d *drawing) someFibres(k, most int) (through [][]int32, all float64) {
	others := slices.Delete(slices.Clone(d.axes), k, k+1)
	all = 1
	for _, a := range others {
		all *= float64(a.side())
	}
	rng, taken := rand.New(rand.NewPCG(0, 0)), map[uint64]bool{}
	for n := range int(min(all, float64(most))) {
		cell := make([]int32, len(d.axes))
		for _, a := range slices.Backward(others) {
			if cell[a.mode], n = a.indices[n%a.side()], n/a.side(); all > float64(most) {
				cell[a.mode] = a.indices[rng.IntN(a.side())]
			}
		}
		if all > float64(most) && d.plainData.Len() > 0 { // Most fibres of a sparse tensor are empty.
			copy(cell, d.plainData.Cells.At(rng.IntN(d.plainData.Len())))
			cell[k] = 0
		}
		if key := fibreKey(cell, k); !taken[key] {
			through, taken[key] = append(through, cell), true
		}
	}
	return through, all
}

// rankFibres returns those that have values, the surest first. A fibre's doubt is the root mean square of its standard
// deviations, in which an entry counts for next to nothing. Without those it is that of its residuals.
// If relative is set, it is in units of the fibre's own spread.
func rankFibres(fibres []*fibre, relative bool) (ranked []*fibre) {
	const measured = 1e-3 // This ranks the fibres that have no gaps.
	for _, f := range fibres {
		var values, doubts []float64
		for j, v := range f.values {
			doubt := f.stds[j]
			if !drawable(doubt) {
				doubt = v - f.entries[j]
			} else if !f.filled(j) {
				doubt *= measured
			}
			if drawable(v) {
				values = append(values, v)
			}
			if drawable(doubt) {
				doubts = append(doubts, doubt)
			}
		}
		if values == nil {
			continue
		}
		f.doubt = floats.Norm(doubts, 2) / math.Sqrt(float64(max(len(doubts), 1)))
		if spread := stat.PopStdDev(values, nil); relative && spread > 0 {
			f.doubt /= spread
		}
		ranked = append(ranked, f)
	}
	slices.SortStableFunc(ranked, func(a, b *fibre) int { return cmp.Compare(a.doubt, b.doubt) })
	return ranked
}

// chooseFibres returns a few typical ones of those that are ranked, and as many of the worst. If the last mode
// has some variables, each has a typical one instead.
func chooseFibres(ranked []*fibre, few, variables int) (typical, worst []*fibre) {
	if len(ranked) <= 2*few {
		return ranked, nil
	}
	rest, worst := ranked[:len(ranked)-few], slices.Clone(ranked[len(ranked)-few:])
	slices.Reverse(worst)
	if variables == 0 || variables > maxVariables {
		for n := range few {
			typical = append(typical, rest[(n+1)*len(rest)/(few+1)])
		}
		return typical, worst
	}
	for i := range int32(variables) {
		if own := slices.DeleteFunc(slices.Clone(rest), func(f *fibre) bool { return f.cell[len(f.cell)-1] != i }); len(own) > 0 {
			typical = append(typical, own[len(own)/2])
		}
	}
	return typical, worst
}
