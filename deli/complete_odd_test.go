package deli_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

var oddShape = tensor.Shape{16, 15, 14}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("the fit takes too long for -short")
	}
}

// shuffled returns all entries of a tensor in a random order, scaled to a root mean
// square of 1 and then passed through f.
func shuffled(truth *planted.Tensor, f func(cell []int32, v float64) float64) *tensor.Entries {
	all := truth.Entries(planted.Cells(truth.Shape(), math.MaxInt, 1))
	size := rootMeanSquare(all.Values)
	for c, v := range all.Values {
		all.Values[c] = f(all.Cells.At(c), v/size)
	}
	return all
}

func asItIs(_ []int32, v float64) float64 { return v }

func rootMeanSquare(values []float64) float64 {
	return floats.Norm(values, 2) / math.Sqrt(float64(len(values)))
}

// split returns the first count entries, and the others.
func split(all *tensor.Entries, count int) (known, gaps *tensor.Entries) {
	return all.Select(func(c int) bool { return c < count }), all.Select(func(c int) bool { return c >= count })
}

// The other indices are met exactly, and setting this one's entries aside would leave
// nothing to settle its row.
func TestAJunkIndexIsNamedAndNotExact(t *testing.T) {
	skipIfShort(t)
	rng := seeded(0)
	known, _ := split(shuffled(planted.New(planted.Spec{Shape: tensor.Shape{40, 12, 12}, Rank: 2}), func(cell []int32, v float64) float64 {
		if cell[0] == 7 {
			return 3 * rng.NormFloat64()
		}
		return v
	}), 1500)
	r := mustComplete(t, known, &deli.CompleteSettings{Fit: deli.Fit{MaxRank: 2}})
	if needWarning(t, r, "index-unsettled", "index 7 of mode 0"); r.Report.Status == tensor.Exact {
		t.Errorf("got %+v", r.Report)
	}
}

// So many may be a part of the tensor that the model lacks, and count as misses.
func TestManyOutliersAreNotExact(t *testing.T) {
	skipIfShort(t)
	const share = 0.04
	rng := seeded(0)
	known, gaps := split(shuffled(planted.New(planted.Spec{Shape: oddShape, Rank: 2}), func(_ []int32, v float64) float64 {
		if rng.Float64() < share {
			return v + 1 + rng.Float64()
		}
		return v
	}), 1200)
	r := mustComplete(t, known, &deli.CompleteSettings{Fit: deli.Fit{MaxRank: 3}})
	if needHonest(t, r, gapError(t, r, gaps)); float64(r.Report.Outliers) < share/2*float64(known.Len()) {
		t.Errorf("only %d entries are set aside", r.Report.Outliers)
	}
}

func TestAConstantOffsetHidesNothing(t *testing.T) {
	rng := seeded(0)
	truth := planted.New(planted.Spec{Shape: oddShape, Rank: 2})
	for _, c := range []struct {
		offset, noise float64
		status        tensor.Status
	}{{30, 0.01, tensor.Approximate}, {1e4, 0.01, tensor.Approximate}, {300, 0, tensor.Exact}} {
		known, gaps := split(shuffled(truth, func(_ []int32, v float64) float64 { return c.offset + v + c.noise*rng.NormFloat64() }), 1200)
		r := mustComplete(t, known, nil)
		if miss := c.offset * gapError(t, r, gaps); !(miss < 1.2*c.noise+1e-6) || r.Report.Status != c.status {
			t.Errorf("%+v: the gaps are missed by %.2g, with %+v", c, miss, r.Report)
		}
	}
}

// Most residuals of such data are exactly 0, beside which any other looks like an outlier.
func TestSparseFactorsGiveAModel(t *testing.T) {
	skipIfShort(t)
	rng := seeded(1)
	truth := planted.New(planted.Spec{Shape: tensor.Shape{14, 13, 12}, Rank: 2, Seed: 1})
	for _, f := range truth.Factors {
		f.Apply(func(_, _ int, v float64) float64 { return v * math.Floor(rng.Float64()+0.35) }, f)
	}
	known, gaps := split(shuffled(truth, asItIs), 900)
	r := mustComplete(t, known, &deli.CompleteSettings{Fit: deli.Fit{MaxRank: 3}})
	if r.Model == nil {
		t.Fatalf("there is no model: %+v", r.Report)
	}
	// Zeros everywhere would have the error 1.
	if d := gapError(t, r, gaps); !(d < 1) || r.Report.Status != tensor.Undetermined && d > 1e-6+2*(*r.Report.HoldoutError) {
		t.Errorf("the error is %.2g, with %+v", d, r.Report)
	}
}

