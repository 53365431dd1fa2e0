package deli

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

var (
	sampleCases = flag.Int("sample.cases", 0, "cases for TestSampleProperty; 0 takes 300, or 40 with -short")
	sampleFirst = flag.Int("sample.first", 0, "number of the first case for TestSampleProperty")
)

// drawCase returns a planted tensor in which each component covers at least 5%
// of the cells, and settings for it. One in ten is noisy.
func drawCase(number int) (planted.Spec, *SampleSettings) {
	rng := rand.New(rand.NewPCG(uint64(number), 0x63617365))
	spec := planted.Spec{Seed: rng.Uint64(), Alpha: float64(rng.IntN(3)), Positive: rng.IntN(4) == 0}
	for spec.Shape.Size() < 1000 {
		spec.Shape = make(tensor.Shape, 2+rng.IntN(5))
		for k := range spec.Shape {
			if spec.Shape[k] = 8 + rng.IntN(40); rng.IntN(4) == 0 {
				spec.Shape[k] = 1 + rng.IntN(7)
			}
		}
	}
	// The rank is at most the second longest side, or 10.
	longest, second := 1, 1
	for _, n := range spec.Shape {
		longest, second = max(longest, n), max(second, min(longest, n))
	}
	spec.Rank = 1 + rng.IntN(min(second, 10))
	if rng.IntN(3) == 0 {
		spec.Scale = math.Pow(10, 400*rng.Float64()-200)
	}
	if rng.IntN(3) == 0 {
		spec.Zeros = 0.1 + 0.4*rng.Float64() // at worst 0.5⁴ of the cells are left
	}
	s := &SampleSettings{Fit: Fit{Seed: rng.Uint64(), Rank: spec.Rank * rng.IntN(2), Threads: 1}}
	if rng.IntN(10) == 0 {
		spec.Rank = min(spec.Rank, 3)
		spec.Noise, s.Rank, s.Budget = math.Pow(10, -1-8*rng.Float64()), spec.Rank, 6*spec.Shape.Parameters(spec.Rank)+600
	}
	return spec, s
}

// A flaw is a fault of the oracle: a region that cannot be had, or one wrong answer.
type flaw struct {
	name    string
	outside func(cell []int32) bool
	wrongAt int // counted from 1
}

// drawFlaw gives one noise-free case in ten a wrong answer. One in twenty gets a region,
// if it is small: a large one would take the fit many seconds.
func drawFlaw(number int, spec planted.Spec) flaw {
	rng, shape := rand.New(rand.NewPCG(uint64(number), 0x666c6177)), spec.Shape
	place := func(cell []int32, k int) float64 { return (float64(cell[k]) + 0.5) / float64(shape[k]) }
	cut, last := 0.5+0.4*rng.Float64(), len(shape)-1
	switch kind := rng.IntN(60); {
	case spec.Noise > 0 || kind > 8 || kind < 3 && shape.Parameters(spec.Rank) > 400:
		return flaw{}
	case kind == 0:
		return flaw{name: "a corner", outside: func(c []int32) bool { return place(c, 0)+place(c, 1)+place(c, last) > 2*cut }}
	case kind == 1:
		return flaw{name: "an order", outside: func(c []int32) bool { return place(c, 0) >= place(c, last) }}
	case kind == 2:
		return flaw{name: "two blocks", outside: func(c []int32) bool { return place(c, 0) < cut != (place(c, 1) < cut) }}
	}
	return flaw{name: "a wrong answer", wrongAt: 1 + rng.IntN(shape.Parameters(spec.Rank)+250)}
}

// oracle returns the values with the flaw.
func (f flaw) oracle(truth *planted.Tensor) func(tensor.Cells) []float64 {
	asked := 0
	return func(cells tensor.Cells) []float64 {
		values := truth.Values(cells)
		for c := range values {
			if asked++; asked == f.wrongAt {
				values[c] = values[0] * float64(c%2)
			} else if f.outside != nil && f.outside(cells.At(c)) {
				values[c] = math.NaN()
			}
		}
		return values
	}
}

