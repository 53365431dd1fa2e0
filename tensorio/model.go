package tensorio

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/npy"
)

// modelVersion rises when an older reader would misread a new file. A new
// field that it may ignore does not raise it. A model without a local term, a domain, bounds or limits is written as version 1.
const modelVersion = 2

// version2Arrays has one of each kind that a model of version 1 lacks.
var version2Arrays = []string{"places_0", "part_0_weights", tableValues, domainArray, limitCells}

// meta is the JSON in a model file.
type meta struct {
	Version int           `json:"format_version"`
	Report  tensor.Report `json:"report"`
	Modes   []tensor.Mode `json:"modes"`
	Unseen  [][]int       `json:"unseen"`
	termsMeta
}

// encodeMeta lists every mode and writes no null for a list, which keeps
// loading simple in other languages.
func encodeMeta(m *tensor.Model) (string, error) {
	out := meta{Version: 1, Report: withLists(m.Report), termsMeta: describeTerms(m)}
	if out.beyondVersion1() {
		out.Version = modelVersion
	}
	out.Report.Seconds = 0
	for k := range m.Factors {
		mode, unseen := given.At(m.Modes, k), append([]int{}, given.At(m.Unseen, k)...)
		mode.Labels = append([]string{}, mode.Labels...)
		out.Modes, out.Unseen = append(out.Modes, mode), append(out.Unseen, unseen)
	}
	encoded, err := json.Marshal(out)
	return string(encoded), err
}

// withLists returns r with a notice for each warning, and with empty lists for nil.
func withLists(r tensor.Report) tensor.Report {
	if len(r.Warnings) > 0 {
		r.Notices = notice.Coded(r.Warnings, r.Notices)
	}
	r.Warnings, r.Notices, r.SmoothModes = notice.Texts(r.Notices), append([]tensor.Notice{}, r.Notices...), append([]int{}, r.SmoothModes...)
	return r
}

// decodeMeta sets what it can of m, and returns what the meta says of its other arrays.
func decodeMeta(encoded []byte, m *tensor.Model) (*termsMeta, error) {
	var version struct {
		Version int `json:"format_version"`
	}
	if err := json.Unmarshal(encoded, &version); err != nil || version.Version < 1 {
		return nil, errors.New("the model's meta is no JSON object with a format_version")
	}
	if version.Version > modelVersion {
		return nil, fmt.Errorf("the model has format version %d, but this program reads up to %d; use a newer release", version.Version, modelVersion)
	}
	var in meta
	if err := json.Unmarshal(encoded, &in); err != nil {
		return nil, fmt.Errorf("the model's meta is damaged: %w", err)
	}
	m.Report = withLists(in.Report)
	for k, mode := range in.Modes {
		if len(mode.Labels) == 0 {
			in.Modes[k].Labels = nil
		}
		if described(mode) {
			m.Modes = in.Modes
		}
	}
	for k, unseen := range in.Unseen {
		if in.Unseen[k] = nil; len(unseen) > 0 {
			in.Unseen[k], m.Unseen = unseen, in.Unseen
		}
	}
	if (in.Version > 1) != in.beyondVersion1() {
		return nil, errors.New("the model's meta is damaged: a model has format version 2 if it has a local term, a domain, bounds or limits, and only then")
	}
	return &in.termsMeta, nil
}

// WriteModel saves a model for MATLAB if path ends in .mat, as a table of its
// factors if it ends in .csv or .tsv, and as an .npz archive otherwise. The same
// model always gives the same bytes. A table of factors has no local term.
func WriteModel(path string, m *tensor.Model) error {
	if err := m.Validate(); err != nil {
		return inFile(path, err)
	}
	return WriteFile(path, func(w io.Writer) error {
		switch strings.ToLower(filepath.Ext(path)) {
		case ".mat":
			return writeMATModel(w, m)
		case ".csv", ".tsv":
			return writeFactors(newRows(w, path), m)
		}
		return writeNPZModel(w, m)
	})
}

func writeNPZModel(w io.Writer, m *tensor.Model) error {
	encoded, err := encodeMeta(m)
	if err != nil {
		return err
	}
	parts := []npy.Part{matrixPart("weights", tensor.Shape{m.Rank()}, mat.NewDense(1, m.Rank(), m.Weights))}
	for k, side := range m.Shape() {
		parts = append(parts, matrixPart(fmt.Sprint("factor_", k), tensor.Shape{side, m.Rank()}, m.Factors[k]))
	}
	for _, a := range otherArrays(m) {
		parts = append(parts, matrixPart(a.name, a.shape, a.matrices...))
	}
	return npy.WriteArchive(w, append(parts, npy.Part{Name: "meta", Write: func(w io.Writer) error {
		return npy.WriteTexts(w, nil, []string{encoded})
	}}))
}

