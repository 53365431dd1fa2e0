package main

import (
	"os"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func TestComponentsWritesOnlyWhatItSuggests(t *testing.T) {
	t.Chdir(t.TempDir())
	spec := planted.Spec{Shape: tensor.Shape{14, 16, 12}, Rank: 2, Noise: 0.05}
	if _, err := tensorio.Write("x.npy", &tensorio.Data{Entries: planted.New(spec).Entries(planted.Cells(spec.Shape, 2500, 1))}); err != nil {
		t.Fatal(err)
	}
	s := decoded[surveyInfo](t, expect(t, exitDone, "components x.npy --ranks 3,1-2 --samples 1 -o m.npz --report r.html --json"))
	m, err := tensorio.ReadModel("m.npz")
	if err != nil || s.Suggested != 2 || m.Rank() != 2 || len(s.Ranks) != 3 || !slices.Contains(s.Ranks[2].Faults, "halves") {
		t.Fatalf("got %+v, %v", s, err)
	}
	mustHave(t, fileText(t, "r.html"), "How many components", "Rank 2 is the highest", "Leverage and residual")
	mustHave(t, expect(t, exitUndetermined, "components x.npy --ranks 4 -o none.npz").stdout, "No rank", "split-half", "Wrote nothing")
	if _, err := os.Stat("none.npz"); err == nil {
		t.Error("a model was written although no rank was suggested")
	}
	for line, want := range map[string]string{
		"--ranks 3-1": "1-6", "--ranks 0": "1-6", "--ranks 1-999999999": "1 to 64", "--samples 3": "no mode", "--report x.npy": "would replace", "-o m.csv": ".npz",
	} {
		mustHave(t, expect(t, exitUsage, "components x.npy "+line).stderr, want)
	}
}
