package workload

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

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

func TestNoisyHasItsSkewAndItsNoise(t *testing.T) {
	known, test := Noisy{Shape: tensor.Shape{200, 300, 400}, Rank: 3, Entries: 30_000, Mean: 0.5, Skew: 0.8, Noise: 0.5}.Draw()
	seen, low := map[[3]int32]bool{}, 0.0
	for _, e := range []*tensor.Entries{known, test} {
		if err := e.Validate(); err != nil {
			t.Fatal(err)
		}
		for cell := range slices.Chunk(e.Cells.Index, 3) {
			if seen[[3]int32(cell)] = true; cell[0] < 20 {
				low++
			}
		}
	}
	if len(seen) != known.Len()+test.Len() || known.Len() < 29_500 || test.Len() < 490 {
		t.Errorf("%d entries and %d tests have %d distinct cells", known.Len(), test.Len(), len(seen))
	}
	// The integral of (i + 20)^−0.8 is in proportion to (i + 20)^0.2.
	if got, want := low/float64(len(seen)), (math.Pow(2, 0.2)-1)/(math.Pow(11, 0.2)-1); math.Abs(got-want) > 0.01 {
		t.Errorf("the first 20 indices have %.3f of the cells, want %.3f", got, want)
	}
	if got := stat.Variance(known.Values, nil); math.Abs(got-1.25) > 0.03 {
		t.Errorf("the variance is %.3f, want 1 + 0.5²", got)
	}
}
