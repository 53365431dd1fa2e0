package spread

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// streamed returns the entries of a stream that is read in stages.
func streamed(t *testing.T, shape tensor.Shape, counts ...int) *tensor.Entries {
	t.Helper()
	src, err := source.New(shape, planted.New(planted.Spec{Shape: shape, Rank: 1}), 0, nil)
	if err != nil {
		t.Fatal(err)
	}
	s := newStream(shape, 7)
	for _, count := range counts {
		cells, _ := s.take(src, count)
		if _, err := src.Read(t.Context(), cells); err != nil {
			t.Fatal(err)
		}
	}
	return src.Entries()
}

func TestStreamDoesNotDependOnItsStages(t *testing.T) {
	shape := tensor.Shape{20, 30, 25}
	if !slices.Equal(streamed(t, shape, 3000).Cells.Index, streamed(t, shape, 701, 1300, 999).Cells.Index) {
		t.Error("other stages gave other cells")
	}
}

// Uniform cells give counts whose variance is about their mean.
func TestStreamIsMoreEvenThanChance(t *testing.T) {
	shape := tensor.Shape{30, 30, 100}
	e, rows, pairs := streamed(t, shape, 9000), make([]float64, 100), make([]float64, 900)
	for c := range e.Len() {
		cell := e.Cells.At(c)
		rows[cell[2]]++
		pairs[30*cell[0]+cell[1]]++
	}
	for name, counts := range map[string][]float64{"rows": rows, "pairs": pairs} {
		if mean, variance := stat.MeanVariance(counts, nil); variance > mean/3 {
			t.Errorf("the counts of %s have mean %v and variance %v", name, mean, variance)
		}
	}
}
