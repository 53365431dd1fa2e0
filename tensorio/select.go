package tensorio

import (
	"fmt"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/selection"
)

// ParseSelect returns, by mode, the coordinates of m that items such as "alloy=steel,brass" and "load=80:120" name.
// They are written as in [Options].Select. Where a point may lie between the labels, so may their numbers.
func ParseSelect(items []string, m *tensor.Model) (map[int][]tensor.Span, error) {
	s, err := tensor.NewSurrogate(m)
	if err != nil {
		return nil, err
	}
	selected := map[int][]tensor.Span{}
	for _, item := range items {
		word, list, found := strings.Cut(item, "=")
		if !found {
			return nil, fmt.Errorf("`Select`: %s names no mode; write MODE=a,b or MODE=LO:HI", fault.Quote(item))
		}
		k, err := selection.ModeOf(m, word)
		if err != nil {
			return nil, fmt.Errorf("`Select`: %w", err)
		}
		spans, err := selection.Spans(m, s, k, list)
		if err != nil {
			return nil, fmt.Errorf("`Select`: %w", err)
		}
		selected[k] = append(selected[k], spans...)
	}
	return selected, nil
}
