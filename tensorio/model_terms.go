package tensorio

import (
	"cmp"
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
}

type localMeta struct {
	Term  *local.Term `json:"term,omitempty"`
	Parts []termsMeta `json:"parts,omitempty"`
	Mode  int         `json:"mode"`
	Rest  float64     `json:"rest"`
}

func describeTerms(m *tensor.Model) termsMeta {
	told := termsMeta{Variance: describeVariance(m), Series: m.Series}
	if l := m.Local; l != nil {
		told.Local = &localMeta{Term: l.Term, Mode: l.Mode, Rest: l.Rest}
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
		}
		if l.Term.Reach != nil {
			byMode("reach_", l.Term.Reach.Anchors)
		}
	} else if l != nil {
		arrays = append(arrays, single("loadings", l.Loadings))
		for j, part := range l.Parts {
			within(partPrefix(j), part)
		}
	}
	if m.Region != nil {
		within(regionPrefix, m.Region)
	}
	return arrays
}

// fillTerms sets the series, the local term and the region of m.
func (all variables) fillTerms(m *tensor.Model, told *termsMeta) (err error) {
	numbers := func(name string) (values []float64, rows int) {
		a := all.find(name)
		if a == nil || len(a.Shape) == 0 {
			err = cmp.Or(err, fmt.Errorf("the model lacks its array %s; copy the whole file, or fit it again", name))
			return []float64{0}, 1
		}
		values, failed := a.floats()
		if failed != nil || len(values) == 0 {
			err = cmp.Or(err, fmt.Errorf("array %s holds no numbers: %w", name, failed))
			return []float64{0}, 1
		}
		return values, a.Shape[0]
	}
	matrix := func(name string) *mat.Dense {
		values, rows := numbers(name)
		return mat.NewDense(rows, len(values)/rows, values)
	}
	byMode := func(name string) (matrices []*mat.Dense) {
		for k := range m.Factors {
			matrices = append(matrices, matrix(fmt.Sprint(name, k)))
		}
		return matrices
	}
	within := func(prefix string, told *termsMeta) *tensor.Model {
		inner, own := &tensor.Model{}, all.where(func(v variable) bool { return strings.HasPrefix(v.Name, prefix) })
		for i := range own {
			own[i].Name = own[i].Name[len(prefix):]
		}
		if weights, factors := own.modelParts(); weights == nil {
			numbers(prefix + "weights")
			numbers(prefix + "factor_0")
		} else {
			err = cmp.Or(err, own.fill(inner, weights, factors, told))
		}
		return inner
	}
	for k, s := range told.Series {
		// The factors alone are still a model.
		if s == nil || all.find(fmt.Sprint("series_", k)) == nil {
			told.Series[k] = nil
			continue
		}
		values, count := numbers(fmt.Sprint("series_", k))
		if len(values)%(count*m.Rank()) != 0 {
			return cmp.Or(err, fmt.Errorf("array series_%d must be (1 + draws) × degrees × %d", k, m.Rank()))
		}
		for part := range slices.Chunk(values, len(values)/count) {
			s.Draws = append(s.Draws, mat.NewDense(len(part)/m.Rank(), m.Rank(), part))
		}
		s.Factor, s.Draws, m.Series = s.Draws[0], s.Draws[1:], told.Series
	}
	if l := told.Local; l != nil {
		m.Local = &tensor.Local{Term: l.Term, Mode: l.Mode, Rest: l.Rest}
		if t := l.Term; t != nil {
			if t.Places = byMode("places_"); t.Process != nil {
				t.Process.Anchors = byMode("anchors_")
				t.Process.Coefficients, _ = numbers("coefficients")
			}
			if t.Reach != nil {
				t.Reach.Anchors = byMode("reach_")
			}
		} else {
			m.Local.Loadings = matrix("loadings")
			for j := range l.Parts {
				m.Local.Parts = append(m.Local.Parts, within(partPrefix(j), &l.Parts[j]))
			}
		}
	}
	if told.Region != nil {
		m.Region = within(regionPrefix, told.Region)
	}
	return err
}
