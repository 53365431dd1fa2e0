// Package local evaluates the local term of a model: all that it has beside its components.
// docs/models.md gives the formulas, and package kernel learns the term.
package local

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A Term blends a model's components with a Gaussian process.
type Term struct {
	// Share is that of the components. The Process, which is nil if it has none, has the rest.
	Share   float64  `json:"share"`
	Process *Process `json:"process"`
	// Trust multiplies the standard deviation of the blend.
	Trust float64 `json:"trust"`
	// Reach is set where the entries do not span the tensor. It is a process that takes every mode to
	// matter. Where its standard deviation is over Tested, no held-out entry speaks for the model, and
	// the excess adds to the variance.
	Reach  *Process `json:"reach"`
	Tested float64  `json:"tested"`
	// Places has a row for each index of each mode; see [Likeness]. Log marks the modes whose
	// positions follow the logarithms of their labels.
	Places []*mat.Dense `json:"-"`
	Log    []bool       `json:"log"`
}

// Blend returns the mean and the standard deviation of share·a + (1 − share)·b. Their errors are taken to
// go together. Where the two part ways, each may be the one that is wrong, which its own deviation does not know.
func Blend(share, a, b, stdA, stdB float64) (mean, std float64) {
	return share*a + (1-share)*b, math.Hypot(share*stdA+(1-share)*stdB, math.Sqrt2*share*(1-share)*(a-b))
}

// Mix takes the components' values at the cells of index to the blend's, and likewise their standard
// deviations unless those are nil. These still lack what [Term.Untested] gives.
func (t *Term) Mix(values, stds []float64, index []int32) error {
	if t.Process == nil {
		return nil
	}
	means, own := make([]float64, len(values)), slices.Clone(stds)
	if err := t.Process.At(means, own, t.Places, index); err != nil {
		return err
	}
	for c, mean := range means {
		if stds == nil {
			values[c], _ = Blend(t.Share, values[c], mean, 0, 0)
		} else {
			values[c], stds[c] = Blend(t.Share, values[c], mean, stds[c], own[c])
			stds[c] *= t.Trust
		}
	}
	return nil
}

// Within returns t with the Reach of another term. Either may be nil.
func (t *Term) Within(reach *Term) *Term {
	if t == nil || reach == nil {
		return cmp.Or(t, reach)
	}
	t = new(*t)
	t.Reach, t.Tested = reach.Reach, reach.Tested
	return t
}

// Untested returns the standard deviation that each cell has for being out of reach.
func (t *Term) Untested(index []int32) ([]float64, error) {
	stds := make([]float64, len(index)/len(t.Places))
	if t.Reach == nil {
		return stds, nil
	}
	err := t.Reach.At(nil, stds, t.Places, index)
	for c, std := range stds {
		stds[c] = math.Sqrt(max(std-t.Tested, 0)) * math.Sqrt(std+t.Tested)
	}
	return stds, err
}

// Weights and [Term.Factor] write the process, times its share, as a sum of products: a constant, and one for each anchor.
func (t *Term) Weights() []float64 {
	p := t.Process
	weights := append([]float64{p.Mean + Level*floats.SumCompensated(p.Coefficients)}, p.Coefficients...)
	floats.Scale(1-t.Share, weights)
	return weights
}

// Factor returns what index i of mode k contributes to each of those products.
func (t *Term) Factor(k, i int) []float64 {
	row := Ones(make([]float64, 1+t.Process.Len()))
	t.Process.Columns()[k].TimesEach(row[1:], t.Places[k].RawRowView(i), make([]float64, len(row)))
	return row
}

// Fits reports whether t has a place for each index of a tensor with these sides.
func (t *Term) Fits(sides []int) error {
	if len(t.Log) != len(sides) || !slices.EqualFunc(t.Places, sides, func(places *mat.Dense, side int) bool { return places != nil && places.RawMatrix().Rows == side }) {
		return fmt.Errorf("the local term needs a place for each index of shape %v", sides)
	}
	return nil
}

// Validate reports whether t, which may be nil and otherwise Fits, has its numbers in range.
func (t *Term) Validate() error {
	if t == nil {
		return nil
	}
	if slices.ContainsFunc(t.Places, func(places *mat.Dense) bool { return !placed(places) }) {
		return errors.New("the local term's places must be finite, with positions from 0 to 1")
	}
	if !within(1, t.Share) || !within(math.MaxFloat64, t.Trust, t.Tested) || t.Process == nil && t.Share != 1 {
		return errors.New("the local term's share must lie from 0 to 1, and its factors must be finite and at least 0")
	}
	return errors.Join(t.Process.validate(t.Places, true), t.Reach.validate(t.Places, false))
}

func (p *Process) validate(places []*mat.Dense, hasMean bool) error {
	if p == nil {
		return nil
	}
	if len(p.Kernel) != len(places) || len(p.Anchors) != len(places) || slices.Contains(p.Anchors, nil) {
		return fmt.Errorf("a process of the local term needs a kernel and anchors in each of %d modes", len(places))
	}
	for k, l := range p.Kernel {
		rows, width := p.Anchors[k].Dims()
		if rows != p.Len() || rows == 0 || rows > MostAnchors || width > places[k].RawMatrix().Cols || !placed(p.Anchors[k]) {
			return fmt.Errorf("the local term's anchors in mode %d are %d×%d, and do not fit the other arrays", k, rows, width)
		}
		if !within(1, l.Weight, l.Rough, l.Same) || !within(HighestRate, l.Rate) {
			return fmt.Errorf("the local term's kernel is out of range in mode %d: %+v", k, l)
		}
	}
	if len(p.Surprises) > 0 && len(p.Surprises) != p.Len() || !within(math.MaxFloat64, p.Surprises...) {
		return errors.New("the local term's surprises must be one for each anchor, finite and at least 0")
	}
	if hasMean && len(p.Coefficients) != p.Len() || !finite(append([]float64{p.Mean}, p.Coefficients...)) || !within(math.MaxFloat64, p.Scale, p.Noise, p.Nugget) {
		return errors.New("the local term needs a finite coefficient for each anchor, and a finite scale and noise")
	}
	return nil
}

func within(most float64, values ...float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !(v >= 0 && v <= most) })
}

func finite(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v - v) })
}

func placed(places *mat.Dense) bool {
	for i := range places.RawMatrix().Rows {
		if row := places.RawRowView(i); len(row) == 0 || !within(1, row[0]) || !finite(row) {
			return false
		}
	}
	return true
}
