package tabular

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Points is [Cells] for a surrogate of m. It sets notices to the choices that the user should check.
func Points(f *infile.File, m *tensor.Model, o *Options, notices *[]tensor.Notice) ([][]float64, error) {
	s, err := tensor.NewSurrogate(m)
	if err != nil {
		return nil, err
	}
	order, shape := len(m.Factors), m.Shape()
	b := &between{Surrogate: s, numbers: make([][]float64, order), rising: make([][]float64, order), times: make([][]float64, order)}
	for k, mode := range m.Modes {
		b.numbers[k] = mode.Numbers()
		b.rising[k] = slices.Sorted(slices.Values(b.numbers[k]))
	}
	cells, err := input{f}.cells(m, o, b)
	if err != nil {
		return nil, err
	}
	coordinates, points := make([]float64, len(cells.Index)), make([][]float64, cells.Len())
	for c := range points {
		points[c] = coordinates[c*order:][:order:order]
		for k, i := range cells.At(c) {
			switch {
			case b.numbers[k] == nil && int(i) >= shape[k]:
				points[c][k] = b.times[k][int(i)-shape[k]]
			case b.numbers[k] == nil:
				points[c][k] = float64(i)
			case c < len(b.aside[k]) && !math.IsNaN(b.aside[k][c]):
				points[c][k] = b.aside[k][c]
			default:
				points[c][k] = b.numbers[k][i]
			}
		}
	}
	*notices = b.Notices
	return points, nil
}

// between gives each number or time between a mode's labels an index after theirs.
type between struct {
	*tensor.Surrogate
	fault.Notes
	numbers [][]float64 // by index; nil for a mode whose labels are no numbers
	times   [][]float64 // the coordinates of the times between a mode's labels
	used    bool
	rising  [][]float64 // each mode's own numbers
	// aside holds for each mode and row the number of a field that another has stood in for, or NaN.
	aside [][]float64
}

// standIns returns a [table.Table.StandIn] that spares the matching of labels a million numbers which can be none.
// The first such of a mode that is no index, and has a decimal point beyond doubt, goes through that matching. It
// settles how its column is read, and so can stand for the later ones.
func (b *between) standIns() func(k int, field string) string {
	first := make([]string, len(b.rising))
	b.aside = make([][]float64, len(b.rising))
	return func(k int, field string) string {
		if b.rising[k] == nil {
			return field
		}
		x, inside := b.inside(k, field)
		if inside && first[k] != "" {
			b.aside[k] = append(b.aside[k], x)
			return first[k]
		}
		if inside && x != math.Trunc(x) && strings.Contains(field, ".") && b.Check(k, x) == nil {
			if _, doubtful := number.Parse(field, number.Comma); !doubtful {
				first[k] = field
			}
		}
		b.aside[k] = append(b.aside[k], math.NaN())
		return field
	}
}

// inside returns the number of a field if it lies between two labels of mode k, and is no rounding of either.
func (b *between) inside(k int, field string) (float64, bool) {
	const coarsest = 1e-5 // bounds number.Rounding, as a share of the number
	labels := b.rising[k]
	x, ok := number.Plain(field)
	at, _ := dense.Search(labels, x)
	if !ok || at == 0 || at == len(labels) {
		return 0, false
	}
	gap := min(x-labels[at-1], labels[at]-x)
	return x, gap > coarsest*math.Abs(x) || gap > 2*number.Rounding(field, x)
}

// takes reports whether mode k may have numbers that are no labels. b may be nil.
func (b *between) takes(k int) bool { return b != nil && b.numbers[k] != nil }

// place is [label.Place] for a mode that may have times which are no labels. b may be nil.
func (b *between) place(texts []string, mode tensor.Mode, order string) ([]float64, error) {
	if b == nil {
		return nil, nil
	}
	return label.Place(texts, mode.Labels, order)
}

func (b *between) addTime(k int, text string, x float64, mode tensor.Mode) (int32, error) {
	if last := len(mode.Labels) - 1; math.IsNaN(x) {
		return 0, fmt.Errorf("%s is out of range for %s, which runs from %s to %s; to forecast, fit again with `Ahead`",
			fault.Quote(text), label.ModeName(mode, k), fault.Quote(mode.Labels[0]), fault.Quote(mode.Labels[last]))
	}
	b.times[k] = append(b.times[k], x)
	return int32(len(mode.Labels) + len(b.times[k]) - 1), b.Check(k, x)
}

func (b *between) add(k int, text string, mark number.Mark) (int32, error) {
	x, ok := number.Parse(text, mark)
	if !ok {
		return 0, fmt.Errorf("%s is no number, which mode %d needs", fault.Quote(text), k)
	}
	b.numbers[k], b.used = append(b.numbers[k], x), true
	return int32(len(b.numbers[k]) - 1), b.Check(k, x)
}
