package fit_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// noiseAt returns the standard deviation of the noise alone.
func noiseAt(t *testing.T, post *learner.Posterior, cells tensor.Cells) []float64 {
	t.Helper()
	noise := *post.Variance
	noise.Draws = nil
	stds, err := (&tensor.Model{CP: *post.CP, Variance: &noise}).Std(cells)
	if err != nil {
		t.Fatal(err)
	}
	return stds
}

// disturb adds Gaussian noise to e, and returns its standard deviations.
func disturb(e *tensor.Entries, std func(cell []int32, value float64) float64) (stds []float64) {
	rng := rand.New(rand.NewPCG(1, 1))
	for c, v := range e.Values {
		stds = append(stds, std(e.Cells.At(c), v))
		e.Values[c] += stds[c] * rng.NormFloat64()
	}
	return stds
}

func TestTheShapeOfTheNoiseIsLearnt(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: cube, Rank: 2, Positive: true, Scale: 100})
	for name, std := range map[string]func(cell []int32, value float64) float64{
		"counts":     func(_ []int32, v float64) float64 { return 0.03 * math.Sqrt(v) },
		"percentage": func(_ []int32, v float64) float64 { return 0.03 * v },
		"by index":   func(cell []int32, _ float64) float64 { return 0.01 * math.Pow(3, float64(cell[2]%3)) },
	} {
		if testing.Short() && name != "by index" {
			continue
		}
		e := scattered(truth, 3000)
		want := disturb(e, std)
		post, right := learn(t, e, fit.Options{}), 0
		for c, got := range noiseAt(t, post, e.Cells) {
			if near(got, want[c], 1.3) {
				right++
			}
		}
		if right < 2400 || post.CP.Rank() != 2 || post.Outliers.Len() > 3 {
			t.Errorf("%s: the noise is right at %d of 3000 entries; rank %d, %d outliers", name, right, post.CP.Rank(), post.Outliers.Len())
		}
		if d, plain := truth.Distance(post.CP), truth.Distance(learn(t, e, fit.Options{Loss: fit.Squared, MaxRank: 2}).CP); d > plain {
			t.Errorf("%s: error %.3g, and %.3g with even weights", name, d, plain)
		}
	}
}

func TestGlitchesAreSetAside(t *testing.T) {
	const glitches = 20
	for _, noise := range []float64{0, 0.02} {
		truth := planted.New(planted.Spec{Shape: cube, Rank: 3, Noise: noise})
		e := scattered(truth, 2000)
		for c, size := 0, rms(e.Values); c < glitches; c++ {
			e.Values[c] += size * math.Pow(-1.3, float64(c))
		}
		for _, loss := range []fit.Loss{fit.Auto, fit.Robust} {
			post := learn(t, e, fit.Options{Loss: loss})
			if d := truth.Distance(post.CP); d > 1e-8+noise/2 || !sameCells(post.Outliers, e.Cells.Slice(0, glitches)) {
				t.Errorf("noise %g, loss %d: error %g, with %d outliers", noise, loss, d, post.Outliers.Len())
			}
		}
		if post := learn(t, e, fit.Options{Loss: fit.Squared, MaxRank: 3}); post.Outliers.Len() > 0 {
			t.Errorf("noise %g: the squared loss sets %d aside", noise, post.Outliers.Len())
		}
	}
}

func sameCells(a, b tensor.Cells) bool {
	sorted := func(cells tensor.Cells) [][]int32 {
		return slices.SortedFunc(slices.Chunk(cells.Index, cells.Order), slices.Compare)
	}
	return slices.EqualFunc(sorted(a), sorted(b), slices.Equal)
}

func TestLargeTrueValuesAreNoOutliers(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: cube, Rank: 2})
	for k, f := range truth.Factors {
		f.Apply(func(_, _ int, v float64) float64 { return math.Exp(v * math.Sqrt(float64(cube[k]))) }, f)
	}
	e := scattered(truth, 2500)
	disturb(e, func(_ []int32, v float64) float64 { return 0.03 * v })
	if median := slices.Sorted(slices.Values(e.Values))[e.Len()/2]; floats.Max(e.Values) < 50*median {
		t.Fatal("the values have no heavy tail")
	}
	post := learn(t, e, fit.Options{})
	if d := truth.Distance(post.CP); d > 0.03 || post.Outliers.Len() > 0 {
		t.Errorf("error %g, with %d outliers", d, post.Outliers.Len())
	}
}

func TestEachVariableIsFittedInItsOwnUnit(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{20, 18, 8}, Rank: 3, Positive: true})
	for i, unit := range []float64{1, 1e5, 0.01, 300, 1e4, 0.1, 1e3, 10} {
		floats.Scale(unit, truth.Factors[2].RawRowView(i))
	}
	e := scattered(truth, 1500)
	disturb(e, func(_ []int32, v float64) float64 { return 0.02 * v })
	post, all := learn(t, e, fit.Options{}), scattered(truth, math.MaxInt)
	for i := range int32(8) {
		variable := all.Select(func(c int) bool { return all.Cells.At(c)[2] == i })
		got, err := post.CP.Predict(variable.Cells)
		if d := floats.Distance(got, variable.Values, 2) / floats.Norm(variable.Values, 2); err != nil || d > 0.015 {
			t.Errorf("variable %d has the error %.3g; %v", i, d, err)
		}
	}
}

func TestOneGlitchIsNotTakenForTheNoiseOfItsIndices(t *testing.T) {
	for seed := range uint64(6) {
		truth := planted.New(planted.Spec{Shape: cube, Rank: 3, Noise: 0.01, Seed: seed})
		e := scattered(truth, 1500)
		e.Values[seed] += 100 * rms(e.Values)
		post := learn(t, e, fit.Options{})
		if d := truth.Distance(post.CP); !sameCells(post.Outliers, e.Cells.Slice(int(seed), int(seed)+1)) || d > 0.01 {
			t.Errorf("seed %d: %d outliers, error %.2g", seed, post.Outliers.Len(), d)
		}
	}
}
