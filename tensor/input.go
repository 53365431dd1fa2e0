package tensor

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/law"
)

// An Input is the distribution of one mode's coordinate; see [Surrogate].
type Input struct {
	Law Law
	// A and B are the law's numbers, in the order that it names them.
	A, B float64
}

// A Law is a kind of distribution.
type Law string

// The laws. All but Fixed need a mode in which points may lie between the labels.
const (
	Fixed     Law = law.Fixed     // the value
	Normal    Law = law.Normal    // the mean and the standard deviation
	Lognormal Law = law.Lognormal // those of the natural logarithm
	Uniform   Law = law.Uniform   // the lower and the upper end
)

// CheckInput returns an error unless a mode may have that input.
func (s *Surrogate) CheckInput(mode int, in Input) error {
	if s == nil || s.model == nil || mode < 0 || mode >= len(s.parameters) {
		return s.Check(mode, 0)
	}
	p := s.parameters[mode]
	if in.Law == Fixed {
		i, err := p.locate(in.A)
		if err == nil && p.unseen(i) {
			return fmt.Errorf("%v had no entries at %v, so the model has no values there; choose another", p, in.A)
		}
		return err
	}
	l, err := law.New(string(in.Law), in.A, in.B)
	switch {
	case err != nil:
		return err
	case p.numbers == nil:
		return fmt.Errorf("%v has no numbers for labels, so it takes no distribution; fix it at one value, or leave it out", p)
	case len(p.knots) < 2:
		return fmt.Errorf("%v has values only at its labels, so it takes no distribution; fix it at one of them, or fit again and name it in `Smooth`", p)
	}
	if low, high := p.knots[0], p.knots[len(p.knots)-1]; l.Outside(low, high) > 0.5 {
		hint := ""
		if in.Law == Lognormal {
			hint = fmt.Sprintf(" (its numbers are those of the logarithm, so its median is %.4g)", math.Exp(in.A))
		}
		return fmt.Errorf("most of %s(%v, %v)%s lies outside %v, which runs from %v to %v; check the units, or make a model of a wider range", in.Law, in.A, in.B, hint, p, low, high)
	}
	return nil
}

// SensitivityUnder is [Surrogate.Sensitivity] where some modes, which are the keys, have other distributions.
// What lies beyond a mode's range counts at its nearest end.
func (s *Surrogate) SensitivityUnder(inputs map[int]Input) (*Sensitivity, error) {
	if s == nil || s.model == nil {
		return nil, errNoSurrogate
	}
	under := *s
	under.parameters = slices.Clone(s.parameters)
	for _, k := range slices.Sorted(maps.Keys(inputs)) {
		if err := s.CheckInput(k, inputs[k]); err != nil {
			return nil, err
		}
		under.parameters[k] = new(*s.parameters[k])
		under.parameters[k].input = new(inputs[k])
	}
	return under.Sensitivity()
}

// inputQuadrature is quadrature for a parameter whose input has been checked.
func (p *parameter) inputQuadrature() (indices []int, numbers, shares []float64) {
	if numbers, shares = []float64{p.input.A}, []float64{1}; p.input.Law != Fixed {
		l, _ := law.New(string(p.input.Law), p.input.A, p.input.B)
		numbers, shares = l.Quadrature(p.knots[0], p.knots[len(p.knots)-1])
	}
	for _, x := range numbers {
		i, _ := p.locate(x)
		indices = append(indices, i)
	}
	return indices, numbers, shares
}
