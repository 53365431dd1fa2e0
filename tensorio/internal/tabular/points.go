package tabular

import (
	"fmt"
	"slices"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Points is [Cells] for a surrogate of m. It sets notices to the choices that the user should check.
func Points(f *infile.File, m *tensor.Model, o *Options, notices *[]tensor.Notice) ([][]float64, error) {
	s, err := tensor.NewSurrogate(m)
	if err != nil {
		return nil, err
	}
	b := &between{Surrogate: s, numbers: make([][]float64, len(m.Factors))}
	for k, mode := range m.Modes {
		b.numbers[k] = mode.Numbers()
	}
	cells, err := input{f}.cells(m, o, b)
	if err != nil {
		return nil, err
	}
	coordinates := make([]float64, len(cells.Index))
	for at, i := range cells.Index {
		if numbers := b.numbers[at%cells.Order]; numbers != nil {
			coordinates[at] = numbers[i]
		} else {
			coordinates[at] = float64(i)
		}
	}
	*notices = b.Notices
	return slices.Collect(slices.Chunk(coordinates, cells.Order)), nil
}

// between gives each number between a mode's labels an index after theirs.
type between struct {
	*tensor.Surrogate
	fault.Notes
	numbers [][]float64 // by index; nil for a mode whose labels are no numbers
	used    bool
}

// takes reports whether mode k may have numbers that are no labels. b may be nil.
func (b *between) takes(k int) bool { return b != nil && b.numbers[k] != nil }

func (b *between) add(k int, text string, mark number.Mark) (int32, error) {
	x, ok := number.Parse(text, mark)
	if !ok {
		return 0, fmt.Errorf("%s is no number, which mode %d needs", fault.Quote(text), k)
	}
	b.numbers[k], b.used = append(b.numbers[k], x), true
	return int32(len(b.numbers[k]) - 1), b.Check(k, x)
}
