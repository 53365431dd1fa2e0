package tensorio

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/list"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/text"
)

// Variable describes one array of an .npz or .mat file.
type Variable struct {
	Name  string       `json:"name"` // as Options.Var takes it
	Shape tensor.Shape `json:"shape"`
	Type  string       `json:"type"`
}

// Variables lists the arrays of an .npz or .mat file, those inside structs
// and objects included. It returns nil for any other format.
func Variables(path string) ([]Variable, error) {
	if isFolder(path) {
		return nil, nil
	}
	return withInput(path, func(in *input) (found []Variable, err error) {
		all, err := in.variables()
		for _, v := range all {
			found = append(found, v.Variable)
		}
		return found, err
	})
}

// variable is an array that has not been read yet.
type variable struct {
	Variable
	numeric bool
	data    func(o *Options) (*Data, error)
	texts   func() ([]string, error)  // the elements, as labels
	floats  func() ([]float64, error) // the numbers, with the last index fastest
}

// plausible reports whether v could be the data: vectors are not.
func (v variable) plausible() bool {
	return v.numeric && !v.vector() && !slices.Contains(v.Shape, 0)
}

func (v variable) vector() bool {
	long := 0
	for _, n := range v.Shape {
		if n > 1 {
			long++
		}
	}
	return long < 2
}

type variables []variable

func (in *input) variables() (variables, error) {
	switch head := text.Head(in.SectionReader); {
	case in.isNPZ(head):
		return in.npzVariables()
	case in.isMAT(head):
		return in.matVariables()
	case denseKind(head) == list.Ktensor:
		return in.ktensorVariables()
	}
	return nil, nil
}

func (all variables) find(name string) *variable {
	if i := slices.IndexFunc(all, func(v variable) bool { return v.Name == name }); i >= 0 {
		return &all[i]
	}
	return nil
}

func (all variables) where(keep func(variable) bool) variables {
	return slices.DeleteFunc(slices.Clone(all), func(v variable) bool { return !keep(v) })
}

func (all variables) String() string {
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
func (all variables) choose(name string) (*variable, error) {
	if v := all.find(name); v != nil && name != "" {
		return v, nil
	}
	within := all.where(func(v variable) bool {
		rest, found := strings.CutPrefix(v.Name, name)
		return name == "" || found && strings.IndexAny(rest, ".{(") == 0
	})
	switch candidates := within.where(variable.plausible); {
	case len(candidates) == 1:
		return &candidates[0], nil
	case len(candidates) > 1:
		return nil, fault.Ambiguous("there are several arrays: %v; choose one with `Var`", candidates)
	case len(within) == 0 && name != "":
		return nil, fmt.Errorf("`Var` %s is not in the file, which holds %v", name, all)
	}
	return nil, fmt.Errorf("there is no array of numbers with two or more long sides, only %v", within)
}

func readVariable(in *input, o *Options) (*Data, error) {
	all, err := in.variables()
	if err != nil {
		return nil, err
	}
	if o.Var == "" && all.holdModel() {
		return nil, errors.New("this is a model, and data is needed here; to read one of its arrays as data, name it with `Var`")
	}
	v, err := all.choose(o.Var)
	if err != nil {
		return nil, err
	}
	in.Tell("the array is %v", variables{*v})
	d, err := v.data(o)
	if err != nil {
		return nil, fmt.Errorf("array %s: %w", fault.Quote(v.Name), err)
	}
	if v.Name == dataName && d.Modes == nil {
		d.Modes = all.savedModes(d.Shape)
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
func (all variables) savedModes(shape tensor.Shape) (modes []tensor.Mode) {
	saved := func(name string, count int) []string {
		v := all.find(name)
		if v == nil || !v.vector() {
			return nil
		}
		texts, err := v.texts()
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
		if labels := saved(labelsName(k), side); labels != nil && checkDistinct(labels) == nil {
			modes[k].Labels, modes[k].Interval = labels, intervalOf(labels)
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
