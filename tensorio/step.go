package tensorio

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/axis"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/entries"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/selection"
)

// moves says what the choice of a part and the steps have made of the file's indices.
type moves struct {
	to      [][]int32 // for each mode, each index's new one or −1; nil if they stay
	snapped []bool    // by mode
}

// step applies Step to sorted entries, and adds what it does to m.
func (in *input) step(d *infile.Tensor, o *Options, m *moves) error {
	if len(o.Step) == 0 {
		return nil
	}
	own := *d.Entries
	d.Shape, d.Modes, d.Cells.Index = slices.Clone(d.Shape), slices.Clone(d.Modes), slices.Clone(d.Cells.Index)
	for _, item := range o.Step {
		if err := in.snap(d, item, o.Dates, m); err != nil {
			return fmt.Errorf("`Step`: %w", err)
		}
	}
	return in.merge(d.Entries, o.Duplicates, func(cell []int32, before tensor.Cells, first, second int) error {
		name := func(place int) string {
			return label.CellName(own.Modes, own.Cells.At(occurrence(before, cell, place)))
		}
		return fault.Ambiguous("cells %s and %s fall on one step, with different values; pass `Duplicates` mean, sum or last to merge them, or take a shorter `Step`", name(first), name(second))
	})
}

func (in *input) snap(d *infile.Tensor, item, dates string, m *moves) error {
	at := strings.LastIndexByte(item, '=')
	if at < 0 {
		return fmt.Errorf("%s names no mode; write MODE=STEP, as in time=1h", fault.Quote(item))
	}
	k, err := selection.FindMode(d, item[:at])
	if err != nil {
		return err
	}
	step, err := axis.ParseStep(item[at+1:])
	if err != nil {
		return err
	}
	mode := given.At(d.Modes, k)
	name := label.ModeName(mode, k)
	if m.snapped[k] {
		return fmt.Errorf("%s is given two steps; drop one of them", name)
	} else if len(mode.Labels) == 0 {
		return fmt.Errorf("%s has no labels; give it its numbers or times with `Labels` %d=FILE", name, k)
	}
	a, err := axis.New(mode.Labels, dates)
	var to []int32
	if err == nil {
		mode.Labels, to, err = a.Snap(step)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	entries.Recode(d.Cells, k, to)
	in.Tell("the %d labels of %s were snapped to %d steps of %v", d.Shape[k], name, len(mode.Labels), step)
	d.Shape[k], d.Modes[k], m.snapped[k] = len(mode.Labels), tensor.Mode{Name: mode.Name, Labels: mode.Labels}, true
	if d.ENVI != nil {
		in.Warn("header-dropped", "the ENVI header does not describe the new steps, and no output will have it")
		d.ENVI = nil
	}
	if m.to[k] == nil {
		m.to[k] = to
		return nil
	}
	m.to[k] = slices.Clone(m.to[k])
	for i, place := range m.to[k] {
		if place >= 0 {
			m.to[k][i] = to[place]
		}
	}
	return nil
}

// warnAbsent names the steps that a regular axis lacks, unless the choice of a part took them from the whole.
func (in *input) warnAbsent(d *infile.Tensor, whole []tensor.Mode, o *Options, m *moves) {
	const fewest = 8 // labels that show a rule
	if o.mask || o.Order > 0 || d.Format == infile.Plan || d.Format == infile.Journal || d.Format == infile.ENVI {
		return
	}
	absent := func(mode tensor.Mode) (axis.Step, int) {
		if a, err := axis.New(mode.Labels, o.Dates); err == nil && len(mode.Labels) >= fewest && mode.Interval == "" {
			if step, count, regular := a.Regular(); regular && count <= len(mode.Labels) { // With more absent than present, they are visits.
				return step, count
			}
		}
		return axis.Step{}, 0
	}
	for k, mode := range d.Modes {
		if m.snapped[k] || slices.ContainsFunc(in.Notices, func(n tensor.Notice) bool { return strings.HasSuffix(n.Text, fmt.Sprintf("`Step` %d=1", k)) }) {
			continue
		}
		step, count := absent(mode)
		if count > 0 && m.to[k] != nil {
			_, before := absent(given.At(whole, k))
			count = min(count, before)
		}
		word := mode.Name
		if j, err := selection.FindMode(d, word); err != nil || j != k {
			word = strconv.Itoa(k)
		}
		if count > 0 {
			in.Warn("steps-absent", "%s runs in steps of %v, but lacks %d of them, which get no place and no values; to add them, pass `Step` %s",
				label.ModeName(mode, k), step, count, fault.Argument(word+"="+step.String()))
		}
	}
}
