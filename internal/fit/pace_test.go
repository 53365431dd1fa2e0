package fit_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// These have entries enough for the search to hurry. Least squares at the true rank has the
// error σ√(P/n).
func TestAHurriedSearchFindsTheRankInFewSweeps(t *testing.T) {
	if testing.Short() {
		t.Skip("each case has 120,000 entries")
	}
	const count, mostSweeps = 120_000, 60
	for name, c := range map[string]struct {
		planted.Spec
		given    int
		glitches float64
	}{
		"sparse":     {Spec: planted.Spec{Shape: tensor.Shape{300, 300, 300}, Rank: 14, Alpha: 0.5, Noise: 0.1}},
		"rank given": {Spec: planted.Spec{Shape: tensor.Shape{300, 300, 300}, Rank: 14, Alpha: 0.5, Noise: 0.1}, given: 14},
		// One component of this is still astray when the search first meets its bound.
		"rank given, astray": {Spec: planted.Spec{Shape: tensor.Shape{300, 300, 300}, Rank: 12, Alpha: 0.5, Noise: 0.1, Seed: 13}, given: 12},
		"two":                {Spec: planted.Spec{Shape: tensor.Shape{70, 70, 70}, Rank: 2, Noise: 0.3}},
		"glitches":           {Spec: planted.Spec{Shape: tensor.Shape{200, 200, 200}, Rank: 8, Noise: 0.02}, glitches: 0.02},
	} {
		truth, rng, sweeps := planted.New(c.Spec), rand.New(rand.NewPCG(1, 1)), 0
		e := scattered(truth, count)
		size := rms(e.Values)
		for at := range e.Values {
			if rng.Float64() < c.glitches {
				e.Values[at] += size * (5 + 45*rng.Float64())
			}
		}
		post := learn(t, e, fit.Options{Rank: c.given, Progress: func(string, int, int) { sweeps++ }})
		floor := c.Noise * math.Sqrt(float64(c.Shape.Parameters(c.Rank))/count)
		if d := truth.Distance(post.CP); post.CP.Rank() != c.Rank || d > 1.2*floor || sweeps > mostSweeps {
			t.Errorf("%s: rank %d, error %.3g of %.3g, %d sweeps", name, post.CP.Rank(), d, floor, sweeps)
		}
	}
}

func TestAHurriedSearchLosesNothingAtItsEdges(t *testing.T) {
	if testing.Short() {
		t.Skip("each case has entries enough to hurry")
	}
	binary := planted.New(planted.Spec{Shape: slices.Repeat(tensor.Shape{2}, 18), Rank: 6, Alpha: 0.5, Noise: 0.1})
	if d := binary.Distance(learn(t, scattered(binary, 25_000), fit.Options{}).CP); d > 0.2 {
		t.Errorf("with sides of 2 the error is %.2g", d)
	}
	exact := planted.New(planted.Spec{Shape: tensor.Shape{80, 80, 80}, Rank: 20})
	if cp := learn(t, scattered(exact, 150_000), fit.Options{}).CP; cp.Rank() != 20 || exact.Distance(cp) > 1e-9 {
		t.Errorf("exact data of rank 20 has rank %d and the error %.2g", cp.Rank(), exact.Distance(cp))
	}
	higher := planted.New(planted.Spec{Shape: tensor.Shape{300, 300, 300}, Rank: 10, Alpha: 1, Noise: 0.3})
	if post := learn(t, scattered(higher, 120_000), fit.Options{MaxRank: 5}); !post.Capped {
		t.Errorf("rank %d of 10 does not count as capped", post.CP.Rank())
	}
}

func TestTheSVDStartIsAModelWithoutSweeps(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: cube, Rank: 1, Positive: true})
	cp, _, err := fit.Sweeps(t.Context(), scattered(truth, 5000), nil, 0, fit.Options{Rank: 1})
	if err != nil || truth.Distance(cp) > 0.15 {
		t.Errorf("the error is %.2g (%v)", truth.Distance(cp), err)
	}
}

// Rows of three entries rest on the ridge alone, which rounding must not outweigh.
func TestManySweptEntriesStandATinyRidge(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{150, 100, 60}, Rank: 6, Noise: 0.1})
	all, seen := scattered(truth, 170_000), make([]int, 150)
	e := all.Select(func(c int) bool { return all.Cells.At(c)[0] >= 10 })
	for c, v := range all.Values {
		if i := all.Cells.At(c)[0]; i < 10 && seen[i] < 3 {
			seen[i]++
			e.Cells.Index, e.Values = append(e.Cells.Index, all.Cells.At(c)...), append(e.Values, v)
		}
	}
	cp, _, err := fit.Sweeps(t.Context(), e, &truth.CP, 3, fit.Options{Ridge: new(1e-9)})
	if err != nil || truth.Distance(cp) > 0.4 {
		t.Errorf("the error is %.2g (%v)", truth.Distance(cp), err)
	}
}
