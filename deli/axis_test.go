package deli_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/tensor"
)

// daily returns 20 days of a 4×5 field, at the cells that pass keep.
func daily(keep func(day, x, y int32) bool) *tensor.Entries {
	e := &tensor.Entries{Shape: tensor.Shape{20, 4, 5}, Modes: []tensor.Mode{{Name: "day"}, {}, {}}, Cells: tensor.Cells{Order: 3}}
	for day := range int32(20) {
		e.Modes[0].Labels = append(e.Modes[0].Labels, fmt.Sprintf("2024-02-%02d", day+9))
		for at := range int32(20) {
			if x, y := at/5, at%5; keep(day, x, y) {
				e.Cells.Index, e.Values = append(e.Cells.Index, day, x, y), append(e.Values, dailyValue(day, x, y))
			}
		}
	}
	return e
}

func dailyValue(day, x, y int32) float64 {
	return (5 + math.Sin(float64(day)/6)) * float64((2+x)*(3+y))
}

func TestTimesAreFilledAndForecast(t *testing.T) {
	e := daily(func(day, _, _ int32) bool { return day != 7 })
	domain := &tensor.Mask{Shape: tensor.Shape{20, 1, 5}, Marks: slices.Repeat([]bool{true}, 100)}
	r, err := deli.Complete(t.Context(), e, &deli.CompleteSettings{Ahead: map[int]int{0: 2}, Domain: domain})
	if err != nil {
		t.Fatal(err)
	}
	if got := r.Model.Modes[0].Labels[20:]; !slices.Equal(got, []string{"2024-02-29", "2024-03-01"}) || r.Entries.Shape[0] != 22 {
		t.Errorf("the new steps are %q, in shape %v", got, r.Entries.Shape)
	}
	if e.Shape[0] != 20 || len(e.Modes[0].Labels) != 20 || domain.Shape[0] != 20 {
		t.Error("the caller's data was changed")
	}
	for _, unordered := range []bool{false, true} {
		r, err := deli.Complete(t.Context(), e, &deli.CompleteSettings{Fit: deli.Fit{Unordered: unordered}})
		if err != nil {
			t.Fatal(err)
		}
		got, _ := r.Model.Predict(tensor.Cells{Order: 3, Index: []int32{7, 1, 1}})
		if want := dailyValue(7, 1, 1); math.IsNaN(got[0]) != unordered || math.Abs(got[0]-want) > 0.02*want {
			t.Errorf("the day without entries is %v, with Unordered %v; it was %v", got, unordered, want)
		}
	}
}

func TestAForecastTakesItsOwnData(t *testing.T) {
	e := daily(func(_, _, _ int32) bool { return true })
	e.Modes = nil
	m := mustComplete(t, e, &deli.CompleteSettings{Fit: deli.Fit{Rank: 1}, Ahead: map[int]int{0: 2}}).Model
	if accuracy, err := deli.Score(m, e); err != nil || accuracy.Cells != e.Len() {
		t.Errorf("got %+v and %v", accuracy, err)
	}
}

func TestFibresThatWereNeverSeenAreNamed(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	sea := &tensor.Mask{Shape: tensor.Shape{1, 4, 5}}
	for at := range 20 {
		sea.Marks = append(sea.Marks, at/5 > 1 || at%5 > 1)
	}
	coast := daily(func(day, x, y int32) bool { return sea.Has([]int32{day, x, y}) && rng.Float64() < 0.7 })
	for _, c := range []struct {
		e      *tensor.Entries
		domain *tensor.Mask
		want   bool
	}{{coast, nil, true}, {coast, sea, false}, {daily(func(day, _, _ int32) bool { return day != 3 && rng.Float64() < 0.3 }), nil, false}} {
		r, err := deli.Complete(t.Context(), c.e, &deli.CompleteSettings{Fit: deli.Fit{Rank: 1}, Domain: c.domain})
		if err != nil {
			t.Fatal(err)
		}
		if got := slices.ContainsFunc(r.Report.Notices, func(n tensor.Notice) bool { return n.Code == "fibres-unseen" }); got != c.want {
			t.Errorf("with %d entries and domain %v, the warnings are %q", c.e.Len(), c.domain, r.Report.Warnings)
		}
	}
}

func TestWhatIsKnownBesideTheEntriesIsChecked(t *testing.T) {
	e := daily(func(_, _, _ int32) bool { return true })
	rows := func(marks ...bool) *tensor.Mask {
		return &tensor.Mask{Shape: tensor.Shape{1, len(marks), 1}, Marks: marks}
	}
	for want, s := range map[string]*deli.CompleteSettings{
		"`Ahead` names mode 3":                   {Ahead: map[int]int{3: 1}},
		"asks for 0 steps":                       {Ahead: map[int]int{0: 0}},
		"which `Ahead` needs":                    {Ahead: map[int]int{0: 1}, Fit: deli.Fit{Ridge: new(1.0)}},
		"only to the default method":             {Bounds: []tensor.Bound{{High: 1}}, ALS: &deli.ALS{}},
		"`Domain` has shape 1×2×1":               {Domain: rows(true, true)},
		"(100, the first at (2024-02-09, 2, 0))": {Domain: rows(true, true, false, true)},
		"looks inverted":                         {Domain: rows(false, false, false, false)},
		"(2024-02-09, 0, 4) is 70":               {Bounds: []tensor.Bound{{High: 1, Variable: new(4)}}},
		"names variable 5":                       {Bounds: []tensor.Bound{{High: 1, Variable: new(5)}}},
		"lower end first":                        {Bounds: []tensor.Bound{{Low: math.NaN()}}},
		"`Sigma` has shape 2×2":                  {Sigma: &tensor.Entries{Shape: tensor.Shape{2, 2}, Cells: tensor.Cells{Order: 2}}},
		"`Sigma` is -1":                          {Sigma: &tensor.Entries{Shape: e.Shape, Cells: e.Cells.Slice(0, 1), Values: []float64{-1}}},
	} {
		if _, err := deli.Complete(t.Context(), e, s); !errors.Is(err, deli.ErrSetting) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want a refusal with %q", err, want)
		}
	}
}
