package tensorio

import (
	"fmt"
	"maps"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/arrays"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/tabular"
)

// describe applies Modes, Labels and Round.
func (in *input) describe(d *infile.Tensor, o *Options) error {
	order := len(d.Shape)
	if len(o.Modes) > 0 && d.Format != infile.Table && d.Format != infile.Plan {
		if len(o.Modes) != order && (!d.Single || len(o.Modes) > order) {
			return fmt.Errorf("`Modes` has %d names, but shape %v has %d modes", len(o.Modes), d.Shape, order)
		}
		for k, name := range o.Modes {
			label.SetMode(&d.Modes, order, k, label.Renamed(d.Modes, k, name))
		}
	}
	for _, k := range slices.Sorted(maps.Keys(o.Labels)) {
		if k < 0 || k >= order {
			return fmt.Errorf("`Labels` names mode %d, but the modes run from 0 to %d", k, order-1)
		}
		path, name := splitVar(o.Labels[k])
		mode, err := withInput(path, func(source *input) (tensor.Mode, error) { return source.mode(name, o.Encoding, d.Shape[k], d.Loose) })
		if err != nil {
			return fmt.Errorf("`Labels` %d: %w", k, err)
		}
		in.Sources = append(in.Sources, path)
		if mode.Name != "" {
			in.Warn("labels-named", "%s has one line more than mode %d has indices, so %s was taken for the mode's name", path, k, fault.Quote(mode.Name))
		}
		if mode.Name == "" || len(o.Modes) > 0 {
			mode.Name = given.At(d.Modes, k).Name
		}
		if len(mode.Labels) > d.Shape[k] {
			in.Warn("labels-extend", "%s has %d labels, but mode %d has entries only up to index %d; the other indices were added as gaps", path, len(mode.Labels), k, d.Shape[k]-1)
			d.Shape[k] = len(mode.Labels)
		}
		label.SetMode(&d.Modes, order, k, mode)
		in.Tell("mode %d has its labels from %s", k, o.Labels[k])
	}
	return in.roundLabels(d, o.Round)
}

// roundLabels applies Round where reading has not. The names of files and sheets stay.
func (in *input) roundLabels(d *infile.Tensor, step float64) error {
	mentioned := false // a mode that was rounded or warned of
	for k, mode := range d.Modes {
		if step == 0 || k == 0 && (d.Format == infile.Folder || d.Format == infile.Workbook) {
			continue
		}
		mentioned = mentioned || mode.Numbers() != nil
		if date.Parse(mode.Labels).Read("", 0) != nil {
			in.Warn("setting-unused", "`Round` has no effect on the dates of %s", label.ModeName(mode, k))
			mentioned = true
		}
		if d.Modes[k].Labels = label.Round(mode.Labels, step); mode.Interval == tensor.Logarithmic && slices.Contains(d.Modes[k].Numbers(), 0) {
			d.Modes[k].Interval = ""
		}
		if err := label.CheckDistinct(d.Modes[k].Labels); err != nil {
			return fmt.Errorf("`Round` %v gives two indices of %s the same label; take a finer step", step, label.ModeName(mode, k))
		}
	}
	if step != 0 && !mentioned {
		in.Warn("setting-unused", "`Round` has no effect, since no mode has numbers for labels")
	}
	return nil
}

// mode reads the labels for side indices, or for more if the side is loose.
func (in *input) mode(name, encoding string, side int, loose bool) (mode tensor.Mode, err error) {
	var isArray bool
	if mode.Labels, isArray, err = arrays.Labels(in.File, name, side); !isArray {
		mode, err = tabular.Labels(in.File, side, encoding)
	}
	if err != nil {
		return mode, err
	}
	if n := len(mode.Labels); n < side || n > side && !loose {
		return mode, fmt.Errorf("there are %d labels for %d indices; give one label for each", n, side)
	}
	mode.Labels = label.Cleaned(mode.Labels)
	return mode, label.CheckDistinct(mode.Labels)
}
