//go:build unix

package oracle

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

// rowSeries makes each row of testShape a solve. awkRow prints one, and awkRows all.
var rowSeries = Series{Mode: 1, Length: 10}

const (
	awkRow  = `for (j = 0; j < n; j++) printf "%s ", 10*$1+j+0.5; print ""`
	awkRows = `awk -v n=10 '{` + awkRow + `}'`
)

// rows is a true SeriesFunc that notes each solve.
func rows(solved *[]int32) SeriesFunc {
	var mu sync.Mutex
	return SeriesFunc{Series: rowSeries, Solve: func(_ context.Context, point []int32) (values []float64, _ error) {
		mu.Lock()
		defer mu.Unlock()
		*solved = append(*solved, point...)
		for j := range int32(10) {
			values = append(values, truth([]int32{point[0], j}))
		}
		return values, nil
	}}
}

// interleaved returns the cells of seven rows, column by column.
func interleaved() tensor.Cells {
	cells := tensor.Cells{Order: 2}
	for i := range int32(70) {
		cells.Index = append(cells.Index, i%7, i/7)
	}
	return cells
}

func TestNoWrapperSplitsASolve(t *testing.T) {
	for _, cells := range []tensor.Cells{span(0, 70), span(7, 63), interleaved()} {
		for _, p := range []Parallel{{}, {Workers: 3}, {Workers: 2, Batch: 3}, {Workers: 50}} {
			var solved []int32
			p.Oracle = Retry{Oracle: rows(&solved)}
			j := openJournal(t, filepath.Join(t.TempDir(), "journal"), p, JournalSettings{})
			mustRead(t, j, cells)
			if slices.Sort(solved); !slices.Equal(solved, []int32{0, 1, 2, 3, 4, 5, 6}) || seriesOf(j) != rowSeries {
				t.Errorf("%d workers with batches of %d solved %v", p.Workers, p.Batch, solved)
			}
		}
	}
}

func TestABatchCountsSolves(t *testing.T) {
	var sizes []int
	o := reader(func(ctx context.Context, cells tensor.Cells, put putFunc) error {
		sizes = append(sizes, cells.Len())
		return new(meter).Read(ctx, cells, put)
	})
	if mustRead(t, Parallel{Oracle: o, Batch: 3, Series: rowSeries}, interleaved()); !slices.Equal(sizes, []int{30, 30, 10}) {
		t.Errorf("the batches had %v cells", sizes)
	}
}

func TestACommandAnswersWithSeries(t *testing.T) {
	for _, line := range []string{awkRows, `sort -r | awk -v n=10 '{ printf "%s ", $0; ` + awkRow + `}'`} {
		dir := t.TempDir()
		mustRead(t, Command{Line: "tee asked | " + line, Dir: dir, Series: rowSeries}, interleaved())
		if asked := load(filepath.Join(dir, "asked")); asked != "0\n1\n2\n3\n4\n5\n6\n" {
			t.Errorf("the command got %q", asked)
		}
	}
}

func TestASeriesMayBeNaN(t *testing.T) {
	modes := []tensor.Mode{{Labels: []string{"day 1", "day 2"}}, {Labels: []string{"steel", "brass"}}}
	cells := tensor.Cells{Order: 2, Index: []int32{0, 0, 1, 0, 0, 1, 1, 1}}
	for _, line := range []string{`printf 'nan\n1.5 NaN\n'`, `printf 'steel nan\nbrass 1.5 nan\n'`, `printf 'brass 1.5 nan\nsteel nan nan'`} {
		got := values(t, Command{Line: line, Modes: modes, Series: Series{0, 2}}, cells)
		if got[2] != 1.5 || !math.IsNaN(got[0]) || !math.IsNaN(got[1]) || !math.IsNaN(got[3]) {
			t.Errorf("%s gives %v", line, got)
		}
	}
}

func TestALongSeriesFitsOnItsLine(t *testing.T) {
	cells := tensor.Cells{Order: 2, Index: []int32{3, 0, 3, 19999}}
	mustRead(t, Command{Line: `awk -v n=20000 '{` + awkRow + `}'`, Series: Series{1, 20000}}, cells)
}

func TestAWrongLengthCostsOnlyItsOwnSolve(t *testing.T) {
	for _, c := range []struct {
		script string
		kept   int
		words  []string
	}{
		{`n = NR == 3 ? 9 : 10;`, 40, []string{"9 values on line 3", "solve (2)", "has 10", "other 4 were kept"}},
		{`n = NR == 1 ? 12 : 10;`, 40, []string{"12 values on line 1"}},
		{`n = NR == 2 ? 1 : 10; printf "%s ", $0;`, 40, []string{"1 values on line 2", "solve (1)"}},
		{`n = NR == 1 ? 4 : 10; printf "%s ", $0;`, 40, []string{"line 1", "5 numbers", "takes 10 values"}},
		{`n = 9;`, 0, []string{"9 values on line 1"}},
		{`n = NR == 2 ? 9 : 10; if (NR == 4) next;`, 0, []string{"4 lines for 5 solves", "9 values on line 2", "not kept"}},
		{`n = 10; if (NR == 2) printf "0,5 ";`, 0, []string{`"0,5" for solve (1)`, "no number"}},
	} {
		got, err := read(t.Context(), t, Command{Line: `awk '{` + c.script + awkRow + `}'`, Series: rowSeries}, span(0, 50))
		if wantError(t, err, c.words...); len(got) != c.kept {
			t.Errorf("%s kept %d values, want %d", c.script, len(got), c.kept)
		}
	}
}

