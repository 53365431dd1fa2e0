//go:build unix

package oracle

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/oracle/internal/trial"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestCommandAnswers(t *testing.T) {
	for name, line := range map[string]string{
		"bare":                     awkTruth,
		"named":                    awkNamed,
		"named, in any order":      "sort -r | " + awkNamed,
		"no last newline":          `printf %s "$(` + awkTruth + `)"`,
		"blank lines at the end":   awkTruth + "; echo; echo",
		"CRLF and padding":         `awk '{printf "  %g \r\n", 10*$1+$2+0.5}'`,
		"chatter":                  "seq 50000 >&2; " + awkTruth,
		"a process left behind":    "sleep 600 & " + awkTruth,
		"waits for its own jobs":   "true & wait; " + awkTruth,
		"closes its output, works": awkTruth + "; exec >&-; sleep 0.05",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			mustRead(t, Command{Line: line}, span(0, 30))
		})
	}
}

func TestLargeBatchDoesNotDeadlock(t *testing.T) {
	cells := span(0, 40_000) // several times what a pipe holds, each way
	mustRead(t, Command{Line: awkTruth}, cells)
	mustRead(t, Command{Line: "seq -f %.0f.5 0 39999"}, cells) // never reads its input
}

func TestCommandNumbers(t *testing.T) {
	got := values(t, Command{Line: `printf '%s\n' nan -nan NaN 1.5D+03 +2 -1e-320`}, span(0, 6))
	if want := "[NaN NaN NaN 1500 2 -1e-320]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestAFailedRunCostsOnlyItself(t *testing.T) {
	for _, named := range []string{"", "$0,"} {
		var heard trial.Warnings
		line := `awk 'BEGIN { split("diverged 1.5 ******** -999 2.5 -nan(ind) NA", v) } { print ` + named + ` v[NR] }'`
		c := Command{Line: line, Missing: []string{"-999.0", "NA"}, Notify: heard.Note}
		if got := values(t, c, span(0, 7)); fmt.Sprint(got) != "[NaN 1.5 NaN NaN 2.5 NaN NaN]" {
			t.Errorf("%s gives %v", line, got)
		}
		if len(heard) != 3 || !heard.Has("oracle-no-number") || !heard.Has("diverged") || !heard.Has("****") || !heard.Has("nan(ind)") {
			t.Errorf("warned %q", heard)
		}
	}
	for line, series := range map[string]Series{"echo inf": {}, "echo '***'": {1, 2}, "echo 0 inf 1.5": {1, 2}} {
		if got := values(t, Command{Line: line, Series: series}, span(0, 1)); !math.IsNaN(got[0]) {
			t.Errorf("%s gives %v", line, got)
		}
	}
}

func TestCommandGetsTheGrid(t *testing.T) {
	modes := []tensor.Mode{{Labels: []string{"0.25", "1e3"}}, {Name: "indices"}}
	got := values(t, Command{Line: `awk '{print $1+$2}'`, Modes: modes}, span(9, 11))
	if want := []float64{9.25, 1000}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	_, err := read(t.Context(), t, Command{Line: "cat", Modes: modes}, span(20, 21))
	wantError(t, err, "outside the grid")
	modes[0].Labels[0] = "New\tYork"
	_, err = read(t.Context(), t, Command{Line: "cat", Modes: modes}, span(0, 1))
	wantError(t, err, "York", "rename it")
}

func TestLabelsOfSeveralWords(t *testing.T) {
	// "grade" starts another label, which ends in a number.
	modes := []tensor.Mode{{Labels: []string{"grade", "grade 2", "mild  steel"}}, {Labels: strings.Fields("0 1 2 3 4 5 6 7 8 9")}}
	const awk = `sort -r | awk -F '\t' -v n=10 '{i = ($1 == "grade 2") + 2*($1 == "mild  steel")} `
	for _, c := range []Command{
		{Line: strings.TrimPrefix(awk, "sort -r | ") + `{print 10*i+$2+0.5}'`},
		{Line: awk + `{print $0, 10*i+$2+0.5}'`},
		{Line: awk + `{print $1, $2, 10*i+$2+0.5}'`},
		{Line: awk + `{printf "%s\t", $0; $1 = i; ` + awkRow + `}'`, Series: rowSeries},
	} {
		c.Modes = modes
		mustRead(t, c, span(0, 30))
	}
	if got := (Command{Modes: modes, Series: Series{Mode: 0, Length: 3}}).Separator(); got != " " {
		t.Errorf("labels that the command never gets make the separator %q", got)
	}
	twins := []tensor.Mode{{Labels: []string{"a", "a b"}}, {Labels: []string{"b c", "c"}}}
	_, err := read(t.Context(), t, Command{Line: "cat", Modes: twins}, tensor.Cells{Order: 2, Index: []int32{0, 0, 1, 1}})
	wantError(t, err, "same words")
}

