package tensorio

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/legendre"
	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/tensor"
)

// termsMeta is what a model's meta says of all that it has beside its components.
type termsMeta struct {
	Variance *varianceMeta      `json:"variance,omitempty"`
	Series   []*legendre.Series `json:"series,omitempty"`
	Local    *localMeta         `json:"local,omitempty"`
	Region   *termsMeta         `json:"region,omitempty"`
	confinesMeta
}

// beyondVersion1 reports whether a reader of that version would give other values than the model's.
func (t *termsMeta) beyondVersion1() bool {
	return t.Local != nil || t.Domain != nil || len(t.Bounds) > 0 || t.Limits != 0
}

type localMeta struct {
	Term  *local.Term `json:"term,omitempty"`
	Table bool        `json:"table,omitempty"`
	Parts []termsMeta `json:"parts,omitempty"`
	Mode  int         `json:"mode"`
	Rest  float64     `json:"rest"`
}

func describeTerms(m *tensor.Model) termsMeta {
	told := termsMeta{Variance: describeVariance(m), Series: m.Series, confinesMeta: describeConfines(m)}
	if l := m.Local; l != nil {
		told.Local = &localMeta{Term: l.Term, Table: l.Table != nil, Mode: l.Mode, Rest: l.Rest}
		for _, part := range l.Parts {
			told.Local.Parts = append(told.Local.Parts, describeTerms(part))
		}
	}
	if m.Region != nil {
		told.Region = new(describeTerms(m.Region))
	}
	return told
}

// The arrays of a model within a model have one of these before their names.
const regionPrefix = "region_"

func partPrefix(j int) string { return fmt.Sprint("part_", j, "_") }

func single(name string, a *mat.Dense) stack {
	rows, columns := a.Dims()
	return stack{name, tensor.Shape{rows, columns}, []*mat.Dense{a}}
}

func vector(name string, values []float64) stack {
	return stack{name, tensor.Shape{len(values)}, []*mat.Dense{mat.NewDense(len(values), 1, values)}}
}

// otherArrays returns those of m but for its weights and factors.
func otherArrays(m *tensor.Model) []stack {
	arrays := varianceArrays(m)
	byMode := func(name string, matrices []*mat.Dense) {
		for k, a := range matrices {
			arrays = append(arrays, single(fmt.Sprint(name, k), a))
		}
	}
	within := func(prefix string, inner *tensor.Model) {
		arrays = append(arrays, vector(prefix+"weights", inner.Weights))
		byMode(prefix+"factor_", inner.Factors)
		for _, a := range otherArrays(inner) {
			arrays = append(arrays, stack{prefix + a.name, a.shape, a.matrices})
		}
	}
	for k, s := range m.Series {
		if s != nil {
			arrays = append(arrays, stack{fmt.Sprint("series_", k), tensor.Shape{1 + len(s.Draws), s.Factor.RawMatrix().Rows, m.Rank()}, append([]*mat.Dense{s.Factor}, s.Draws...)})
		}
	}
	if l := m.Local; l != nil && l.Term != nil {
		if byMode("places_", l.Term.Places); l.Term.Process != nil {
			byMode("anchors_", l.Term.Process.Anchors)
			arrays = append(arrays, vector("coefficients", l.Term.Process.Coefficients))
			if surprises := l.Term.Process.Surprises; len(surprises) > 0 {
				arrays = append(arrays, vector("surprises", surprises))
			}
		}
		if l.Term.Reach != nil {
			byMode("reach_", l.Term.Reach.Anchors)
		}
	} else if l != nil && l.Table != nil {
		arrays = append(arrays, byCell(tableValues, l.Table.Shape, l.Table.Values), byCell(tableStds, l.Table.Shape, l.Table.Stds))
	} else if l != nil {
		arrays = append(arrays, single("loadings", l.Loadings))
		for j, part := range l.Parts {
			within(partPrefix(j), part)
		}
	}
	if m.Region != nil {
		within(regionPrefix, m.Region)
	}
	return append(arrays, confinesArrays(m)...)
}

// A termReader reads arrays that a model's meta has promised. After its first error it returns only nil.
type termReader struct {
	all variables
	err error
}

