package tabular

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/entries"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
)

// matrix reads a block as rows × columns. The sides that shape has beyond those are not checked.
func (in input) matrix(b *table.Block, o *Options) (*infile.Tensor, error) {
	m, err := b.Read(o.Shape, o.Decimal, o.Round, &in.Notes)
	if err != nil {
		return nil, err
	}
	if extra := len(o.Shape) - len(m.Shape); o.Shape != nil && !slices.Equal(o.Shape[max(extra, 0):], m.Shape) {
		return nil, fmt.Errorf("the matrix is %v, which does not fit `Shape` %v; leave that out, or correct it", m.Shape, o.Shape)
	}
	for k, mode := range m.Modes {
		words := slices.DeleteFunc(slices.Clone(mode.Labels), table.Typed)
		if len(words) > 0 && 3*len(words) <= len(mode.Labels) && !o.Mask && !o.Choosing {
			in.Warn("label-doubtful", "the %s %s has a name where the others have a number or a date, and was read as data; if it is none, delete it or drop it with `Exclude`",
				[]string{"row", "column"}[min(k, 1)], fault.Quote(words[0]))
		}
	}
	in.LineOf = m.Line
	return &infile.Tensor{Entries: &m.Entries, Format: infile.Matrix, Form: m.Form}, nil
}

// matrixHint returns the end of a message that says how to read a table as a
// matrix, or "" if that would fail.
func matrixHint(source table.Source, o *Options) string {
	b, err := source.Block(nil, o.gaps())
	if err != nil {
		return ""
	}
	widths := []int{b.Width - 1, b.Width}
	if !b.Distinct() {
		widths = widths[1:]
	}
	for _, width := range widths {
		m, err := b.Read([]int{0, width}, o.Decimal, 0, &fault.Notes{})
		if err != nil || len(m.Shape) != 2 {
			continue
		}
		if t, err := source.Table(longWidth, &fault.Notes{}); err == nil && fillsShape(t, m.Shape) {
			return fmt.Sprintf("; for a matrix, pass `Shape` %d,%d", m.Shape[0], m.Shape[1])
		}
	}
	return ""
}

// fillsShape reports whether a table has the rows and columns of shape, with or
// without axes, and is not better read as two named modes and a value.
func fillsShape(t *table.Table, shape tensor.Shape) bool {
	axes, rows := t.Width-shape[1], 0
	if usable, _ := t.Usable(); axes < 0 || axes > 1 || t.Header != nil && len(usable) == longWidth { // What Usable refuses is no long table.
		return false
	}
	if t.Width != longWidth {
		return true
	}
	err := t.Rows(func(table.Row) error { rows++; return nil })
	return err == nil && axes == 0 && rows == shape[0]
}

// A layer is one of the matrices of a folder or a workbook.
type layer struct {
	*tensor.Entries
	source, label string
}

// relay passes on the warnings from reading a layer, but not those that others have drawn.
func (in input) relay(source string, notices []tensor.Notice) {
	const most = 10
	for _, n := range notices {
		if len(in.Notices) < most && !slices.ContainsFunc(in.Notices, func(old tensor.Notice) bool { return strings.HasSuffix(old.Text, n.Text) }) {
			in.Warn(n.Code, "%s: %s", source, n.Text)
		}
	}
}

// alike reports whether two matrices can lie in one stack.
func alike(a, b *tensor.Entries) bool {
	if len(a.Shape) != len(b.Shape) {
		return false
	}
	for k, side := range a.Shape {
		own, other := given.At(a.Modes, k).Labels, given.At(b.Modes, k).Labels
		switch {
		case side == 1 && b.Shape[k] == 1, own == nil && other == nil && side == b.Shape[k]:
		case own == nil || other == nil || !label.Overlap(own, other) && !label.Overlap(label.Bare(own), label.Bare(other)):
			return false
		}
	}
	return true
}

