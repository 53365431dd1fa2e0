package fit_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

var cube = tensor.Shape{20, 18, 16}

func scattered(truth *planted.Tensor, count int) *tensor.Entries {
	return truth.Entries(planted.Cells(truth.Shape(), count, 1))
}

func learn(t *testing.T, e *tensor.Entries, o fit.Options) *learner.Posterior {
	t.Helper()
	l, err := fit.Learn(t.Context(), e, nil, o)
	if err != nil {
		t.Fatal(err)
	}
	post, err := l.Posterior(t.Context(), learner.FinalDraws)
	if err != nil || post.CP == nil {
		t.Fatalf("there is no model: %v", err)
	}
	return post
}

func near(got, want, factor float64) bool { return got < want*factor && got > want/factor }

func TestExactDataEndsExactAtItsRank(t *testing.T) {
	for name, spec := range map[string]planted.Spec{
		"one component": {Shape: cube, Rank: 1},
		"five":          {Shape: cube, Rank: 5},
		"positive":      {Shape: cube, Rank: 3, Positive: true},
		"decaying":      {Shape: cube, Rank: 4, Alpha: 5, Scale: 1e-150},
		"matrix":        {Shape: tensor.Shape{50, 40}, Rank: 3},
		"order 4":       {Shape: tensor.Shape{8, 7, 9, 6}, Rank: 3},
	} {
		if testing.Short() && spec.Rank > 3 {
			continue
		}
		truth := planted.New(spec)
		post := learn(t, scattered(truth, 6*spec.Shape.Parameters(spec.Rank)), fit.Options{})
		if d := truth.Distance(post.CP); d > 1e-10 || post.CP.Rank() != spec.Rank || post.Outliers.Len() > 0 || post.Capped {
			t.Errorf("%s: rank %d, error %g, %d outliers", name, post.CP.Rank(), d, post.Outliers.Len())
		}
	}
}

// Least squares at the true rank has the error σ√(P/n).
func TestNoisyDataGivesItsRankItsNoiseAndItsOwnError(t *testing.T) {
	const count, noise = 2000, 0.1
	for _, rank := range []int{1, 2, 5} {
		truth := planted.New(planted.Spec{Shape: cube, Rank: rank, Noise: noise, Seed: uint64(rank)})
		post := learn(t, scattered(truth, count), fit.Options{})
		d, floor := truth.Distance(post.CP), noise*math.Sqrt(float64(cube.Parameters(rank))/count)
		if post.CP.Rank() != rank || d > 1.3*floor || post.Outliers.Len() > 0 || len(post.Smooth) > 0 || !post.Settled {
			t.Errorf("rank %d: found %d, error %.3g of %.3g, %d outliers, smooth %v", rank, post.CP.Rank(), d, floor, post.Outliers.Len(), post.Smooth)
		}
		cells := planted.Cells(cube, 2000, 2)
		size, noises := rms(truth.Clean(cells)), noiseAt(t, post, cells)
		stds, err := (&tensor.Model{CP: *post.CP, Variance: post.Variance}).Std(cells)
		own := math.Sqrt(rms(stds)*rms(stds)-rms(noises)*rms(noises)) / size
		if err != nil || !near(rms(noises)/size, noise, 1.1) || !near(own, d, 1.4) {
			t.Errorf("rank %d: noise %.3g, own error %.3g for %.3g; %v", rank, rms(noises)/size, own, d, err)
		}
	}
}

func rms(values []float64) float64 { return floats.Norm(values, 2) / math.Sqrt(float64(len(values))) }

func TestSettingsBindTheFit(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: cube, Rank: 3, Positive: true, Noise: 0.01})
	e := scattered(truth, 1500)
	if post := learn(t, e, fit.Options{MaxRank: 2}); post.CP.Rank() != 2 || !post.Capped {
		t.Errorf("MaxRank 2: rank %d, capped %t", post.CP.Rank(), post.Capped)
	}
	post := learn(t, e, fit.Options{NonNeg: []int{0, 1, 2}})
	if d := truth.Distance(post.CP); d > 0.01 || slices.ContainsFunc(post.CP.Factors, func(f *mat.Dense) bool { return mat.Min(f) < 0 }) {
		t.Errorf("NonNeg: error %g, or a negative factor", d)
	}
	light, heavy := learn(t, e, fit.Options{Ridge: new(1e-4)}), learn(t, e, fit.Options{Ridge: new(10.0)})
	if heavy.Ridge != 10 || truth.Distance(light.CP) > 0.01 || truth.Distance(heavy.CP) < 0.05 {
		t.Errorf("Ridge: errors %g and %g", truth.Distance(light.CP), truth.Distance(heavy.CP))
	}
}

// From so few entries, only the start leads to the truth.
func TestAStartIsUsed(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{12, 12, 12, 12}, Rank: 2})
	post := learn(t, scattered(truth, 2*truth.Shape().Parameters(2)), fit.Options{Starts: []*tensor.CP{nil, &truth.CP}})
	if d := truth.Distance(post.CP); d > 1e-8 {
		t.Errorf("error %g", d)
	}
}

