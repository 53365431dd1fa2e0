package arrays

import (
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/list"
	"github.com/tensordeli/tensordeli/tensorio/internal/npy"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Variable is an array that has not been read yet.
type Variable struct {
	Name    string
	Shape   tensor.Shape
	Type    string
	Numeric bool
	Texts   func() ([]string, error)  // the elements, as labels
	Floats  func() ([]float64, error) // the numbers, with the last index fastest

	data func(o *Options) (*infile.Tensor, error)
}

// plausible reports whether v could be the data: vectors are not.
func (v Variable) plausible() bool {
	return v.Numeric && !v.vector() && !slices.Contains(v.Shape, 0)
}

func (v Variable) vector() bool {
	long := 0
	for _, n := range v.Shape {
		if n > 1 {
			long++
		}
	}
	return long < 2
}

// Variables are the arrays of one file.
type Variables []Variable

// List returns the arrays of an .npz or .mat file or of a ktensor's text, and nil for any other format.
func List(f *infile.File) (Variables, error) {
	in := input{f}
	switch head := in.Head(); {
	case in.isNPZ(head):
		return in.npzVariables()
	case in.isMAT(head):
		return in.matVariables()
	case denseKind(head) == list.Ktensor:
		return in.ktensorVariables()
	}
	return nil, nil
}

func (all Variables) find(name string) *Variable {
	if i := slices.IndexFunc(all, func(v Variable) bool { return v.Name == name }); i >= 0 {
		return &all[i]
	}
	return nil
}

func (all Variables) where(keep func(Variable) bool) Variables {
	return slices.DeleteFunc(slices.Clone(all), func(v Variable) bool { return !keep(v) })
}

func (all Variables) String() string {
	const most = 20
	if len(all) == 0 {
		return "nothing"
	}
	var parts []string
	for _, v := range all[:min(most, len(all))] {
		parts = append(parts, fmt.Sprintf("%s (%s)", strings.Trim(fault.Quote(v.Name), `"`), strings.TrimSpace(v.Shape.String()+" "+v.Type)))
	}
	if len(all) > most {
		parts = append(parts, fmt.Sprintf("and %d more", len(all)-most))
	}
	return strings.Join(parts, ", ")
}

// choose returns the array that name stands for: itself, or the one plausible
// array inside it, or inside the file if name is empty.
func (all Variables) choose(name string) (*Variable, error) {
	if v := all.find(name); v != nil && name != "" {
		return v, nil
	}
	within := all.where(func(v Variable) bool {
		rest, found := strings.CutPrefix(v.Name, name)
		return name == "" || found && strings.IndexAny(rest, ".{(") == 0
	})
	candidates := within.where(Variable.plausible)
	if series := within.where(func(v Variable) bool { return v.Numeric && v.Shape.Size() > 1 }); len(candidates) == 0 && series.find(dataName) != nil {
		return series.find(dataName), nil
	} else if len(candidates) == 0 && len(series) == 1 {
		return &series[0], nil
	}
	switch {
	case len(candidates) == 1:
		return &candidates[0], nil
	case len(candidates) > 1:
		return nil, fault.Ambiguous("there are several arrays: %v; choose one with `Var`", candidates)
	case len(within) == 0 && name != "":
		return nil, fmt.Errorf("`Var` %s is not in the file, which holds %v", name, all)
	}
	return nil, fmt.Errorf("there is no array of numbers with two or more long sides, only %v; for a single series, name it with `Var`", within)
}

// Read returns the array that Var names, or the only one that could be data.
func (all Variables) Read(o *Options, notes *fault.Notes) (*infile.Tensor, error) {
	v, err := all.choose(o.Var)
	if err != nil {
		return nil, err
	}
	notes.Tell("the array is %v", Variables{*v})
	d, err := v.data(o)
	if err != nil {
		return nil, fmt.Errorf("array %s: %w", fault.Quote(v.Name), err)
	}
	if v.Name == dataName && d.Modes == nil {
		if d.Modes = all.savedModes(v.Shape); d.Single && d.Modes != nil {
			d.Modes = append(d.Modes, tensor.Mode{})
		}
	}
	return d, nil
}

// The names under which Write saves a tensor in an .npz or .mat file.
const (
	dataName  = "data"
	namesName = "mode_names"
)

func labelsName(k int) string { return fmt.Sprint("labels_", k) }

// savedModes returns the names and labels that Write saved beside the data.
// Arrays that do not fit are someone else's and are passed over.
func (all Variables) savedModes(shape tensor.Shape) (modes []tensor.Mode) {
	saved := func(name string, count int) []string {
		v := all.find(name)
		if v == nil || !v.vector() {
			return nil
		}
		texts, err := v.Texts()
		if err != nil || len(texts) != count {
			return nil
		}
		if modes == nil {
			modes = make([]tensor.Mode, len(shape))
		}
		return texts
	}
	for k, name := range saved(namesName, len(shape)) {
		modes[k].Name = name
	}
	for k, side := range shape {
		if labels := saved(labelsName(k), side); labels != nil && label.CheckDistinct(labels) == nil {
			modes[k].Labels, modes[k].Interval = labels, label.IntervalOf(labels)
		}
	}
	return modes
}

func formatAll(values []float64, err error) ([]string, error) {
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = number.Format(v)
	}
	return texts, err
}