func TestBrokenCommand(t *testing.T) {
	for _, c := range []struct {
		name, line string
		kept       int
		words      []string
	}{
		{"empty", " ", 0, []string{"`Line`"}},
		{"exit status", "echo no licence >&2; exit 7", 0, []string{"status 7", "no licence", "(0 0)"}},
		{"not found", "./no-such-solver", 0, []string{"127", "no-such-solver"}},
		{"bad syntax", "echo '", 0, []string{"status 2"}},
		{"killed", "kill -9 $$", 0, []string{"killed"}},
		{"fails after all values", awkTruth + "; exit 1", 0, []string{"5 values", "not kept"}},
		{"skips a line and fails", awkTruth + " | sed 2d; exit 1", 0, []string{"4 values"}},
		{"too few", awkTruth + " | sed 1d", 0, []string{"4 values for 5 cells"}},
		{"too many", awkTruth + "; echo done", 0, []string{"more lines", "done"}},
		{"endless lines", "yes 1", 0, []string{"more lines"}},
		{"endless blank lines", awkTruth + "; yes ''", 0, []string{"more lines"}},
		{"endless line", `yes | tr -d '\n'`, 0, []string{"a line of more than"}},
		{"text, then hangs", "echo 0.5; echo why >&2; echo oh no; sleep 600", 0, []string{"oh no", "(0 1)", "why"}},
		{"blank line", "echo 0.5; echo; echo 1.5", 0, []string{`""`, "(0 1)"}},
		{"decimal comma", "echo 0,5", 0, []string{"0,5", "no number"}},
		{"only words", "sed 's/.*/oops/'", 0, []string{"oops", "no number", "`Missing`"}},
		{"only words, named", "sed 's/$/ oops/'", 0, []string{"oops", "no number"}},
		{"a banner", "echo hello; " + awkTruth, 0, []string{"more lines", "hello"}},
		{"echoes its input", "cat", 0, []string{"no number"}},
		{"named, torn", "head -n 2 | " + awkNamed + "; printf '0 2 2'; exit 1", 2, []string{"(0 2)"}},
		{"named, skips one", awkNamed + " | sed 2d", 4, []string{"4 values for 5", "(0 1)"}},
		{"named twice", "echo 0 0 0.5; echo 0 0 0.5", 1, []string{"line 2"}},
		{"named, then bare", "echo 0 0 0.5; echo 1.5", 1, []string{"line 2"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			got, err := read(t.Context(), t, Command{Line: c.line}, span(0, 5))
			wantError(t, err, c.words...)
			if len(got) != c.kept {
				t.Errorf("kept %v, want %d values", got, c.kept)
			}
		})
	}
}

func TestNamedValuesArriveWhileTheCommandRuns(t *testing.T) {
	err := Command{Line: "echo 0 1 nan; sleep 600"}.Read(t.Context(), span(0, 2), func(start int, values []float64) error {
		if start != 1 || len(values) != 1 || !math.IsNaN(values[0]) {
			t.Errorf("got %v at %d", values, start)
		}
		return errBroken
	})
	if !errors.Is(err, errBroken) {
		t.Errorf("got %v, want put's error", err)
	}
}

func TestCommandTimesOutAndIsRetried(t *testing.T) {
	dir := t.TempDir()
	command := Command{Dir: dir, Line: "echo stuck >&2; sleep 600"}
	_, err := read(t.Context(), t, Retry{Oracle: command, Timeout: 20 * time.Millisecond}, span(0, 5))
	wantError(t, err, "`Timeout` 20ms", "(0 0)")

	command.Line = "[ -e once ] && exec tee second | " + awkNamed + " && exit; touch once; head -n 3 | " + awkNamed + "; exit 1"
	mustRead(t, Retry{Oracle: command, Retries: 1}, span(0, 5))
	if got := load(filepath.Join(dir, "second")); got != "0 3\n0 4\n" {
		t.Errorf("the retry was asked for %q", got)
	}
}

// child notes its process id in "pids", and stays.
const child = `sh -c 'echo $$ >>pids; exec sleep 600'`

func TestNoChildOutlivesItsBatch(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	line := "timeout 600 " + child + " >/dev/null 2>&1 & until [ -s pids ]; do sleep 0.01; done; " + awkTruth
	testenv.Program(t, "timeout")
	mustRead(t, Command{Dir: dir, Line: line}, span(0, 1))
	testenv.AwaitEnd(t, strings.Fields(load(filepath.Join(dir, "pids"))))
}

func TestNoChildOutlivesAnInterrupt(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "timeout") // which moves to a process group of its own
	dir := t.TempDir()
	command := Command{Dir: dir, Line: child + " & timeout 600 " + child + " & (trap '' TERM; " + child + ") & wait"}
	ctx, cancel := context.WithCancel(t.Context())
	running := start(func() error { return command.Read(ctx, span(0, 1), func(int, []float64) error { return nil }) })
	pids := func() []string { return strings.Fields(load(filepath.Join(dir, "pids"))) }
	testenv.Await(t, "three children", func() bool { return len(pids()) == 3 })
	cancel()
	if <-running.done; !errors.Is(running.err, context.Canceled) {
		t.Errorf("got %v", running.err)
	}
	testenv.AwaitEnd(t, pids())
}
