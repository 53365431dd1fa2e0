// Package selection chooses a part of a tensor by labels, masks and scatter, and
// looks in that part for numbers that stand for gaps.
package selection

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/base/marker"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/entries"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Options are those of package tensorio that choose a part. All refer to the whole tensor.
type Options struct {
	Select, Exclude []string
	Dates           string
	Masks           []Mask
	Scatter         *Scatter
}

// Scatter names the modes of a fluorescence spectrum, and the width of its scatter.
type Scatter struct {
	Emission, Excitation string
	Width                float64
}

// Part is what the options choose of a tensor.
type Part struct {
	kept   [][]int32 // each mode's indices, rising; nil for all of them
	place  [][]int32 // each index's position in kept, or −1
	covers []*cover
}

// A cover makes gaps of some cells.
type cover struct {
	setting, opposite string
	hides             func(cell []int32) bool
	hidden            marker.Span
}

// Choose applies the options to the shape and the modes of d.
func Choose(d *infile.Tensor, o *Options, notes *fault.Notes) (*Part, error) {
	p := &Part{kept: make([][]int32, len(d.Shape)), place: make([][]int32, len(d.Shape))}
	if err := p.choose(d, o); err != nil {
		return nil, err
	}
	for k, kept := range p.kept {
		if kept != nil {
			notes.Tell("%d of the %d indices of %s were kept", len(kept), d.Shape[k], label.ModeName(given.At(d.Modes, k), k))
		}
	}
	p.warnExcluded(d, notes)
	for _, m := range o.Masks {
		c, err := m.cover(d.Entries, o.Dates)
		if err != nil {
			return nil, err
		}
		p.covers = append(p.covers, c)
	}
	if o.Scatter != nil {
		hides, err := o.Scatter.test(d)
		if err != nil {
			return nil, fmt.Errorf("`Scatter`: %w", err)
		}
		p.covers = append(p.covers, &cover{setting: "`Scatter`", hides: hides})
	}
	return p, nil
}

func (p *Part) choose(d *infile.Tensor, o *Options) error {
	selected, err := named(d, o.Select, o.Dates)
	if err != nil {
		return fmt.Errorf("`Select`: %w", err)
	}
	excluded, err := named(d, o.Exclude, o.Dates)
	if err != nil {
		return fmt.Errorf("`Exclude`: %w", err)
	}
	for k, side := range d.Shape {
		if selected[k] == nil && excluded[k] == nil {
			continue
		}
		var kept []int32
		for i := range side {
			if (selected[k] == nil || selected[k][i]) && (excluded[k] == nil || !excluded[k][i]) {
				kept = append(kept, int32(i))
			}
		}
		if kept == nil {
			return fmt.Errorf("`Exclude` leaves no index of %s; exclude fewer", label.ModeName(given.At(d.Modes, k), k))
		}
		if len(kept) < side {
			p.kept[k], p.place[k] = kept, invert(kept, side)
		}
	}
	return nil
}

// named returns for each mode which of its indices the items name, or nil.
func named(d *infile.Tensor, items []string, dates string) ([][]bool, error) {
	named := make([][]bool, len(d.Shape))
	for _, item := range items {
		word, list, found := strings.Cut(item, "=")
		if !found {
			return nil, fmt.Errorf("%s names no mode; write MODE=a,b or MODE=LO:HI", fault.Quote(item))
		}
		k, err := FindMode(d, word)
		if err != nil {
			return nil, err
		}
		indices, err := label.Pick(list, given.At(d.Modes, k).Labels, d.Shape[k], dates)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", label.ModeName(given.At(d.Modes, k), k), err)
		}
		if named[k] == nil {
			named[k] = make([]bool, d.Shape[k])
		}
		for _, i := range indices {
			named[k][i] = true
		}
	}
	return named, nil
}

// FindMode returns the mode with that number or name.
func FindMode(d *infile.Tensor, word string) (int, error) {
	word = label.Clean(word)
	if k, err := strconv.Atoi(word); err == nil && k >= 0 && k < len(d.Shape) {
		return k, nil
	}
	names := make([]string, len(d.Modes))
	for k, mode := range d.Modes {
		names[k] = mode.Name
	}
	k := slices.Index(names, word)
	if k < 0 {
		k = slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, word) })
	}
	if k >= 0 && word != "" {
		return k, nil
	}
	remedy := fmt.Sprintf("give a number from 0 to %d", len(d.Shape)-1)
	if names = slices.DeleteFunc(names, func(name string) bool { return name == "" }); len(names) > 0 {
		remedy += ", or one of " + fault.Some(names)
	}
	return 0, fmt.Errorf("there is no mode %s; %s", fault.Quote(word), remedy)
}

// test returns the test for a cell of d that lies in the scatter.
func (s *Scatter) test(d *infile.Tensor) (func(cell []int32) bool, error) {
	var modes [2]int
	var lengths [2][]float64
	for j, word := range []string{s.Emission, s.Excitation} {
		k, err := FindMode(d, word)
		if err != nil {
			return nil, err
		}
		if modes[j], lengths[j] = k, number.All(given.At(d.Modes, k).Labels); lengths[j] == nil {
			return nil, fmt.Errorf("%s needs wavelengths as its labels; give them with `Labels` %d=FILE", label.ModeName(given.At(d.Modes, k), k), k)
		}
	}
	if modes[0] == modes[1] {
		return nil, fmt.Errorf("emission and excitation are both mode %d; name two modes", modes[0])
	}
	return func(cell []int32) bool {
		emission, excitation := lengths[0][cell[modes[0]]], lengths[1][cell[modes[1]]]
		return emission < excitation+s.Width || math.Abs(emission-2*excitation) <= s.Width
	}, nil
}

