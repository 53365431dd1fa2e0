package tensor

import "slices"

// A Span is the coordinates from Low to High in one mode of a point; see [Surrogate]. Equal ends stand for one.
type Span struct{ Low, High float64 }

// Domain returns, rising, the coordinates that a mode has values at. That is one span if its labels are numbers
// between which points may lie, and otherwise one for each index that had entries. It is nil if there is no such mode.
func (s *Surrogate) Domain(mode int) (spans []Span) {
	if s == nil || mode < 0 || mode >= len(s.parameters) {
		return nil
	}
	p := s.parameters[mode]
	if p.numbers != nil && len(p.knots) > 1 {
		return []Span{{p.knots[0], p.knots[len(p.knots)-1]}}
	}
	for at := range p.side() {
		i, x := at, float64(at)
		if p.numbers != nil {
			i, x = p.indices[at], p.numbers[at]
		}
		if !p.unseen(i) {
			spans = append(spans, Span{x, x})
		}
	}
	return slices.Clip(spans)
}
