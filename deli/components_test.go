package deli_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func ExampleComponents() {
	// Twelve mixtures of two dyes, each a peak in both spectra.
	peak := func(i, at int32) float64 { return math.Exp(-float64((i-at)*(i-at)) / 12) }
	e := &tensor.Entries{Shape: tensor.Shape{12, 15, 15}, Cells: tensor.Cells{Order: 3}}
	for c := range int32(12 * 15 * 15) {
		s, i, j := c/225, c/15%15, c%15
		e.Cells.Index = append(e.Cells.Index, s, i, j)
		e.Values = append(e.Values, float64(1+s%4)*peak(i, 4)*peak(j, 5)+float64(1+s/4)*peak(i, 9)*peak(j, 10))
	}
	survey, err := deli.Components(context.Background(), e, &deli.ComponentsSettings{Ranks: []int{1, 2, 3}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d components, with a split-half congruence of %.2f\n", survey.Suggested, *survey.Ranks[1].SplitHalf)
	// Output: 2 components, with a split-half congruence of 1.00
}

func hasNotice(s *deli.Survey, code string) bool {
	return slices.ContainsFunc(s.Notices, func(n tensor.Notice) bool { return n.Code == code })
}

func TestComponentsFindsThePlantedRank(t *testing.T) {
	for name, c := range map[string]struct {
		spec             planted.Spec
		entries, samples int
		notice           string
	}{
		"noisy":       {planted.Spec{Shape: tensor.Shape{20, 18, 16}, Rank: 3, Noise: 0.2}, 4000, 0, ""},
		"exact":       {planted.Spec{Shape: tensor.Shape{20, 18, 16}, Rank: 2, Scale: 1e150}, 3000, 0, ""},
		"order 4":     {planted.Spec{Shape: tensor.Shape{7, 8, 14, 9}, Rank: 3, Noise: 0.1}, 3000, 2, ""},
		"few samples": {planted.Spec{Shape: tensor.Shape{3, 30, 30}, Rank: 2, Noise: 0.05}, 2700, 0, "samples-few"},
		"at the top":  {planted.Spec{Shape: tensor.Shape{20, 18, 16}, Rank: 4, Noise: 0.1}, 4000, 0, "ranks-exhausted"},
	} {
		truth := planted.New(c.spec)
		e := truth.Entries(planted.Cells(c.spec.Shape, c.entries, 1))
		e.Values[0] = math.NaN()
		s, err := deli.Components(t.Context(), e, &deli.ComponentsSettings{Ranks: []int{4, 3, 2, 1, 2}, Samples: c.samples})
		if err != nil || s.Suggested != c.spec.Rank || len(s.Ranks) != 4 || hasNotice(s, "components-moved") || c.notice != "" && !hasNotice(s, c.notice) {
			t.Errorf("%s: got %+v, %v", name, s, err)
			continue
		}
		match, _ := deli.Match(&truth.CP, &s.Model.CP)
		accuracy, _ := deli.Score(s.Model, e)
		row := s.Ranks[s.Suggested-1]
		if match.Score < 0.99 || math.Abs(row.Explained-1+accuracy.Error*accuracy.Error) > 1e-9 || math.Abs(*row.HoldoutError-c.spec.Noise) > 0.3*c.spec.Noise+1e-8 {
			t.Errorf("%s: the model matches at %v, and has %+v with a held-out error of %v", name, match.Score, row, *row.HoldoutError)
		}
	}
}

func TestComponentsTrustsNothingInNoiseOrAMatrix(t *testing.T) {
	for _, spec := range []planted.Spec{{Shape: tensor.Shape{16, 16, 16}, Rank: 1, Noise: 1e3}, {Shape: tensor.Shape{60, 50}, Rank: 3, Noise: 0.01}} {
		e := planted.New(spec).Entries(planted.Cells(spec.Shape, 3000, 1))
		s, err := deli.Components(t.Context(), e, &deli.ComponentsSettings{Ranks: []int{2, 3}})
		if err != nil || s.Suggested != 0 || s.Model != nil || hasNotice(s, "components-matrix") != (len(spec.Shape) == 2) {
			t.Errorf("shape %v gives %+v, %v", spec.Shape, s, err)
		}
	}
}

func TestComponentsIsTheSameOnAnyCores(t *testing.T) {
	spec := planted.Spec{Shape: tensor.Shape{20, 18, 16}, Rank: 2, Noise: 0.1}
	e := planted.New(spec).Entries(planted.Cells(spec.Shape, 4000, 1))
	one, errOne := deli.Components(t.Context(), e, &deli.ComponentsSettings{Ranks: []int{2, 3}, Threads: 1})
	three, errThree := deli.Components(t.Context(), e, &deli.ComponentsSettings{Ranks: []int{2, 3}, Threads: 3})
	if err := errors.Join(errOne, errThree); err != nil || !reflect.DeepEqual(one.Ranks, three.Ranks) {
		t.Errorf("got %+v and %+v, %v", one, three, err)
	}
}

func TestComponentsRefusesOrAnswersOddInput(t *testing.T) {
	spec := planted.Spec{Shape: tensor.Shape{6, 5, 4}, Rank: 1}
	e := planted.New(spec).Entries(planted.Cells(spec.Shape, 100, 1))
	for _, s := range []deli.ComponentsSettings{{Ranks: []int{0}}, {Ranks: []int{1, 65}}, {Samples: 3}, {NonNeg: []int{-1}}, {Threads: -1}} {
		if _, err := deli.Components(t.Context(), e, &s); !errors.Is(err, deli.ErrSetting) {
			t.Errorf("%+v gives %v", s, err)
		}
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := deli.Components(ended, e, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("an ended context gives %v", err)
	}
	for _, shape := range []tensor.Shape{{1, 1, 1}, {5, 1}, {1, 4, 4}, {4, 2, 2}, {300, 300, 300}} {
		for _, nonNeg := range [][]int{nil, {0, 1}} {
			e := planted.New(planted.Spec{Shape: shape, Rank: 1}).Entries(planted.Cells(shape, 16, 1))
			if s, err := deli.Components(t.Context(), e, &deli.ComponentsSettings{Ranks: []int{1, 5}, NonNeg: nonNeg}); err != nil || s.Suggested > 1 {
				t.Errorf("shape %v gives %+v, %v", shape, s, err)
			}
		}
	}
}

func TestComponentsOfThreeAminoAcids(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds")
	}
	data, err := tensorio.Read(testenv.Data(t, "claus.mat"), &tensorio.Options{Var: "X", Shape: tensor.Shape{5, 201, 61}})
	if err != nil {
		t.Fatal(err)
	}
	if s, err := deli.Components(t.Context(), data.Entries, &deli.ComponentsSettings{Ranks: []int{3, 4}}); err != nil || s.Suggested != 3 {
		t.Errorf("got %+v, %v", s, err)
	}
}

// BenchmarkComponents reports the time of ranks 1 to 6 in fits at rank 6, which take turns with it.
func BenchmarkComponents(b *testing.B) {
	for _, rank := range []int{3, 6} {
		b.Run(fmt.Sprint("rank=", rank), func(b *testing.B) {
			spec := planted.Spec{Shape: tensor.Shape{40, 60, 30}, Rank: rank, Noise: 0.1}
			e := planted.New(spec).Entries(planted.Cells(spec.Shape, 50_000, 1))
			var fit, survey time.Duration
			for b.Loop() {
				started := time.Now()
				_, errFit := deli.Complete(b.Context(), e, &deli.CompleteSettings{Fit: deli.Fit{Rank: 6}})
				between := time.Now()
				s, err := deli.Components(b.Context(), e, nil)
				fit, survey = fit+between.Sub(started), survey+time.Since(between)
				if err = errors.Join(errFit, err); err != nil || s.Suggested != rank {
					b.Fatal(s, err)
				}
			}
			b.ReportMetric(survey.Seconds()/fit.Seconds(), "fits")
		})
	}
}

func TestComponentsWarnsOfGlitchesAndMixedUnits(t *testing.T) {
	spec := planted.Spec{Shape: tensor.Shape{20, 18, 6}, Rank: 1, Noise: 0.05}
	for want, spoil := range map[string]func(c int, cell []int32) float64{
		"":                  func(int, []int32) float64 { return 1 },
		"components-units":  func(_ int, cell []int32) float64 { return math.Pow10(int(cell[2]) / 3 * 3) },
		"components-glitch": func(c int, _ []int32) float64 { return map[bool]float64{true: 40, false: 1}[c == 7] },
	} {
		e := planted.New(spec).Entries(planted.Cells(spec.Shape, 2000, 1))
		e.Values[7] = slices.Max(e.Values) / 20
		for c := range e.Values {
			e.Values[c] *= spoil(c, e.Cells.At(c))
		}
		s, err := deli.Components(t.Context(), e, &deli.ComponentsSettings{Ranks: []int{1}})
		for _, code := range []string{"components-units", "components-glitch"} {
			if err != nil || hasNotice(s, code) != (code == want) {
				t.Errorf("wanted %q, and got %+v, %v", want, s, err)
			}
		}
	}
}
