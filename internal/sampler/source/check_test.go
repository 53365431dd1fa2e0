package source

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestCheckIsALatinHypercube(t *testing.T) {
	for _, shape := range []tensor.Shape{{300, 300, 300}, {500, 7, 1, 30}, {40, 64}} {
		s, rng := open(t, shape, ledger(t, map[string]bool{}), 1e4, nil), rand.New(rand.NewPCG(1, 1))
		for range 3 { // Later checks must go round the cells of earlier ones.
			held, err := s.Check(t.Context(), rng, slices.Max(shape))
			if err != nil || held.Len() != slices.Max(shape) {
				t.Fatalf("%v: %+v, %v", shape, held, err)
			}
			for k, counts := range pattern.Counts(held) {
				if slices.Min(counts) == 0 || slices.Max(counts) > slices.Min(counts)+1 {
					t.Errorf("%v: mode %d has %v", shape, k, counts)
				}
			}
		}
	}
}

func TestCheckTriesAgainWhereCellsCannotBeHad(t *testing.T) {
	shape := tensor.Shape{200, 50, 50}
	patchy := oracleFunc(func(cells tensor.Cells, put putFunc) error {
		values := make([]float64, cells.Len())
		for c := range values {
			if values[c] = value(cells.At(c)); cells.At(c)[1] < 15 {
				values[c] = math.NaN()
			}
		}
		return put(0, values)
	})
	held, err := open(t, shape, patchy, 1e4, nil).Check(t.Context(), rand.New(rand.NewPCG(1, 1)), 200)
	if err != nil || slices.Contains(pattern.Counts(held)[0], 0) || slices.ContainsFunc(held.Values, math.IsNaN) {
		t.Errorf("an index is not tested, or a value is missing; %v", err)
	}
	tight := open(t, shape, patchy, 210, nil)
	if _, err := tight.Check(t.Context(), rand.New(rand.NewPCG(1, 1)), 200); err != nil || tight.Samples() != 210 {
		t.Errorf("%d cells of a budget of 210; %v", tight.Samples(), err)
	}
}
