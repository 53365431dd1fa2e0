package deli

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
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

func TestSampleProperty(t *testing.T) {
	count := *sampleCases
	if count == 0 {
		if count = 300; testing.Short() {
			count = 40
		}
	}
	var exact, solved, dense, thrifty int
	for number := *sampleFirst; number < *sampleFirst+count; number++ {
		spec, s := drawCase(number)
		truth := planted.New(spec)
		r := sampled(t, spec.Shape, truth.Values, s)
		e := errorAgainst(r, truth.Values)
		text := fmt.Sprintf("case %d, %+v, --rank %d: %s", number, spec, s.Rank, describe(r, e))
		if r.Report.Status == tensor.Exact && !(e <= 1e-6) {
			t.Errorf("wrongly exact: %s", text)
		}
		if spec.Noise > 0 {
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
		if dense++; r.Report.Samples <= spec.Shape.Parameters(spec.Rank)*11/10+500 && r.Report.Rounds <= 12 {
			thrifty++
		} else {
			t.Logf("costly: %s", text)
		}
	}
	t.Logf("%d of %d exact cases were solved; %d of the %d without zeros took at most 1.1 P + 500 cells and 12 rounds", solved, exact, thrifty, dense)
	if 100*solved < 99*exact || 100*thrifty < 99*dense {
		t.Error("want 99 in 100 of each")
	}
}
