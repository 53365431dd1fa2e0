package main

import (
	"context"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/answer"
	"github.com/tensordeli/tensordeli/internal/base/marker"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// penaltyEvidence is the number of each output's values that are looked at.
const penaltyEvidence = 1 << 12

// A penaltyWatch is an oracle that warns, after the round that shows it, of a solver that answers a failure with a huge number.
type penaltyWatch struct {
	oracle tensor.Oracle
	warn   func(...tensor.Notice)
	values [][]float64 // by output
	named  []float64
}

// watchPenalties starts from the known entries, which may be nil. Outputs is 0 if the last mode does not list such.
func watchPenalties(o tensor.Oracle, known *tensor.Entries, outputs int, warn func(...tensor.Notice)) tensor.Oracle {
	w := &penaltyWatch{oracle: o, warn: warn, values: make([][]float64, max(outputs, 1))}
	if known != nil {
		w.hear(known.Cells, known.Values)
		w.check()
	}
	return w
}

func (w *penaltyWatch) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
	defer w.check()
	return overheard{w.oracle, w.hear}.Read(ctx, cells, put)
}

func (w *penaltyWatch) hear(cells tensor.Cells, values []float64) {
	for c, v := range values {
		if i := int(cells.At(c)[cells.Order-1]) % len(w.values); len(w.values[i]) < penaltyEvidence {
			w.values[i] = append(w.values[i], v)
		}
	}
}

func (w *penaltyWatch) check() {
	for _, values := range w.values {
		markers, _ := marker.Find(values)
		for _, m := range markers {
			greatest := !slices.ContainsFunc(values, func(v float64) bool { return math.Abs(v) > math.Abs(m) })
			if greatest && !slices.Contains(w.named, m) {
				w.named = append(w.named, m)
				w.warn(notice.New("gap-marker", "The answer %v repeats, far from all the others, and the model has to follow it. If it marks a run that failed, pass --missing %[1]v.", m))
			}
		}
	}
}

// blankMissing makes failed runs of those entries, which may be nil, that a journal took in before --missing named their value.
func blankMissing(e *tensor.Entries, missing []string) *tensor.Entries {
	if e.Len() == 0 || len(missing) == 0 {
		return e
	}
	own := *e
	own.Values = slices.Clone(e.Values)
	for c, v := range own.Values {
		if answer.Marks(missing, v) {
			own.Values[c] = math.NaN()
		}
	}
	return &own
}
