package workload

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/paper/sandwich"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestScatterIsDistinctAndReachesEveryIndex(t *testing.T) {
	shape := tensor.Shape{7, 11, 13}
	for _, count := range []int{300, 700, 1001} {
		cells := Scatter(shape, count)
		if err := cells.Validate(shape); err != nil || cells.Len() != count {
			t.Fatalf("got %d cells and %v, want %d", cells.Len(), err, count)
		}
		seen := map[[2]int]bool{}
		for c := range count {
			if c > 0 && slices.Compare(cells.At(c-1), cells.At(c)) >= 0 {
				t.Fatalf("cell %v follows %v", cells.At(c), cells.At(c-1))
			}
			for k, i := range cells.At(c) {
				seen[[2]int{k, int(i)}] = true
			}
		}
		if len(seen) != 7+11+13 {
			t.Errorf("%d cells reach only %d indices", count, len(seen))
		}
	}
}

func TestMatrixHidesItsShare(t *testing.T) {
	truth, observed := Matrix(20, 3, 0.6)
	known := 0
	for at, v := range observed.RawMatrix().Data {
		if v == truth.RawMatrix().Data[at] {
			known++
		}
	}
	if gaps := floats.Count(math.IsNaN, observed.RawMatrix().Data); known != 240 || gaps != 160 {
		t.Errorf("got %d entries and %d gaps, want 240 and 160", known, gaps)
	}
}

func TestSampleSeesEveryStageOfThePaper(t *testing.T) {
	timing, err := Sample(t.Context(), Cube{30, 3, 4}.Plant(1), Paper(3, 1))
	if err != nil {
		t.Fatal(err)
	}
	for _, stage := range []string{sandwich.StageSlices, sandwich.StageJennrich, sandwich.StagePivots, sandwich.StageSolve, sandwich.StageSweeps} {
		if _, seen := timing.Stages[stage]; !seen {
			t.Errorf("stage %q is not among %v", stage, timing.Stages)
		}
	}
}

func TestSampleRefusesAWrongModel(t *testing.T) {
	if timing, err := Sample(t.Context(), Cube{30, 3, 3}.Plant(1), Paper(2, 0)); err == nil {
		t.Errorf("rank 2 passed for rank 3, with error %g", timing.Error)
	}
}
