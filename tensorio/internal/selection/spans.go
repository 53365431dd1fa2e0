package selection

import (
	"fmt"
	"math"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// ModeOf returns the mode of m that has that number or name.
func ModeOf(m *tensor.Model, word string) (int, error) {
	return FindMode(&infile.Tensor{Entries: &tensor.Entries{Shape: m.Shape(), Modes: m.Modes}}, word)
}

// Spans returns the coordinates that a list of labels and ranges names in mode k of m, whose surrogate is s.
// Where points may lie between the labels, so may the list's numbers, and a range is all between its ends.
func Spans(m *tensor.Model, s *tensor.Surrogate, k int, list string) (spans []tensor.Span, err error) {
	mode := given.At(m.Modes, k)
	if domain := s.Domain(k); len(domain) == 1 && domain[0].Low < domain[0].High {
		for item := range strings.SplitSeq(list, ",") {
			span, err := parseSpan(label.Clean(item), domain[0])
			if err != nil {
				return nil, fmt.Errorf("%s: %w", label.ModeName(mode, k), err)
			}
			spans = append(spans, span)
		}
		return spans, nil
	}
	indices, err := label.Pick(list, mode.Labels, m.Shape()[k], "")
	if err != nil {
		return nil, fmt.Errorf("%s: %w", label.ModeName(mode, k), err)
	}
	numbers := mode.Numbers()
	for _, i := range indices {
		x := float64(i)
		if numbers != nil {
			x = numbers[i]
		}
		spans = append(spans, tensor.Span{Low: x, High: x})
	}
	return spans, nil
}

// parseSpan reads a number, or LO:HI with either end left out, and returns its part of the domain.
func parseSpan(item string, domain tensor.Span) (tensor.Span, error) {
	from, to, ranged := strings.Cut(item, ":")
	if !ranged {
		to = from
	}
	ends := []float64{math.Inf(-1), math.Inf(1)}
	for j, word := range []string{label.Clean(from), label.Clean(to)} {
		if x, ok := number.Plain(word); ok && !math.IsNaN(x) {
			ends[j] = x
		} else if word != "" || !ranged {
			return tensor.Span{}, fmt.Errorf("%s is no number and no range; write a,b or LO:HI, with a point for decimals", fault.Quote(item))
		}
	}
	span := tensor.Span{Low: max(min(ends[0], ends[1]), domain.Low), High: min(max(ends[0], ends[1]), domain.High)}
	if span.Low > span.High {
		return span, fmt.Errorf("%s is outside its range, from %v to %v; a model does not extrapolate", item, domain.Low, domain.High)
	}
	return span, nil
}
