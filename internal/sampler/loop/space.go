package loop

import (
	"slices"

	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/internal/sampler"
	"github.com/tensordeli/tensordeli/tensor"
)

// A space is where the fit takes place. It has the oracle's indices, and further ones for the numbers of earlier runs.
type space struct {
	// data holds those runs, on the space's shape and modes.
	data *tensor.Entries
	// places has, for each mode that has gained indices, the space's index for each of the oracle's.
	places [][]int32
	// series is the mode along which one run has length cells, or −1.
	series, length int
}

// newSpace needs earlier runs whose labels are the oracle's, but in the modes where both are numbers.
func newSpace(shape tensor.Shape, o sampler.Options) *space {
	s := &space{data: &tensor.Entries{Shape: slices.Clone(shape), Modes: slices.Clone(o.Modes), Cells: tensor.Cells{Order: len(shape)}}, places: make([][]int32, len(shape)), series: -1, length: 1}
	if o.Series != nil {
		s.series, s.length = *o.Series, shape[*o.Series]
	}
	if o.Data == nil {
		return s
	}
	s.data.Cells.Index, s.data.Values = slices.Clone(o.Data.Cells.Index), o.Data.Values
	for k, mode := range o.Data.Modes {
		if len(o.Modes) > 0 && !slices.Equal(mode.Labels, o.Modes[k].Labels) {
			s.merge(k, mode)
		}
	}
	return s
}

// merge gives mode k the numbers of the earlier runs' mode too, rising.
func (s *space) merge(k int, earlier tensor.Mode) {
	own := s.data.Modes[k]
	all := runs.Union(own, earlier)
	s.places[k], s.data.Shape[k], s.data.Modes[k] = runs.Places(own, all), len(all.Labels), all
	for c, places := 0, runs.Places(earlier, all); c < s.data.Len(); c++ {
		s.data.Cells.At(c)[k] = places[s.data.Cells.At(c)[k]]
	}
}

// place returns the space's cells for some of the oracle's.
func (s *space) place(cells tensor.Cells) tensor.Cells {
	if !slices.ContainsFunc(s.places, func(places []int32) bool { return places != nil }) {
		return cells
	}
	placed := tensor.Cells{Order: cells.Order, Index: slices.Clone(cells.Index)}
	for k, places := range s.places {
		for at := k; at < len(placed.Index) && places != nil; at += cells.Order {
			placed.Index[at] = places[placed.Index[at]]
		}
	}
	return placed
}

// entries returns the earlier runs that have a value, followed by some entries of the oracle.
func (s *space) entries(e *tensor.Entries) *tensor.Entries {
	if s.data.Len() == 0 {
		return &tensor.Entries{Shape: s.data.Shape, Modes: s.data.Modes, Cells: s.place(e.Cells), Values: e.Values}
	}
	all := s.data.Select(func(c int) bool { return s.data.Values[c] == s.data.Values[c] })
	all.Cells.Index, all.Values = append(all.Cells.Index, s.place(e.Cells).Index...), append(all.Values, e.Values...)
	return all
}

// exists returns a function that passes the space's cells which lie within the oracle's ranges and in r, or nil for all.
func (s *space) exists(r *region) func(cell []int32) bool {
	lowest, highest, wider := make([]int32, len(s.places)), make([]int32, len(s.places)), false
	for k, places := range s.places {
		if highest[k] = int32(s.data.Shape[k] - 1); places != nil {
			wider = wider || slices.Min(places) > 0 || slices.Max(places) < highest[k]
			lowest[k], highest[k] = slices.Min(places), slices.Max(places)
		}
	}
	if r == nil && !wider {
		return nil
	}
	return func(cell []int32) bool {
		for k, i := range cell {
			if i < lowest[k] || i > highest[k] {
				return false
			}
		}
		return r.has(cell)
	}
}
