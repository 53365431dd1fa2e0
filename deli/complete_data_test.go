package deli_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func ExampleComplete() {
	// A 12×12×12 product table, of which one cell in five is known.
	known := &tensor.Entries{Shape: tensor.Shape{12, 12, 12}, Cells: tensor.Cells{Order: 3}}
	for c := int32(0); c < 12*12*12; c += 5 {
		i, j, k := c/144, c/12%12, c%12
		known.Cells.Index = append(known.Cells.Index, i, j, k)
		known.Values = append(known.Values, float64((i+1)*(j+1)*(k+1)))
	}
	result, err := deli.Complete(context.Background(), known, nil)
	if err != nil {
		fmt.Println(err)
		return
	}
	values, _ := result.Model.Predict(tensor.Cells{Order: 3, Index: []int32{6, 7, 8}})
	fmt.Printf("%s at rank %d: 7×8×9 = %.6f\n", result.Report.Status, result.Report.Rank, values[0])
	// Output: exact at rank 1: 7×8×9 = 504.000000
}

// hide reads a public data set and shows a share of its known cells.
func hide(t testing.TB, file string, o *tensorio.Options, share float64) (shown, hidden *tensor.Entries) {
	t.Helper()
	if o != nil && o.Mask != "" {
		o = &tensorio.Options{Mask: testenv.Data(t, o.Mask)}
	}
	data, err := tensorio.Read(testenv.Data(t, file), o)
	if err != nil {
		t.Fatal(err)
	}
	rng, show := rand.New(rand.NewPCG(1, 1)), make([]bool, data.Len())
	for i := range show {
		show[i] = rng.Float64() < share
	}
	return data.Select(func(i int) bool { return show[i] }), data.Select(func(i int) bool { return !show[i] })
}

var kineticGaps = &tensorio.Options{Mask: "Kinetic_missing.npy"}

func TestCompleteRealData(t *testing.T) {
	t.Parallel()
	cases := []struct {
		file        string
		options     *tensorio.Options
		share, most float64
	}{
		{"IL2_Response_Tensor.npy", nil, 0.7, 0.15},
		{"Kinetic.npy", kineticGaps, 0.03, 0.027},
		{"dorrit.mat", &tensorio.Options{Var: "EEM.data"}, 0.1, 0.12},
	}
	var settings deli.CompleteSettings
	if testing.Short() {
		cases, cases[0].most, settings.Rank, settings.Loss = cases[:1], 0.2, 8, deli.LossSquared
	}
	for _, c := range cases {
		t.Run(c.file, func(t *testing.T) {
			shown, hidden := hide(t, c.file, c.options, c.share)
			r := mustComplete(t, shown, &settings)
			actual := gapError(t, r, hidden)
			t.Logf("rank %d, error %.3f, reported %.3f", r.Report.Rank, actual, *r.Report.HoldoutError)
			if needHonest(t, r, actual); actual > c.most {
				t.Errorf("error %.3f, over %.3f", actual, c.most)
			}
		})
	}
}

func TestCompleteRealConcentrations(t *testing.T) {
	shown, _ := hide(t, "aminoacids.mat", nil, 0.1)
	amounts, _ := hide(t, "claus.mat", &tensorio.Options{Var: "y"}, 1)
	r := mustComplete(t, shown, &deli.CompleteSettings{Fit: deli.Fit{Rank: 3, NonNeg: []int{0, 1, 2}}})
	worst := 1.0
	for acid := range 3 {
		var matches []float64
		for l := range 3 {
			want := mat.Col(nil, acid, mat.NewDense(5, 3, amounts.Values))
			matches = append(matches, stat.Correlation(want, mat.Col(nil, l, r.Model.Factors[0]), nil))
		}
		worst = math.Min(worst, slices.Max(matches))
	}
	if t.Logf("correlation %.4f", worst); !(worst >= 0.995) {
		t.Error("the factors are not the concentrations")
	}
}

// BenchmarkChooseRank reports the time of Complete without a rank, over its
// time when given the rank that it chose.
func BenchmarkChooseRank(b *testing.B) {
	uniform := func(spec planted.Spec) func(*testing.B) *tensor.Entries {
		return func(*testing.B) *tensor.Entries { _, e := scattered(spec, 8); return e }
	}
	shape := tensor.Shape{100, 100, 100}
	for _, c := range []struct {
		name    string
		entries func(*testing.B) *tensor.Entries
	}{
		{"exact-5", uniform(planted.Spec{Shape: shape, Rank: 5})},
		{"exact-10", uniform(planted.Spec{Shape: shape, Rank: 10})},
		{"noisy-10", uniform(planted.Spec{Shape: shape, Rank: 10, Noise: 0.05})},
		{"kinetic", func(b *testing.B) *tensor.Entries { e, _ := hide(b, "Kinetic.npy", kineticGaps, 0.03); return e }},
	} {
		b.Run("data="+c.name, func(b *testing.B) {
			e := c.entries(b)
			var spent [2]time.Duration
			for b.Loop() {
				var s deli.CompleteSettings
				for i := range spent {
					start := time.Now()
					s.Rank = mustComplete(b, e, &s).Report.Rank
					spent[i] += time.Since(start)
				}
			}
			b.ReportMetric(float64(spent[0])/float64(spent[1]), "auto/given")
		})
	}
}