func TestTheOnesOfBinaryDataAreNoOutliers(t *testing.T) {
	skipIfShort(t)
	rng := seeded(0)
	truth := planted.New(planted.Spec{Shape: oddShape, Rank: 2, Positive: true})
	known, gaps := split(shuffled(truth, func(_ []int32, v float64) float64 { return math.Floor(rng.Float64() + min(v/5, 1)) }), 1500)
	r := mustComplete(t, known, nil)
	if r.Model == nil || float64(r.Report.Outliers) > floats.Sum(known.Values)/20 {
		t.Fatalf("%g ones give %+v", floats.Sum(known.Values), r.Report)
	}
	// Zeros everywhere would have the error 1.
	if d := gapError(t, r, gaps); !(d < 0.93) || math.Abs(*r.Report.HoldoutError-d) > 0.1 {
		t.Errorf("the error is %.2g, but %.2g is told", d, *r.Report.HoldoutError)
	}
}

func TestOneVariableInAHugeUnitSpoilsNone(t *testing.T) {
	skipIfShort(t)
	const huge, noise, seeds = 13, 0.02, 5
	var short tally
	for seed := range uint64(seeds) {
		rng := seeded(seed)
		truth := planted.New(planted.Spec{Shape: tensor.Shape{12, 12, 16}, Rank: 2, Positive: true, Seed: seed})
		known, gaps := split(shuffled(truth, func(cell []int32, v float64) float64 {
			if cell[2] == huge {
				v *= 1e6
			}
			return v * (1 + noise*rng.NormFloat64())
		}), 800)
		r := mustComplete(t, known, &deli.CompleteSettings{Fit: deli.Fit{MaxRank: 3}})
		needNoFlattery(t, seed, r.Report, gapError(t, r, gaps))
		own := gapError(t, r, gaps.Select(func(c int) bool { return gaps.Cells.At(c)[2] == huge }))
		others := gapError(t, r, gaps.Select(func(c int) bool { return gaps.Cells.At(c)[2] != huge }))
		short.note(max(own, others) < 1.5*noise && r.Report.Rank == 2, seed, "at rank %d its error is %.2g, and the others' %.2g", r.Report.Rank, own, others)
	}
	short.needAtMost(t, 1)
}

// needNoFlattery is for what must hold at every seed, also at one where the fit goes badly.
func needNoFlattery(t *testing.T, seed uint64, r tensor.Report, trueError float64) {
	t.Helper()
	if trueError > 1e-8 && (r.Status == tensor.Exact || r.Status == tensor.Approximate && *r.HoldoutError < trueError/2) {
		t.Errorf("seed %d: %s with error %.3g, but the error is %.3g", seed, r.Status, *r.HoldoutError, trueError)
	}
}

// A tally has a line for each seed at which a fit fell short.
type tally []string

func (y *tally) note(ok bool, seed uint64, format string, args ...any) {
	if !ok {
		*y = append(*y, fmt.Sprintf("seed %d: ", seed)+fmt.Sprintf(format, args...))
	}
}

func (y *tally) needAtMost(t *testing.T, most int) {
	t.Helper()
	if len(*y) > most {
		t.Errorf("more than %d seeds fall short:\n%s", most, strings.Join(*y, "\n"))
	}
}

// A slipped decimal point is large enough to earn a component of its own.
func TestOneLargeGlitchIsSetAside(t *testing.T) {
	skipIfShort(t)
	const noise, seeds = 0.01, 9
	var short tally
	for seed := range uint64(seeds) {
		e, gaps := split(shuffled(planted.New(planted.Spec{Shape: oddShape, Rank: 2, Noise: noise, Seed: seed}), asItIs), 1600)
		at := seeded(seed).IntN(e.Len())
		e.Values[at] = []float64{100, 1000, -9999}[seed%3]
		r := mustComplete(t, e, nil)
		d, told := gapError(t, r, gaps), *r.Report.HoldoutError
		needNoFlattery(t, seed, r.Report, d)
		alone := r.Outliers != nil && slices.Equal(r.Outliers.Cells.Index, e.Cells.At(at))
		short.note(alone && r.Report.Rank == 2 && d < 1.2*noise && r.Report.Status == tensor.Approximate && told <= 2*d, seed,
			"set aside alone %t; %s at rank %d, with error %.2g, told as %.2g", alone, r.Report.Status, r.Report.Rank, d, told)
	}
	short.needAtMost(t, 2) // So each size succeeds at least once.
}

func TestOneNoisyVariableGetsNoComponents(t *testing.T) {
	skipIfShort(t)
	const loud, noise = 2, 0.02
	rng := seeded(0)
	truth := planted.New(planted.Spec{Shape: tensor.Shape{24, 24, 6}, Rank: 2})
	_, clean := split(shuffled(truth, asItIs), 1400)
	for _, times := range []float64{10, 30} {
		known, gaps := split(shuffled(truth, func(cell []int32, v float64) float64 {
			if cell[2] == loud {
				return v + times*noise*rng.NormFloat64()
			}
			return v + noise*rng.NormFloat64()
		}), 1400)
		r := mustComplete(t, known, nil)
		d, best := gapError(t, r, gaps), floats.Distance(gaps.Values, clean.Values, 2)/floats.Norm(gaps.Values, 2)
		if needHonest(t, r, d); !(d < 1.1*best) || r.Report.Rank != 2 {
			t.Errorf("%g times the noise: error %.3g for %.3g, at rank %d", times, d, best, r.Report.Rank)
		}
	}
}
