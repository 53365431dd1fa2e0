package tensorio

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/npy"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
	"github.com/tensordeli/tensordeli/tensorio/internal/text"
)

// describe applies Modes, Labels and Round.
func (in *input) describe(d *Data, o *Options) error {
	order := len(d.Shape)
	if len(o.Modes) > 0 && d.Format != Table && d.Format != Plan {
		if len(o.Modes) != order {
			return fmt.Errorf("`Modes` has %d names, but shape %v has %d modes", len(o.Modes), d.Shape, order)
		}
		for k, name := range o.Modes {
			setMode(&d.Modes, order, k, renamed(d.Modes, k, name))
		}
	}
	for _, k := range slices.Sorted(maps.Keys(o.Labels)) {
		if k < 0 || k >= order {
			return fmt.Errorf("`Labels` names mode %d, but the modes run from 0 to %d", k, order-1)
		}
		path, name := splitVar(o.Labels[k])
		mode, err := withInput(path, func(source *input) (tensor.Mode, error) { return source.mode(name, o.Encoding, d.Shape[k], d.loose) })
		if err != nil {
			return fmt.Errorf("`Labels` %d: %w", k, err)
		}
		in.sources = append(in.sources, path)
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
		setMode(&d.Modes, order, k, mode)
		in.Tell("mode %d has its labels from %s", k, o.Labels[k])
	}
	return in.roundLabels(d, o.Round)
}

// renamed returns mode k under another name.
func renamed(modes []tensor.Mode, k int, name string) tensor.Mode {
	mode := given.At(modes, k)
	mode.Name = name
	return mode
}

// roundLabels applies Round where reading has not. The names of files and sheets stay.
func (in *input) roundLabels(d *Data, step float64) error {
	mentioned := false // a mode that was rounded or warned of
	for k, mode := range d.Modes {
		if step == 0 || k == 0 && (d.Format == Folder || d.Format == Workbook) {
			continue
		}
		mentioned = mentioned || mode.Numbers() != nil
		if date.Parse(mode.Labels).Read("", 0) != nil {
			in.Warn("setting-unused", "`Round` has no effect on the dates of %s", modeName(mode, k))
			mentioned = true
		}
		if d.Modes[k].Labels = label.Round(mode.Labels, step); mode.Interval == tensor.Logarithmic && slices.Contains(d.Modes[k].Numbers(), 0) {
			d.Modes[k].Interval = ""
		}
		if err := checkDistinct(d.Modes[k].Labels); err != nil {
			return fmt.Errorf("`Round` %v gives two indices of %s the same label; take a finer step", step, modeName(mode, k))
		}
	}
	if step != 0 && !mentioned {
		in.Warn("setting-unused", "`Round` has no effect, since no mode has numbers for labels")
	}
	return nil
}

// mode reads the labels for side indices, or for more if the side is loose.
func (in *input) mode(name, encoding string, side int, loose bool) (mode tensor.Mode, err error) {
	all, err := in.variables()
	switch {
	case err != nil:
	case all != nil:
		mode.Labels, err = all.labels(name, side)
	case in.isNPY(text.Head(in.SectionReader)):
		var f *npy.File
		if f, err = npy.Open(in.SectionReader); err == nil {
			mode.Labels, err = variables{in.npyVariable(npy.Member{Name: "labels", File: f})}.labels("labels", side)
		}
	default:
		mode, err = in.textLabels(side, encoding)
	}
	if err != nil {
		return mode, err
	}
	if n := len(mode.Labels); n < side || n > side && !loose {
		return mode, fmt.Errorf("there are %d labels for %d indices; give one label for each", n, side)
	}
	mode.Labels = cleaned(mode.Labels)
	return mode, checkDistinct(mode.Labels)
}

func cleaned(texts []string) []string {
	labels := make([]string, len(texts))
	for i, text := range texts {
		labels[i] = label.Clean(text)
	}
	return labels
}

// labels returns the named vector, or the only one of the right length.
func (all variables) labels(name string, side int) ([]string, error) {
	fitting := all.where(func(v variable) bool {
		return v.Name == name || name == "" && v.vector() && v.Shape.Size() == float64(side)
	})
	switch {
	case len(fitting) == 0:
		return nil, fmt.Errorf("no vector of %d labels was found among %v", side, all)
	case len(fitting) > 1:
		return nil, fault.Ambiguous("there are several vectors of %d labels: %v; write FILE:NAME to choose one", side, fitting)
	case !fitting[0].vector():
		return nil, fmt.Errorf("%v is no vector", fitting)
	}
	return fitting[0].texts()
}

func checkDistinct(labels []string) error {
	seen := make(map[string]int, len(labels))
	for i, text := range labels {
		if strings.TrimSpace(text) == "" {
			return errors.New("a label is empty; give each index one of its own")
		}
		if first, found := seen[text]; found {
			return fmt.Errorf("indices %d and %d have the same label %s; give each one of its own", first, i, fault.Quote(text))
		}
		seen[text] = i
	}
	return nil
}

// textLabels reads labels that stand one on a line, or all in one row, or in
// a column beside their indices. One more than side is a header with the mode's name.
func (in *input) textLabels(side int, encoding string) (mode tensor.Mode, err error) {
	source, err := in.source(&Options{Encoding: encoding})
	if err != nil {
		return mode, err
	}
	if mode.Labels, err = table.Vector(source.Text); err != nil {
		return mode, err
	}
	if len(mode.Labels) == side+1 && !table.Typed(mode.Labels[0]) {
		mode.Name, mode.Labels = mode.Labels[0], mode.Labels[1:]
	}
	return mode, nil
}
