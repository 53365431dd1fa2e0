package main

import (
	"errors"
	"go/build"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func printed(t *testing.T, s settings) string {
	t.Helper()
	var text strings.Builder
	must(t, s.execute(t.Context(), &text))
	return text.String()
}

func TestBoardScoresAndSkips(t *testing.T) {
	il2.grid = grid{} // another test may have read it
	text := printed(t, settings{rows: []string{"n30-d3-r3-8P", "ask-n15", "il2"}, seeds: 2, verbose: true, data: t.TempDir()})
	for part, times := range map[string]int{"il2-70% is skipped": 1, "| 2e ": 2, "seed 1, work tree: exact": 2, " 0 of 4 ": 2, "  cells ": 1} {
		if strings.Count(text, part) != times {
			t.Errorf("want %q %d times in:\n%s", part, times, text)
		}
	}
	if err := (&settings{rows: []string{"planted", "nothing"}}).execute(t.Context(), io.Discard); err == nil {
		t.Error("an unknown row was accepted")
	}
}

func TestEachProblemHasEntriesAndGaps(t *testing.T) {
	seen := map[string]bool{}
	for _, p := range problems() {
		if seen[p.name] {
			t.Errorf("two problems are called %s", p.name)
		}
		seen[p.name] = true
		t.Run(p.name, func(t *testing.T) {
			task, err := run{p, 0}.task(folderOf(t, p))
			must(t, err)
			if p.group == surrogateGroup {
				if gaps, rms := task.gaps(); gaps.Validate() != nil || !(rms > 0) || task.budget == 0 {
					t.Errorf("%d checks of size %v, for a budget of %d", gaps.Len(), rms, task.budget)
				}
				return
			}
			if task.runs.x != nil {
				if gaps, rms := task.gaps(); task.runs.entries().Validate() != nil || gaps.Len() < 100 || gaps.Len() != len(task.checks.x) || !(rms > 0) {
					t.Errorf("%d runs, and %d checks of size %v", len(task.runs.x), gaps.Len(), rms)
				}
				return
			}
			shown, all := task.shown.entries().Len(), task.truth.entries().Len()
			if shown >= all || (shown == 0) != (p.group == "sample") {
				t.Errorf("%d of %d cells are shown", shown, all)
			}
		})
	}
}

// second predicts a cell's second index, with a standard deviation of 1, and nothing in row 2.
type second struct{}

func (second) Predict(cells tensor.Cells) (values []float64, _ error) {
	for c := range cells.Len() {
		if values = append(values, float64(cells.At(c)[1])); cells.At(c)[0] == 2 {
			values[c] = math.NaN()
		}
	}
	return values, nil
}

func (second) Std(cells tensor.Cells) ([]float64, error) {
	return slices.Repeat([]float64{1}, cells.Len()), nil
}

func TestScoreIsTakenAtTheFilledGaps(t *testing.T) {
	nan, shape := math.NaN(), tensor.Shape{3, 2}
	task := task{
		truth:   grid{shape, []float64{5, 2, 3, nan, 1, 1}},
		shown:   grid{shape, []float64{500, nan, nan, nan, nan, nan}},
		figures: []figure{mape},
	}
	got := outcome{Figures: map[string]float64{}}
	must(t, task.score(second{}, &got))
	// The misses are 1 and 3, and the mean square of the truth is 8.
	want := outcome{Error: math.Sqrt(5.0 / 8), Inside: 0.5, Figures: map[string]float64{"MAPE": 75}}
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-14, 0)); diff != "" {
		t.Error(diff)
	}
}

func TestLimits(t *testing.T) {
	honest := slices.Repeat([]outcome{{Status: tensor.Approximate, Error: 0.2, Reported: 0.1}}, 49)
	flattering := outcome{Status: tensor.Approximate, Error: 0.21, Reported: 0.1}
	cautious := outcome{Status: tensor.Approximate, Error: 0.02, Reported: 0.11}
	undetermined := outcome{Status: tensor.Undetermined, Error: 1, Reported: 0.1}
	for name, c := range map[string]struct {
		runs  []outcome
		holds bool
	}{
		"one in 50":      {append(honest[:49:49], flattering, undetermined), true},
		"one in 49":      {append(honest[:48:48], flattering, undetermined), false},
		"cautious in 20": {append(honest[:19:19], cautious, undetermined), true},
		"cautious in 19": {append(honest[:18:18], cautious, undetermined), false},
		"negligible":     {[]outcome{{Status: tensor.Approximate, Error: 1e-12, Reported: 1e-6}}, true},
		"no figure":      {[]outcome{{Status: tensor.Approximate, Error: 0.1, Reported: math.NaN()}}, false},
		"exact":          {[]outcome{{Status: tensor.Exact, Error: 1e-7, Reported: 1e-15}}, true},
		"wrongly exact":  {append(honest[:49:49], outcome{Status: tensor.Exact, Error: 2e-6}), false},
		"exact noise":    {[]outcome{{Status: tensor.Exact, Error: 1e-9, NeverExact: true}}, false},
		"failed":         {[]outcome{{Status: failed}}, false},
	} {
		if tally(io.Discard, name, c.runs) != c.holds {
			t.Errorf("%s: want %v", name, c.holds)
		}
	}
}

func TestRecordedOutcomesComeBack(t *testing.T) {
	s := settings{rows: []string{"n30-d3-r3-8P"}, seeds: 2, record: t.TempDir()}
	runs, err := s.choose(io.Discard)
	must(t, err)
	printed(t, s)
	c := cache(s.record)
	if o, err := c.get(runs[1]); err != nil || o.Status != tensor.Exact || o.Rank != 3 {
		t.Errorf("got %+v, %v", o, err)
	}
	must(t, os.Truncate(c.path(runs[0]), 10))
	if missing := c.missing(runs); len(missing) != 1 || missing[0].seed != 0 {
		t.Errorf("the missing runs are %v, want the one that was cut short", missing)
	}
}

func TestWrittenEntriesAreThoseOfTheTruth(t *testing.T) {
	s := settings{rows: []string{"n30-d3-r3-2P"}, first: 4, write: true, out: t.TempDir()}
	printed(t, s)
	stem := filepath.Join(s.out, "n30-d3-r3-2P-seed4")
	shown, noEntries := tensorio.Read(stem+".tns", &tensorio.Options{Shape: cube})
	truth, noTruth := tensorio.Read(stem+"-truth.npy", nil)
	must(t, errors.Join(noEntries, noTruth))
	if shown.Len() != 2*cube.Parameters(3) {
		t.Errorf("%d entries were written", shown.Len())
	}
	if diff := cmp.Diff(gridOf(truth.Entries).only(shown.Cells).values, gridOf(shown.Entries).values, cmpopts.EquateNaNs()); diff != "" {
		t.Error(diff)
	}
}

func TestNothingInternalIsImported(t *testing.T) {
	program, err := build.ImportDir(".", 0)
	must(t, err)
	functions, err := build.ImportDir(filepath.Join(testenv.Root(t), surrogateFolder), 0)
	must(t, err)
	peer, err := build.ImportDir(filepath.Join(testenv.Root(t), gpFolder), 0)
	must(t, err)
	for _, path := range slices.Concat(program.Imports, functions.Imports, peer.Imports) {
		if strings.Contains(path, "/internal/") && !strings.HasSuffix(path, surrogateFolder) && !strings.HasSuffix(path, gpFolder) {
			t.Errorf("%s may be absent from the commit that -base names", path)
		}
	}
}