// sortOut returns the largest layer, the sources of those that are alike with
// it, and the layers that are not.
func sortOut(layers []layer) (largest layer, fitting []string, odd []layer) {
	largest = slices.MaxFunc(layers, func(a, b layer) int { return a.Len() - b.Len() })
	for _, l := range layers {
		if alike(l.Entries, largest.Entries) {
			fitting = append(fitting, l.source)
		} else {
			odd = append(odd, l)
		}
	}
	return largest, fitting, odd
}

func unlike(odd, largest layer, remedy string) error {
	return fault.Ambiguous("%s, which is %v, does not have the axes of %s, which is %v; %s", odd.source, odd.Shape, largest.source, largest.Shape, remedy)
}

// stack makes one more mode of layers that are alike, and unites their axes.
func (in input) stack(layers []layer, name string, format string, o *Options) (*infile.Tensor, error) {
	d := &infile.Tensor{Entries: &tensor.Entries{Shape: tensor.Shape{len(layers)}, Modes: []tensor.Mode{{Name: name}}}, Format: format}
	for k := range layers[0].Shape {
		mode, side, err := in.unite(layers, k, o)
		if err != nil {
			return nil, fmt.Errorf("mode %d: %w", k+1, err)
		}
		d.Shape, d.Modes = append(d.Shape, side), append(d.Modes, mode)
	}
	if o.Shape != nil && !slices.Equal(o.Shape, d.Shape) {
		return nil, fmt.Errorf("the matrices make shape %v, not `Shape` %v; correct that", d.Shape, o.Shape)
	}
	d.Cells.Order = len(d.Shape)
	for i, l := range layers {
		for c, v := range l.Values {
			if !math.IsNaN(v) {
				d.Cells.Index, d.Values = append(append(d.Cells.Index, int32(i)), l.Cells.At(c)...), append(d.Values, v)
			}
		}
		for _, limit := range l.Limits {
			limit.Cell = append([]int32{int32(i)}, limit.Cell...)
			d.Limits = append(d.Limits, limit)
		}
		if d.Modes[0].Labels = append(d.Modes[0].Labels, label.Clean(l.label)); limit.CheckEntries(int64(d.Len())) != nil {
			return nil, limit.CheckEntries(int64(d.Len()))
		}
	}
	in.LineOf = nil
	in.Tell("%d matrices, from %s to %s, were stacked as %ss × rows × columns", len(layers), layers[0].source, layers[len(layers)-1].source, name)
	if err := label.CheckDistinct(d.Modes[0].Labels); err != nil {
		return nil, fmt.Errorf("the names of the %ss: %w", name, err)
	}
	return d, d.Shape.Validate()
}

// unite gives mode k of the layers the same indices, and returns that mode.
func (in input) unite(layers []layer, k int, o *Options) (mode tensor.Mode, side int, err error) {
	mode, side = given.At(layers[0].Modes, k), layers[0].Shape[k]
	lists, apart, single := make([]label.List, len(layers)), false, true
	for i, l := range layers {
		lists[i], single = label.List{Source: l.source, Labels: given.At(l.Modes, k).Labels}, single && l.Shape[k] == 1
		apart = apart || mode.Labels == nil || lists[i].Labels == nil || !label.Overlap(mode.Labels, lists[i].Labels)
	}
	if mode.Labels == nil || apart && single { // The one column of a spectrum often bears the sample's name.
		return tensor.Mode{Name: mode.Name}, side, nil
	}
	for i := 0; apart && i < len(lists); i++ {
		lists[i].Labels = label.Bare(lists[i].Labels)
	}
	labels, places, err := label.Union(lists, o.Round, o.Dates, &in.Notes)
	for i, place := range places {
		entries.Recode(layers[i].Cells, k, place)
		for _, l := range layers[i].Limits {
			l.Cell[k] = place[l.Cell[k]]
		}
	}
	return tensor.Mode{Name: mode.Name, Labels: labels}, len(labels), err
}