func TestEntriesThatAreLeftOutCountOnlyAfterRefit(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: cube, Rank: 2, Noise: 0.05})
	e, kept := scattered(truth, 4000), func(c int) bool { return c < 800 }
	spoilt := e.Select(func(int) bool { return true })
	floats.Scale(-1, spoilt.Values[800:])
	l, err := fit.Learn(t.Context(), e, kept, fit.Options{})
	other, otherErr := fit.Learn(t.Context(), spoilt, kept, fit.Options{})
	if err := errors.Join(err, otherErr); err != nil {
		t.Fatal(err)
	}
	if d := (&planted.Tensor{CP: *l.Model()}).Distance(other.Model()); d > 1e-7 {
		t.Errorf("entries that were left out moved the model by %g", d)
	}
	before := truth.Distance(l.Model())
	if err := l.Refit(t.Context(), nil); err != nil || truth.Distance(l.Model()) > 0.6*before {
		t.Errorf("five times the entries took the error from %.3g to %.3g; %v", before, truth.Distance(l.Model()), err)
	}
}

// The entries are enough for several tasks, and use every kind of prior and weight.
func TestThreadsDoNotChangeThePosterior(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{60, 30, 25}, Rank: 2, Noise: 0.05})
	wavy(truth, 0, evenly(60))
	e := scattered(truth, 20000)
	floats.AddConst(20*rms(e.Values), e.Values[:20])
	one, three := learn(t, e, fit.Options{Threads: 1}), learn(t, e, fit.Options{Threads: 3})
	if !reflect.DeepEqual(one, three) || len(one.Smooth) == 0 || one.Outliers.Len() == 0 {
		t.Errorf("errors %g and %g; smooth %v, %d outliers", truth.Distance(one.CP), truth.Distance(three.CP), one.Smooth, one.Outliers.Len())
	}
}

func TestLearnEndsWithoutEntriesOrWhenCancelled(t *testing.T) {
	e := scattered(planted.New(planted.Spec{Shape: cube, Rank: 2}), 500)
	if _, err := fit.Learn(t.Context(), e, func(int) bool { return false }, fit.Options{}); err == nil {
		t.Error("no entries are no error")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := fit.Learn(ctx, e, nil, fit.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

// newRows returns a model, and a tensor that has other rows in mode 1.
func newRows(noise float64) (*tensor.CP, *planted.Tensor) {
	truth := planted.New(planted.Spec{Shape: cube, Rank: 3, Noise: noise, Scale: 1e5})
	cp := &tensor.CP{Weights: truth.Weights, Factors: slices.Clone(truth.Factors)}
	cp.Factors[1] = planted.New(planted.Spec{Shape: tensor.Shape{30, 30}, Rank: 3, Seed: 1}).Factors[0]
	return cp, truth
}

func TestProjectFindsNewRowsAndLeavesTheOtherModes(t *testing.T) {
	for _, noise := range []float64{0, 0.05} {
		cp, truth := newRows(noise)
		post, err := fit.Project(t.Context(), cp, 1, scattered(truth, 1000), nil, fit.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if d := truth.Distance(post.CP); d > 1e-9+noise/3 || !mat.EqualApprox(post.CP.Factors[1], truth.Factors[1], 1e-9+noise) {
			t.Errorf("noise %g: error %g", noise, d)
		}
		if _, old := newRows(noise); !mat.Equal(post.CP.Factors[0], old.Factors[0]) || !mat.Equal(post.CP.Factors[2], old.Factors[2]) {
			t.Errorf("noise %g: a frozen mode has moved", noise)
		}
	}
}

func TestARowWithTooFewEntriesIsInDoubt(t *testing.T) {
	cp, truth := newRows(0.01)
	all := scattered(truth, 1500)
	e := all.Select(func(c int) bool { return all.Cells.At(c)[1] != 4 })
	two := truth.Entries(tensor.Cells{Order: 3, Index: []int32{0, 4, 0, 1, 4, 1}})
	e.Cells.Index, e.Values = append(e.Cells.Index, two.Cells.Index...), append(e.Values, two.Values...)
	projected, err := fit.Project(t.Context(), cp, 1, e, nil, fit.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for name, post := range map[string]*learner.Posterior{"learnt": learn(t, e, fit.Options{}), "projected": projected} {
		if doubts := post.Doubts[1]; doubts[4] < 20*floats.Max(slices.Concat(doubts[:4], doubts[5:])) {
			t.Errorf("%s: the doubts are %.2g", name, doubts)
		}
	}
}

// Three components can do the work of two exactly, with no two of them alike.
func TestAStartWithASpareComponentLosesIt(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: cube, Rank: 3, Positive: true})
	start := &tensor.CP{Weights: []float64{1, 1, 1, 1}}
	// a⊗b⊗c + a′⊗b′⊗c′ = a⊗b⊗(c − c′) + (a + a′)⊗b⊗c′ + a′⊗(b′ − b)⊗c′
	mixes := [3][4][3]float64{
		{{1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {0, 0, 1}},
		{{1, 0, 0}, {1, 0, 0}, {-1, 1, 0}, {0, 0, 1}},
		{{1, -1, 0}, {0, 1, 0}, {0, 1, 0}, {0, 0, 1}},
	}
	for k, f := range truth.Factors {
		mix := mat.NewDense(3, 4, nil)
		for c, column := range mixes[k] {
			for l, share := range column {
				mix.Set(l, c, share*math.Cbrt(truth.Weights[l]))
			}
		}
		var mixed mat.Dense
		mixed.Mul(f, mix)
		start.Factors = append(start.Factors, &mixed)
	}
	if d := truth.Distance(start); d > 1e-12 {
		t.Fatalf("the start is off by %g", d)
	}
	post := learn(t, scattered(truth, 1500), fit.Options{Starts: []*tensor.CP{start}})
	if d := truth.Distance(post.CP); post.CP.Rank() != 3 || d > 1e-10 {
		t.Errorf("rank %d, error %g", post.CP.Rank(), d)
	}
}