// fillTerms sets all of m but its components and its variance.
func (all variables) fillTerms(m *tensor.Model, told *termsMeta) error {
	r, order := &termReader{all: all}, len(m.Factors)
	if len(told.Series) > 0 && len(told.Series) != order {
		return fmt.Errorf("the model's meta is damaged: it lists series for %d modes, but there are %d factors", len(told.Series), order)
	}
	for k, s := range told.Series {
		// Without it the factor's rows are interpolated, as those of any other model.
		if name := fmt.Sprint("series_", k); s == nil || all.find(name) == nil {
			told.Series[k] = nil
		} else if matrices := r.stack(name, m.Rank()); r.err == nil {
			s.Factor, s.Draws, m.Series = matrices[0], matrices[1:], told.Series
		}
	}
	switch l := told.Local; {
	case l == nil:
	case l.Term != nil:
		m.Local = &tensor.Local{Term: l.Term}
		if l.Term.Places = r.byMode("places_", order); l.Term.Process != nil {
			l.Term.Process.Anchors = r.byMode("anchors_", order)
			l.Term.Process.Coefficients, _ = r.numbers("coefficients")
			if r.all.find("surprises") != nil {
				l.Term.Process.Surprises, _ = r.numbers("surprises")
			}
		}
		if l.Term.Reach != nil {
			l.Term.Reach.Anchors = r.byMode("reach_", order)
		}
	case l.Table:
		m.Local = &tensor.Local{Table: &local.Table{Shape: m.Shape(), Values: r.everyCell(tableValues, m.Shape()), Stds: r.everyCell(tableStds, m.Shape())}}
	case len(l.Parts) > tensor.MaxRank:
		return fmt.Errorf("the model has %d parts, over the limit of %d", len(l.Parts), tensor.MaxRank)
	default:
		m.Local = &tensor.Local{Mode: l.Mode, Rest: l.Rest, Loadings: r.matrix("loadings")}
		for j := range l.Parts {
			part := r.model(partPrefix(j), &l.Parts[j])
			if m.Local.Parts = append(m.Local.Parts, part); part == nil || part.Variance == nil {
				m.Variance = nil
			}
		}
	}
	if told.Region != nil {
		m.Region = r.model(regionPrefix, told.Region)
	}
	r.confine(m, &told.confinesMeta)
	return r.err
}

func (r *termReader) numbers(name string) (values []float64, shape tensor.Shape) {
	if r.err != nil {
		return nil, nil
	}
	a := r.all.find(name)
	if a == nil {
		r.err = fmt.Errorf("the model lacks its array %s; copy the whole file, or fit it again", name)
		return nil, nil
	}
	values, err := a.floats()
	if err == nil && (len(values) == 0 || float64(len(values)) != a.Shape.Size()) {
		err = errors.New("it holds no numbers; copy the whole file, or fit the model again")
	}
	if err != nil {
		r.err = fmt.Errorf("array %s: %w", name, err)
		return nil, nil
	}
	return values, a.Shape
}

func (r *termReader) matrix(name string) *mat.Dense {
	values, shape := r.numbers(name)
	if r.err == nil && len(shape) != 2 {
		r.err = fmt.Errorf("array %s has shape %v, but must be a matrix", name, shape)
	}
	if r.err != nil {
		return nil
	}
	return mat.NewDense(shape[0], shape[1], values)
}

func (r *termReader) byMode(prefix string, order int) (matrices []*mat.Dense) {
	for k := range order {
		matrices = append(matrices, r.matrix(fmt.Sprint(prefix, k)))
	}
	return matrices
}

// stack returns the matrices along an array's first axis. MATLAB drops a last side of 1, so the rank is checked by the count.
func (r *termReader) stack(name string, rank int) (matrices []*mat.Dense) {
	values, shape := r.numbers(name)
	if r.err == nil && (len(shape) < 2 || len(values) != shape[0]*shape[1]*rank) {
		r.err = fmt.Errorf("array %s has shape %v, but must be (1 + draws) × degrees × %d", name, shape, rank)
	}
	if r.err != nil {
		return nil
	}
	for part := range slices.Chunk(values, shape[1]*rank) {
		matrices = append(matrices, mat.NewDense(shape[1], rank, part))
	}
	return matrices
}

// model returns the one whose arrays have prefix before their names.
func (r *termReader) model(prefix string, told *termsMeta) *tensor.Model {
	r.numbers(prefix + "weights")
	if r.numbers(prefix + "factor_0"); r.err != nil {
		return nil
	}
	m, own := &tensor.Model{}, r.all.where(func(v variable) bool { return strings.HasPrefix(v.Name, prefix) })
	for i := range own {
		own[i].Name = own[i].Name[len(prefix):]
	}
	weights, factors := own.modelParts()
	if err := own.fill(m, weights, factors, told); err != nil {
		r.err = fmt.Errorf("among the arrays %s…: %w", prefix, err)
		return nil
	}
	return m
}