// matrixPart is an array of the rows of the matrices, one after another.
func matrixPart(name string, shape tensor.Shape, matrices ...*mat.Dense) npy.Part {
	return npy.Part{Name: name, Write: func(w io.Writer) error {
		if err := npy.WriteHeader(w, shape); err != nil {
			return err
		}
		for _, a := range matrices {
			raw := a.RawMatrix()
			if raw.Stride != raw.Cols {
				raw = mat.DenseCopyOf(a).RawMatrix()
			}
			if err := dense.WriteFloats(w, raw.Data[:raw.Rows*raw.Cols]); err != nil {
				return err
			}
		}
		return nil
	}}
}

// IsModel reports whether path holds a model rather than data. It does not
// check that the model is whole.
func IsModel(path string) bool {
	if !isPlainFile(path) { // Looking into a pipe would use it up.
		return false
	}
	all, err := withInput(path, (*input).variables)
	return err == nil && all.holdModel()
}

// ReadModel loads a model from an .npz or .mat file. It also takes weights and
// factors without meta, and a Tensor Toolbox ktensor; their status is undetermined.
func ReadModel(path string) (*tensor.Model, error) {
	return withInput(path, (*input).model)
}

// modelParts finds the arrays of a model; weights is nil if there is none.
func (all variables) modelParts() (weights *variable, factors []*variable) {
	type layout struct {
		weights, before, after string
		first                  int
	}
	layouts := []layout{{"weights", "factor_", "", 0}, {"weights", "factors{", "}", 1}}
	if lambdas := all.where(func(v variable) bool { return strings.HasSuffix(v.Name, ".lambda") }); len(lambdas) == 1 {
		name := lambdas[0].Name
		layouts = append(layouts, layout{name, strings.TrimSuffix(name, "lambda") + "u{", "}", 1})
	}
	for _, l := range layouts {
		for factors = nil; len(factors) <= tensor.MaxOrder; {
			f := all.find(fmt.Sprint(l.before, l.first+len(factors), l.after))
			if f == nil {
				break
			}
			factors = append(factors, f)
		}
		if weights = all.find(l.weights); weights != nil && len(factors) > 0 {
			return weights, factors
		}
	}
	return nil, nil
}

func (all variables) holdModel() bool {
	if weights, _ := all.modelParts(); weights != nil {
		return true
	}
	v := all.find("meta") // A newer version may have other arrays.
	if v == nil || v.numeric {
		return false
	}
	texts, err := v.texts()
	return err == nil && len(texts) == 1 && strings.HasPrefix(texts[0], `{"format_version":`)
}

func (in *input) model() (*tensor.Model, error) {
	all, err := in.variables()
	if err != nil {
		return nil, err
	}
	m := &tensor.Model{Report: withLists(tensor.Report{Status: tensor.Undetermined})}
	weights, factors := all.modelParts()
	told := &termsMeta{}
	// The version comes first, since a newer one may have other arrays.
	if v := all.find("meta"); v != nil {
		texts, err := v.texts()
		if err == nil {
			told, err = decodeMeta([]byte(strings.Join(texts, "")), m)
		}
		if err != nil {
			return nil, err
		}
	}
	if all.find("meta") == nil && weights != nil && slices.ContainsFunc(version2Arrays, func(name string) bool { return all.find(name) != nil }) {
		return nil, errors.New("the model has the arrays of a local term, a domain or limits, but lacks its meta; copy the whole file, or fit it again")
	}
	if weights == nil {
		return nil, errors.New("this is no model, which is an .npz or .mat file with weights and factors; make one with deli complete or deli sample")
	}
	if err := all.fill(m, weights, factors, told); err != nil {
		return nil, err
	}
	if err := m.Validate(); err != nil {
		return nil, err
	}
	if m.Report.Shape == nil {
		m.Report.Shape, m.Report.Rank = m.Shape(), m.Rank()
	}
	return m, nil
}

// fill sets all of m that is held in arrays.
func (all variables) fill(m *tensor.Model, weights *variable, factors []*variable, told *termsMeta) (err error) {
	if m.Weights, err = weights.floats(); err != nil {
		return fmt.Errorf("the weights: %w", err)
	}
	for k, v := range factors {
		values, err := v.floats()
		if err != nil {
			return fmt.Errorf("factor %d: %w", k, err)
		}
		if len(v.Shape) != 2 || len(values) == 0 {
			return fmt.Errorf("factor %d has shape %v, but must be a matrix of side × rank", k, v.Shape)
		}
		m.Factors = append(m.Factors, mat.NewDense(v.Shape[0], v.Shape[1], values))
	}
	if err := m.CP.Validate(); err != nil {
		return err
	}
	if m.Variance, err = all.variance(told.Variance, &m.CP); err != nil {
		return err
	}
	return all.fillTerms(m, told)
}
