package journal

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/tensor"
)

// A Header says what the entries after it are for.
type Header struct {
	Shape tensor.Shape  `json:"shape"`
	Tag   string        `json:"tag,omitempty"`
	Modes []tensor.Mode `json:"modes,omitempty"`
	// numbered marks the modes that are a whole range. The line gives such a one side 0 and its
	// two ends for labels, and an entry gives its number in place of an index.
	numbered []bool
}

// NewHeader returns the header for a valid shape and its modes.
func NewHeader(shape tensor.Shape, modes []tensor.Mode, tag string) *Header {
	h := &Header{shape, tag, modes, make([]bool, len(shape))}
	for k, mode := range modes {
		whole, err := wholeRange(mode)
		h.numbered[k] = err == nil && slices.Equal(whole.Labels, mode.Labels)
	}
	return h
}

func wholeRange(mode tensor.Mode) (tensor.Mode, error) {
	if mode.Interval == "" || mode.Numbers() == nil {
		return mode, errors.New("a mode of side 0 needs an interval, and its ends for labels")
	}
	numbers := mode.Numbers()
	return tensor.Continuous(mode.Name, mode.Interval, numbers[0], numbers[len(numbers)-1])
}

// Line returns the header as a line, in the first version that can hold it.
func (h *Header) Line() string {
	short, version := Header{Shape: slices.Clone(h.Shape), Tag: h.Tag, Modes: slices.Clone(h.Modes)}, 1
	for k, mode := range h.Modes {
		if h.numbered[k] {
			short.Shape[k], short.Modes[k].Labels, version = 0, []string{mode.Labels[0], mode.Labels[len(mode.Labels)-1]}, 2
		}
	}
	text, _ := json.Marshal(short) // numbers and strings cannot fail
	return fmt.Sprintf("%s%d %s\n", magic, version, text)
}

// ParseHeader reads what Line wrote.
func ParseHeader(line string) (*Header, error) {
	version, text, _ := strings.Cut(strings.TrimPrefix(line, magic), " ")
	if version != "1" && version != "2" {
		return nil, fmt.Errorf("the journal has format version %.20q, and this deli reads versions 1 and 2; use a newer deli", strings.TrimSpace(version))
	}
	h := &Header{}
	err := json.Unmarshal([]byte(text), h)
	h.numbered = make([]bool, len(h.Shape))
	for k := 0; err == nil && version != "1" && k < min(len(h.Shape), len(h.Modes), tensor.MaxOrder); k++ {
		if h.numbered[k] = h.Shape[k] == 0; h.numbered[k] {
			h.Modes[k], err = wholeRange(h.Modes[k])
			h.Shape[k] = len(h.Modes[k].Labels)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("the journal's header is damaged: %w", err)
	}
	return h, (&tensor.Entries{Shape: h.Shape, Modes: h.Modes}).Validate()
}

// Difference says what keeps h and another header from sharing a journal, or is empty. Their ranges may differ.
func (h *Header) Difference(other *Header) string {
	ranges := func(k int) bool {
		return given.At(h.Modes, k).Interval != "" && given.At(other.Modes, k).Interval != ""
	}
	alike := len(h.Shape) == len(other.Shape)
	for k := 0; alike && k < len(h.Shape); k++ {
		alike = h.Shape[k] == other.Shape[k] || ranges(k)
	}
	switch {
	case !alike:
		return fmt.Sprintf("shape %v, not %v", runs.CoarseShape(h.Shape, h.Modes), runs.CoarseShape(other.Shape, other.Modes))
	case h.Tag != other.Tag:
		return fmt.Sprintf("`Tag` %q, not %q", h.Tag, other.Tag)
	case len(h.Modes) < len(other.Modes):
		return "plain indices, not a grid"
	case len(h.Modes) > len(other.Modes):
		return "a grid, not plain indices"
	}
	for k, mode := range h.Modes {
		want := other.Modes[k]
		if mode.Name != want.Name || len(mode.Labels) != len(want.Labels) && !ranges(k) {
			return fmt.Sprintf("another grid, where mode %d is %q with %d labels", k, mode.Name, len(mode.Coarse().Labels))
		}
		for i, label := range mode.Labels {
			if !ranges(k) && label != want.Labels[i] {
				return fmt.Sprintf("another grid, where index %d of mode %q is %s, not %s", i, mode.Name, label, want.Labels[i])
			}
		}
	}
	return ""
}
