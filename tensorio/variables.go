package tensorio

import (
	"errors"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/arrays"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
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
	if infile.IsFolder(path) {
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

// variable is an array of a file that may hold a model.
type variable struct {
	Variable
	numeric bool
	texts   func() ([]string, error)
	floats  func() ([]float64, error)
}

type variables []variable

func (in *input) variables() (variables, error) {
	all, err := arrays.List(in.File)
	return variablesOf(all), err
}

func variablesOf(list arrays.Variables) (all variables) {
	for _, v := range list {
		all = append(all, variable{Variable{v.Name, v.Shape, v.Type}, v.Numeric, v.Texts, v.Floats})
	}
	return all
}

func (all variables) find(name string) *variable {
	if found := all.where(func(v variable) bool { return v.Name == name }); found != nil {
		return &found[0]
	}
	return nil
}

func (all variables) where(keep func(variable) bool) (kept variables) {
	for _, v := range all {
		if keep(v) {
			kept = append(kept, v)
		}
	}
	return kept
}

// readVariable reads one array of an .npz or .mat file.
func (in *input) readVariable(o *Options) (*infile.Tensor, error) {
	all, err := arrays.List(in.File)
	if err != nil {
		return nil, err
	}
	if o.Var == "" && variablesOf(all).holdModel() {
		return nil, errors.New("this is a model, and data is needed here; to read one of its arrays as data, name it with `Var`")
	}
	return all.Read(o.forArrays(), &in.Notes)
}