func TestARetryAsksOnlyForTheSolveThatFailed(t *testing.T) {
	dir := t.TempDir()
	line := `tee -a asked | awk '{ n = NR == 2 ? 3 : 10; ` + awkRow + `}'`
	mustRead(t, Retry{Oracle: Command{Line: line, Dir: dir, Series: rowSeries}, Retries: 1}, span(0, 30))
	if asked := load(filepath.Join(dir, "asked")); asked != "0\n1\n2\n1\n" {
		t.Errorf("the command got %q", asked)
	}
}

func TestASeriesThatACrashCutOffIsCompleted(t *testing.T) {
	var solved []int32
	path := filepath.Join(t.TempDir(), "journal")
	j := openJournal(t, path, rows(&solved), JournalSettings{})
	mustRead(t, j, span(0, 30))
	check(t, j.Close())
	whole := load(path)
	store(t, path, whole[:len(whole)-70])
	mustRead(t, openJournal(t, path, rows(&solved), JournalSettings{}), span(0, 30))
	if !slices.Equal(solved, []int32{0, 1, 2, 2}) || load(path) != whole {
		t.Errorf("solved %v, and left\n%s", solved, load(path))
	}
}

func TestSeriesFuncRefusesWhatIsNoSeries(t *testing.T) {
	giving := func(s Series, values ...float64) SeriesFunc {
		return SeriesFunc{s, func(context.Context, []int32) ([]float64, error) { return values, nil }}
	}
	for words, f := range map[string]SeriesFunc{
		"solve [0]: it gave 2 values, but the series has 10": giving(rowSeries, 1, 2),
		"cell [0 1] is outside `Series`":                     giving(Series{1, 1}, 1),
		"`Series` has mode 2":                                giving(Series{2, 10}),
		"needs both":                                         giving(Series{}, 1),
		"broken":                                             {rowSeries, func(context.Context, []int32) ([]float64, error) { panic(errBroken) }},
	} {
		_, err := read(t.Context(), t, f, span(0, 2))
		wantError(t, err, words)
	}
	if got := values(t, giving(Series{1, 2}, 1, math.Inf(1)), span(0, 2)); got[0] != 1 || !math.IsNaN(got[1]) {
		t.Errorf("an infinite value gives %v", got)
	}
	if got := values(t, giving(rowSeries, math.NaN()), span(0, 10)); !math.IsNaN(got[0]) || !math.IsNaN(got[9]) {
		t.Errorf("a single NaN gives %v", got)
	}
}

func TestAskListsARowForEachSolve(t *testing.T) {
	dir := t.TempDir()
	ask := &Ask{Path: filepath.Join(dir, "todo.csv"), Series: Series{1, 2}}
	j := openJournal(t, filepath.Join(dir, "journal"), ask, JournalSettings{Shape: tensor.Shape{5, 2}})
	cells := tensor.Cells{Order: 2, Index: []int32{3, 0, 3, 1, 1, 0, 1, 1}}
	const header = "index_0,index_1=0,index_1=1\n"
	for _, step := range [][2]string{{header + "3,,\n1,,\n", "3,,\n1,10.5,11.5\n"}, {header + "3,,\n", "3,30.5,31.5\n"}} {
		if _, err := read(t.Context(), t, j, cells); !errors.Is(err, ErrPending) || !strings.Contains(err.Error(), "solves") || load(ask.Path) != step[0] {
			t.Fatalf("got %v, and the table\n%s", err, load(ask.Path))
		}
		store(t, ask.Path, header+step[1])
	}
	mustRead(t, j, cells)
}

// One task prints a short line, and the run is cut off before it has seen any.
func slurmSolvesSeries(t *testing.T) {
	c := newCluster(t, `if [ -e go ] || [ $SLURM_ARRAY_TASK_ID = 0 ]; then `+awkRows+`; else awk '{ n = NR == 1 ? 9 : 10; `+awkRow+`}'; fi`)
	c.Command.Series, c.Batch = rowSeries, 4
	j := openJournal(t, c.path("journal"), c.Slurm, JournalSettings{})
	j.file = &disk{journalFile: j.file}
	_, err := read(t.Context(), t, j, interleaved())
	wantError(t, err, "picks it up")
	check(t, j.Close())

	j = openJournal(t, c.path("journal"), &Slurm{Command: c.Command, Warn: c.heard.Add}, JournalSettings{})
	store(t, c.path("go"), "")
	mustRead(t, j, interleaved())
	if asked := c.lines("asked"); len(asked) != 8 || asked[7] != "4\n" || len(c.lines("tasks")) != 3 || !c.heard.Has("9 values on line 1") {
		t.Errorf("asked for %q in %q, with warnings %q", asked, c.lines("tasks"), c.heard)
	}
	c.wantNoFolderLeft(t)
}
