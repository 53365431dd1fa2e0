package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestASeriesThroughWorkersAndAJournal(t *testing.T) {
	testenv.Program(t, "awk")
	t.Chdir(t.TempDir())
	putFile(t, "grid.txt", "a: 1:8\nday: 1:6\nb: 1:7\nc: 1:5\n")
	const line = "sample --grid grid.txt --series day --budget 60 --workers 2 --batch 7 --keep-going --journal run -o model.npz"
	solver := func(fault string) string {
		return `tee -a asked | awk '{ for (t = 1; t <= 6` + fault + `; t++) printf "%.17g ", (1 + $1) * $2 / (2 + $3) * exp(-t / 3); print "" }'`
	}
	mustHave(t, expect(t, exitError, line, "--oracle", solver(" - (NR == 2)")).stderr, "5 values on line 2", "the series has 6")
	failed := len(askedFor(t)) - strings.Count(fileText(t, "run"), " #")/6

	r := decoded[tensor.Report](t, expect(t, exitDone, line+" --json", "--oracle", solver("")))
	asked := askedFor(t)
	slices.Sort(asked)
	if paid := len(asked); failed == 0 || failed > paid/6 || r.Solves != paid-failed || r.Solves != len(slices.Compact(asked)) || r.Solves > 60 || r.Samples != 6*r.Solves {
		t.Errorf("%d solves, of which %d failed, give %+v", paid, failed, r)
	}
	putFile(t, "cells.txt", "a,day,b,c\n3,3,5,2\n")
	mustHave(t, expect(t, exitDone, "predict model.npz cells.txt").stdout, "1.839") // 5/e
	mustHave(t, expect(t, exitDone, line, "--oracle", "false").stdout, "solves")
}

func TestASeriesFromAFile(t *testing.T) {
	truth := inFolder(t)
	r := decoded[tensor.Report](t, expect(t, exitDone, "sample --from all.npy --series 2 --budget 75% --workers 3 -o model.npz --json"))
	if r.Solves == 0 || r.Solves > 126 || r.Samples != 16*r.Solves {
		t.Errorf("got %+v", r)
	}
	mustRecover(t, truth, "model.npz")
}

func TestASeriesBeforeAnythingIsSolved(t *testing.T) {
	t.Chdir(t.TempDir())
	const line = "sample --shape 20,30,4 "
	if cost := decoded[estimate](t, expect(t, exitDone, line+"--series 2 --budget 10% --dry-run --json")); cost.Budget != 60 || cost.Solves > 60 || cost.Cells != 4*cost.Solves {
		t.Errorf("got %+v", cost)
	}
	mustHave(t, expect(t, exitDone, line+"--series 2 --budget 70 --dry-run").stdout, "70 solves")
	mustHave(t, expect(t, exitUsage, line+"--series day --dry-run").stderr, `--series: there is no mode "day"`)
	putFile(t, "grid.txt", "a: 1:8\nday: range(0, 5)\n")
	mustHave(t, expect(t, exitUsage, "sample --grid grid.txt --series day --oracle false").stderr, "linspace")
	mustHave(t, expect(t, exitPending, line+"--series 2 --budget 12 --ask todo.csv --journal run").stderr, "solves are waiting")
	mustHave(t, fileText(t, "todo.csv"), "index_0,index_1,index_2=0,index_2=1,index_2=2,index_2=3\n")
}