// side returns how many indices mode k of the given shape keeps.
func (p *Part) side(k int, shape tensor.Shape) int { return cmp.Or(len(p.kept[k]), shape[k]) }

// index returns the one that is kept at place j of mode k.
func (p *Part) index(k, j int) int32 {
	if p.kept[k] == nil {
		return int32(j)
	}
	return p.kept[k][j]
}

func (p *Part) holds(cell []int32) bool {
	for k, place := range p.place {
		if place != nil && place[cell[k]] < 0 {
			return false
		}
	}
	return true
}

func (p *Part) cropped() bool {
	return slices.ContainsFunc(p.kept, func(kept []int32) bool { return kept != nil })
}

// Hides reports whether a mask or the scatter makes a gap of a cell of the whole tensor.
func (p *Part) Hides(cell []int32) bool { return p.hider(cell) != nil }

// hider returns the first cover that makes a gap of a cell, or nil.
func (p *Part) hider(cell []int32) *cover {
	for _, c := range p.covers {
		if c.hides(cell) {
			return c
		}
	}
	return nil
}

// Blank makes NaN of the values that are not chosen. Every entry keeps its
// position, by which its line is known.
func (p *Part) Blank(e *tensor.Entries, notes *fault.Notes) {
	if len(p.covers) == 0 && !p.cropped() {
		return
	}
	e.Limits = slices.DeleteFunc(e.Limits, func(l tensor.Limit) bool { return p.Hides(l.Cell) })
	var left marker.Span
	for i, v := range e.Values {
		if cell := e.Cells.At(i); math.IsNaN(v) || !p.holds(cell) {
			e.Values[i] = math.NaN()
		} else if c := p.hider(cell); c != nil {
			e.Values[i] = math.NaN()
			c.hidden.Add(v)
		} else {
			left.Add(v)
		}
	}
	for _, c := range p.covers {
		notes.Tell("%s left out %d entries", c.setting, c.hidden.Count)
		if c.opposite != "" && left.Low == left.High && left.Count != 1 && c.hidden.Low < c.hidden.High {
			notes.Warn("mask-inverted", "%s leaves out all the values that vary, so it looks inverted; if it is, pass the file as %s instead", c.setting, c.opposite)
		}
	}
}

// Crop drops the indices that are not kept. The entries stay in order.
func (p *Part) Crop(d *infile.Tensor, notes *fault.Notes) {
	if !p.cropped() {
		return
	}
	entries.Retain(d.Entries, func(i int) bool { return p.holds(d.Cells.At(i)) })
	d.Shape, d.Modes, d.ENVI = slices.Clone(d.Shape), slices.Clone(d.Modes), d.ENVI.Crop(p.kept, notes)
	for k, kept := range p.kept {
		if kept == nil {
			continue
		}
		entries.Recode(d.Cells, k, p.place[k])
		mode := given.At(d.Modes, k)
		labels := make([]string, len(kept))
		for at, i := range kept {
			labels[at] = label.At(mode.Labels, i)
		}
		d.Shape[k] = len(kept)
		if mode.Labels = labels; len(kept) < 2 || int(kept[len(kept)-1]-kept[0]) >= len(kept) {
			mode.Interval = "" // Only a run of its points is an interval again.
		}
		label.SetMode(&d.Modes, len(d.Shape), k, mode)
	}
}

// Places returns for each mode the place of each index in the part, or −1. It is nil for a mode that keeps all.
func (p *Part) Places() [][]int32 { return slices.Clone(p.place) }

// Source returns the cells of the whole tensor that those of the part stand for.
func (p *Part) Source(cells tensor.Cells) tensor.Cells {
	cells.Index = slices.Clone(cells.Index)
	for k, kept := range p.kept {
		if kept != nil {
			entries.Recode(cells, k, kept)
		}
	}
	return cells
}

// warnExcluded names the indices that are kept against the file's advice, as
// the setting that would drop them.
func (p *Part) warnExcluded(d *infile.Tensor, notes *fault.Notes) {
	for _, x := range d.Excluded {
		mode, place := given.At(d.Modes, x.Mode), p.place[x.Mode]
		indices := slices.DeleteFunc(x.Indices, func(i int32) bool { return place != nil && place[i] < 0 })
		if len(indices) == 0 {
			continue
		}
		word := mode.Name
		if k, err := FindMode(d, word); err != nil || k != x.Mode || strings.Contains(word, "=") {
			word = strconv.Itoa(x.Mode)
		}
		notes.Warn(x.Code, "%s %d of the %d indices of %s, but they were read; to drop them, pass `Exclude` %s",
			x.Reason, len(indices), d.Shape[x.Mode], label.ModeName(mode, x.Mode), fault.Argument(word+"="+label.Spell(indices, mode.Labels)))
	}
}