// errorOf measures r on the cells that can be had, and of which the model speaks.
func (f flaw) errorOf(r *Result, truth *planted.Tensor) float64 {
	if f.outside == nil || r.Model == nil {
		return errorAgainst(r, truth.Values)
	}
	cells := planted.Cells(truth.Shape(), 4000, 99)
	got, _ := r.Model.Predict(cells)
	var residual, norm float64
	for c, v := range truth.Values(cells) {
		if !f.outside(cells.At(c)) && !math.IsNaN(got[c]) {
			residual, norm = math.Hypot(residual, got[c]-v), math.Hypot(norm, v)
		}
	}
	return residual / norm
}

func TestSampleProperty(t *testing.T) {
	t.Parallel()
	count := *sampleCases
	if count == 0 {
		if count = 300; testing.Short() {
			count = 40
		}
	}
	var exact, solved, dense, thrifty int
	flawed, mended := map[bool]int{}, map[bool]int{} // with a wrong answer, or else a region
	for number := *sampleFirst; number < *sampleFirst+count; number++ {
		spec, s := drawCase(number)
		truth, f := planted.New(spec), drawFlaw(number, spec)
		r := sampled(t, spec.Shape, f.oracle(truth), s)
		e := f.errorOf(r, truth)
		text := fmt.Sprintf("case %d, %+v, --rank %d, with %q: %s", number, spec, s.Rank, f.name, describe(r, e))
		if r.Report.Status == tensor.Exact && !(e <= 1e-6) {
			t.Errorf("wrongly exact: %s", text)
		}
		if spec.Noise > 0 {
			continue
		}
		if f.name != "" {
			if flawed[f.wrongAt > 0]++; e <= 1e-6 {
				mended[f.wrongAt > 0]++
			} else {
				t.Logf("not mended: %s", text)
			}
			continue
		}
		if exact++; r.Report.Status == tensor.Exact && e <= 1e-8 {
			solved++
		} else {
			t.Logf("not solved: %s", text)
		}
		if spec.Zeros > 0 {
			continue
		}
		p := spec.Shape.Parameters(spec.Rank)
		if dense++; r.Report.Samples <= p+max(p/10, slices.Max(spec.Shape))+500 && r.Report.Rounds <= 12 {
			thrifty++
		} else {
			t.Logf("costly: %s", text)
		}
	}
	t.Logf("%d of %d exact cases were solved; %d of the %d without zeros kept to the bound on cells and to 12 rounds", solved, exact, thrifty, dense)
	t.Logf("%d of %d with a wrong answer were right, and %d of %d with a region", mended[true], flawed[true], mended[false], flawed[false])
	if 100*solved < 99*exact || 100*thrifty < 99*dense {
		t.Error("want 99 in 100 of each")
	}
	// A region may leave a row with fewer cells than unknowns, and few cases have one.
	if 10*mended[true] < 9*flawed[true] || 2*mended[false] < flawed[false]-1 {
		t.Error("want nine in ten of the wrong answers mended, and half of the regions")
	}
}

// In a matrix, a wrong answer in the grid is a component that any rotation hides.
func TestSampleFindsAWrongAnswerInAMatrix(t *testing.T) {
	for _, shape := range []tensor.Shape{{41, 31}, {31, 1, 41}} {
		for place := 5; place < 130; place += 9 {
			truth := planted.New(planted.Spec{Shape: shape, Rank: 6, Seed: uint64(place)})
			r := sampled(t, shape, flaw{wrongAt: place}.oracle(truth), nil)
			if d := truth.Distance(&r.Model.CP); r.Report.Status == tensor.Exact && d > 1e-6 {
				t.Errorf("%v with answer %d wrong: %s", shape, place, describe(r, d))
			}
		}
	}
}
