package oracle

import (
	"context"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

// onRange opens a journal for x and a mode of side 2. Its oracle answers with x, and counts its calls.
func onRange(t *testing.T, path string, x tensor.Mode, asked *int) *Journal {
	t.Helper()
	numbers := x.Numbers()
	j, err := OpenJournal(t.Context(), path, Func(func(_ context.Context, c []int32) (float64, error) {
		*asked++
		return numbers[c[0]], nil
	}), JournalSettings{Shape: tensor.Shape{len(numbers), 2}, Modes: []tensor.Mode{x, {}}})
	check(t, err)
	return j
}

func TestAJournalKeepsEveryRunThroughChangesOfItsRange(t *testing.T) {
	unit, _ := tensor.Continuous("x", tensor.Linear, 0, 1)
	wide, _ := tensor.Continuous("x", tensor.Linear, -1, 2)
	narrow, _ := tensor.Continuous("x", tensor.Logarithmic, 0.5, 1)
	path, asked := filepath.Join(t.TempDir(), "journal"), 0
	for step, x := range []tensor.Mode{unit.Coarse(), unit, wide, narrow, unit.Coarse(), unit} {
		before, paid := load(path), asked
		j := onRange(t, path, x, &asked)
		if held := j.Entries().Len() + j.Earlier().Len(); held != paid {
			t.Errorf("step %d: %d of %d runs are there", step, held, paid)
		}
		for _, e := range []*tensor.Entries{j.Entries(), j.Earlier()} {
			for c := range e.Len() {
				if at := e.Modes[0].Numbers()[e.Cells.At(c)[0]]; at != e.Values[c] {
					t.Errorf("step %d: the run at %v has moved to %v", step, e.Values[c], at)
				}
			}
		}
		cells := tensor.Cells{Order: 2, Index: []int32{0, 1, 1, 1, 9, 1, int32(len(x.Labels) - 1), 1}}
		check(t, j.Read(t.Context(), cells, func(int, []float64) error { return nil }))
		check(t, j.Close())
		if !strings.HasPrefix(load(path), before) || step > 3 && load(path) != before || step == 1 && asked != paid+2 {
			t.Errorf("step %d bought %d runs, and left\n%s", step, asked-paid, load(path))
		}
	}
}

func TestAnArraySubmittedUnderAnotherRangeIsTakenIn(t *testing.T) {
	unit, _ := tensor.Continuous("x", tensor.Linear, 0, 1)
	wide, _ := tensor.Continuous("x", tensor.Linear, 0, 2)
	path, asked := filepath.Join(t.TempDir(), "journal"), 0
	old := onRange(t, path, unit.Coarse(), &asked)
	check(t, old.Close())
	j := onRange(t, path, wide, &asked)
	modes, add := j.resumeUnder(old.line)
	cells, values := tensor.Cells{Order: 2, Index: []int32{1, 0, 24, 0}}, []float64{modes[0].Numbers()[1], 1}
	for range 2 { // A kill may come before the array's folder is removed.
		check(t, add("", cells, values))
	}
	wantError(t, add("", cells, []float64{7, 1}), "come back with 7")
	if _, add := j.resumeUnder(strings.Replace(old.line, `"x"`, `"y"`, 1)); add != nil {
		t.Error("an array of another grid is taken in")
	}
	check(t, j.Close())
	j = onRange(t, path, wide, &asked)
	if on, off := j.Entries(), j.Earlier(); on.Len() != 1 || wide.Numbers()[on.Cells.At(0)[0]] != 1 || off.Len() != 1 || off.Values[0] != values[0] {
		t.Errorf("the journal has %v and %v", on.Values, off.Values)
	}
	check(t, j.Close())
}
