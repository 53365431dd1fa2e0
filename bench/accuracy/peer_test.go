package main

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tensordeli/tensordeli/bench/internal/gp"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestTwiceThePeersMissIsTwo(t *testing.T) {
	d := dice{rand.New(rand.NewPCG(1, 1))}
	task := d.solved("some", d.hypercube(box{{0, 1}, {0, 1}, {0, 1}}, 20), gentle)
	filled, err := gp.Predict(task.runs.x, task.runs.y, task.checks.x)
	must(t, err)
	for c, truth := range task.checks.y {
		filled[c] = 2*filled[c] - truth
	}
	filled[0] = math.NaN()
	gaps, _ := task.gaps()
	if got, err := task.overPeer(gaps, filled); err != nil || math.Abs(got-2) > 1e-9 {
		t.Errorf("got %v and %v", got, err)
	}
}

func TestNamesAreOneHot(t *testing.T) {
	task := task{truth: grid{shape: tensor.Shape{3, 9, 2}}, smooth: []int{1}}
	if diff := cmp.Diff([][]float64{{0, 0, 1, 7, 1, 0}}, task.columns(tensor.Cells{Order: 3, Index: []int32{2, 7, 0}})); diff != "" {
		t.Error(diff)
	}
}

func TestStandingsGoByClass(t *testing.T) {
	over := func(class string, ratio float64) outcome {
		return outcome{Peer: overGP, Class: class, Figures: map[string]float64{overGP: ratio}}
	}
	var text strings.Builder
	standings(&text, "group", [][]outcome{{over("few", 2), over("many", 1e-9), {}, over("few", 8), over("many", 10)}})
	lines := slices.Collect(strings.Lines(text.String()))
	if len(lines) != 2 || !strings.Contains(lines[0], "mean 4, worst 8, of 2") || !strings.Contains(lines[1], "mean 1, worst 10, of 2") {
		t.Errorf("got\n%s", &text)
	}
}

func TestATableBecomesLabelledEntries(t *testing.T) {
	got := table{[][]float64{{0.5, 3}, {-1, 3}, {0.25, 2}}, []float64{7, 8, 9}}.entries()
	want := &tensor.Entries{
		Shape: tensor.Shape{3, 2}, Cells: tensor.Cells{Order: 2, Index: []int32{2, 1, 0, 1, 1, 0}}, Values: []float64{7, 8, 9},
		Modes: []tensor.Mode{{Name: "x0", Labels: []string{"-1", "0.25", "0.5"}}, {Name: "x1", Labels: []string{"2", "3"}}},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