// coordinates makes entries from a list kept as arrays. Index k of entry c is
// subs[k*len(values)+c].
func coordinates(sides, subs, values []float64, base int, o *Options) (*tensor.Entries, error) {
	e := &tensor.Entries{Cells: tensor.Cells{Order: len(sides), Index: make([]int32, len(subs))}, Values: values}
	for _, side := range sides {
		e.Shape = append(e.Shape, int(min(side, math.MaxInt32)))
	}
	if err := e.Shape.Validate(); err != nil {
		return nil, err
	}
	if o.Shape != nil && !slices.Equal(o.Shape, e.Shape) {
		return nil, fmt.Errorf("the array has shape %v, which `Shape` %v cannot change; leave it out", e.Shape, o.Shape)
	}
	if len(subs) != len(sides)*len(values) {
		return nil, fmt.Errorf("%d indices do not fit %d values of order %d", len(subs), len(values), len(sides))
	}
	for at, sub := range subs {
		k, c := at/len(values), at%len(values)
		i := sub - float64(base)
		if i != math.Trunc(i) || i < 0 || i >= float64(e.Shape[k]) {
			return nil, fmt.Errorf("index %v is out of range for mode %d, which runs from %d to %d", sub, k, base, e.Shape[k]-1+base)
		}
		e.Cells.Index[c*len(sides)+k] = int32(i)
	}
	gaps := o.gaps()
	for c, v := range values {
		if gaps.Value(v) {
			values[c] = math.NaN()
		}
	}
	return e, nil
}

// labels returns the named vector, or the only one of the right length.
func (all Variables) labels(name string, side int) ([]string, error) {
	fitting := all.where(func(v Variable) bool {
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
	return fitting[0].Texts()
}

// Labels returns the vector of that name, or the only one of side elements. It
// reports false for a file that holds no arrays.
func Labels(f *infile.File, name string, side int) (labels []string, ok bool, err error) {
	all, err := List(f)
	if in := (input{f}); err == nil && all == nil && in.isNPY(in.Head()) {
		var file *npy.File
		if file, err = npy.Open(in.SectionReader); err == nil {
			name, all = "labels", Variables{in.npyVariable(npy.Member{Name: "labels", File: file})}
		}
	}
	if err != nil || all == nil {
		return nil, err != nil, err
	}
	labels, err = all.labels(name, side)
	return labels, true, err
}

// savedTexts yields the arrays of mode names and labels that go beside the data.
func savedTexts(modes []tensor.Mode) iter.Seq2[string, []string] {
	return func(yield func(string, []string) bool) {
		var names []string
		for k, mode := range modes {
			if names = append(names, mode.Name); len(mode.Labels) > 0 && !yield(labelsName(k), mode.Labels) {
				return
			}
		}
		if slices.ContainsFunc(names, func(name string) bool { return name != "" }) {
			yield(namesName, names)
		}
	}
}
