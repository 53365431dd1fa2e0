//go:build unix

package oracle

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/oracle/internal/trial"
	"github.com/tensordeli/tensordeli/tensor"
)

// cluster is one test's folder on the real node. Its tasks note their ids in
// "tasks" and their cells in "asked".
type cluster struct {
	*Slurm
	dir   string
	heard trial.Warnings
}

func newCluster(t *testing.T, line string) *cluster {
	t.Helper()
	c := &cluster{dir: filepath.Join(t.TempDir(), "it's 100%a")}
	check(t, os.Mkdir(c.dir, 0o777))
	line = `echo ${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID >>tasks; tee -a asked | { ` + line + "; }"
	c.Slurm = &Slurm{Command: Command{Dir: c.dir, Line: line}, Warn: c.heard.Add}
	return c
}

func (c *cluster) path(name string) string { return filepath.Join(c.dir, name) }

func (c *cluster) lines(name string) []string {
	return slices.Collect(strings.Lines(load(c.path(name))))
}

func (c *cluster) arrays() []string {
	var ids []string
	for _, task := range c.lines("tasks") {
		id, _, _ := strings.Cut(task, "_")
		ids = append(ids, id)
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func (c *cluster) wantNoFolderLeft(t *testing.T) {
	t.Helper()
	files, err := os.ReadDir(c.dir)
	if err != nil || slices.ContainsFunc(files, os.DirEntry.IsDir) {
		t.Errorf("left %v, %v", files, err)
	}
}

func TestSlurm(t *testing.T) {
	testenv.Slurm(t)
	t.Setenv("SQUEUE_PARTITION", "urgent") // a user's default, which must not hide the tasks
	for name, test := range map[string]func(*testing.T){
		"array limit":    slurmRespectsTheArrayLimit,
		"resubmission":   slurmResubmitsOnlyWhatFailed,
		"broken command": slurmReportsABrokenCommand,
		"refusal":        slurmReportsARefusal,
		"interrupt":      slurmCancelsOnInterrupt,
		"at once":        slurmResubmitsAtOnce,
		"held":           slurmWarnsOfAHeldArray,
		"picking up":     slurmPicksUpAnArray,
		"series":         slurmSolvesSeries,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t)
		})
	}
}

func slurmRespectsTheArrayLimit(t *testing.T) {
	c := newCluster(t, `[ "$SLURM_CPUS_PER_TASK" = 1 ] && `+awkTruth)
	c.Batch, c.Options = 2, []string{"--cpus-per-task", "1"}
	mustRead(t, c, span(0, 35))
	if len(c.arrays()) != 2 || len(c.lines("tasks")) != 18 {
		t.Errorf("ran %q, want 18 tasks in two arrays, as the node takes 16", c.lines("tasks"))
	}
	c.wantNoFolderLeft(t)
}

func slurmResubmitsOnlyWhatFailed(t *testing.T) {
	c := newCluster(t, `if [ $SLURM_ARRAY_TASK_ID = 1 ]; then head -n 2 | `+awkNamed+`; echo no licence >&2; exit 7; fi; `+awkTruth)
	c.Workers = 2
	mustRead(t, c, span(0, 6))
	if asked := c.lines("asked"); len(asked) != 7 || asked[6] != "0 5\n" || !c.heard.Has("no licence") || !c.heard.Has("status 7") {
		t.Errorf("asked for %q, with warnings %q", asked, c.heard)
	}
}

// The second cell's task ends only once the first cell's has run again.
func slurmResubmitsAtOnce(t *testing.T) {
	c := newCluster(t, `if [ $SLURM_ARRAY_TASK_ID = 1 ]; then until [ -e again ]; do sleep 0.1; done; `+
		`elif [ -e once ]; then echo >again; else echo >once; exit 1; fi; `+awkTruth)
	c.Workers = 2
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	if got, err := read(ctx, t, c, span(0, 2)); err != nil || len(got) != 2 || len(c.lines("tasks")) != 3 {
		t.Errorf("got %v and %v from %q", got, err, c.lines("tasks"))
	}
	c.wantNoFolderLeft(t)
}

func slurmWarnsOfAHeldArray(t *testing.T) {
	c := newCluster(t, awkTruth)
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	c.Options, c.Notify = []string{"--hold", "--quiet"}, func(tensor.Notice) { cancel() } // Quiet, sbatch prints no id.
	if _, err := read(ctx, t, c, span(0, 1)); !errors.Is(err, context.Canceled) || !c.heard.Has("JobHeldUser") {
		t.Errorf("got %v, with warnings %q", err, c.heard)
	}
	c.wantNoFolderLeft(t)
}

func slurmReportsABrokenCommand(t *testing.T) {
	c := newCluster(t, "yes 1")
	c.Retries = new(1)
	_, err := read(t.Context(), t, c, span(0, 1))
	if wantError(t, err, "more lines", "(0 0)", "`Retries`"); len(c.arrays()) != 2 {
		t.Errorf("submitted %v, want two arrays", c.arrays())
	}
	c.wantNoFolderLeft(t)
}

func slurmReportsARefusal(t *testing.T) {
	c := newCluster(t, awkTruth)
	c.Options = []string{"--partition=none"}
	_, err := read(t.Context(), t, c, span(0, 1))
	wantError(t, err, "sbatch", "partition")
	c.wantNoFolderLeft(t)
}

func slurmCancelsOnInterrupt(t *testing.T) {
	c := newCluster(t, `[ $SLURM_ARRAY_TASK_ID = 0 ] || sleep 600; `+awkTruth)
	c.Batch, c.Workers, c.Timeout = 1, 1, 61*time.Second
	j := openJournal(t, c.path("journal"), c.Slurm, JournalSettings{})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	running := start(func() error { return j.Read(ctx, span(0, 3), func(int, []float64) error { return nil }) })
	testenv.Await(t, "the second task", func() bool { return len(c.lines("tasks")) == 2 })
	queue := func() []string { return testenv.Output(t, "squeue", "-hr", "-pmain", "-o%l", "-j"+c.arrays()[0]) }
	if limits := queue(); !slices.Contains(limits, "2:00") {
		t.Errorf("the time limits are %v", limits)
	}
	cancel()
	if <-running.done; !errors.Is(running.err, context.Canceled) || j.Entries().Len() != 1 {
		t.Errorf("got %v, and kept %d values", running.err, j.Entries().Len())
	}
	testenv.Await(t, "an empty queue", func() bool { return len(queue()) == 0 })
	if len(c.lines("tasks")) != 2 {
		t.Errorf("ran %q", c.lines("tasks"))
	}
}

// A full disk leaves the array behind, as a kill does.
func slurmPicksUpAnArray(t *testing.T) {
	c := newCluster(t, `until [ $SLURM_ARRAY_TASK_ID = 0 -o -e go ]; do sleep 0.1; done; `+awkTruth)
	c.Workers = 2
	j := openJournal(t, c.path("journal"), c.Slurm, JournalSettings{})
	j.file = &disk{journalFile: j.file}
	_, err := read(t.Context(), t, j, span(0, 6))
	wantError(t, err, "picks it up")
	check(t, j.Close())

	check(t, os.Rename(c.path("journal"), c.path("aside")))
	for range 2 {
		_, err = OpenJournal(t.Context(), c.path("journal"), &Slurm{Command: c.Command}, JournalSettings{Shape: testShape})
		wantError(t, err, "another journal")
	}
	check(t, os.Rename(c.path("aside"), c.path("journal")))

	check(t, openJournal(t, c.path("journal"), c.Command, JournalSettings{Notify: c.heard.Note}).Close())
	if !c.heard.Has("journal-slurm-left") {
		t.Errorf("a run without Slurm warned %q", c.heard)
	}

	next := &Slurm{Command: c.Command, Warn: func(string) { store(t, c.path("go"), "") }}
	mustRead(t, openJournal(t, c.path("journal"), next, JournalSettings{}), span(0, 6))
	if len(c.arrays()) != 1 || len(c.lines("asked")) != 6 {
		t.Errorf("ran %q", c.lines("tasks"))
	}
	c.wantNoFolderLeft(t)
}

func TestSlurmResubmitsPreemptedTasksForFree(t *testing.T) {
	testenv.Slurm(t)
	c := newCluster(t, `[ -e once ] || { echo >once; sleep 600; }; `+awkTruth)
	c.Retries, c.Options = new(0), []string{"--partition=spot", "--gres=seat:1"}
	running := start(func() error { return c.Read(t.Context(), span(0, 1), func(int, []float64) error { return nil }) })
	testenv.Await(t, "the task", func() bool { return len(c.lines("once")) == 1 })
	testenv.Output(t, "sbatch", "--partition=urgent", "--gres=seat:1", "--output=/dev/null", "--wrap=true")
	if <-running.done; running.err != nil || !c.heard.Has("PREEMPTED") {
		t.Errorf("got %v, with warnings %q", running.err, c.heard)
	}
}

func TestSlurmOutlastsAFailingSqueue(t *testing.T) {
	testenv.Slurm(t)
	c := newCluster(t, `until [ -e go ]; do sleep 0.1; done; `+awkTruth)
	outage := "#!/bin/sh\necho controller down >&2; [ -e \"$0.once\" ] && touch \"${0%/*}/go\"; touch \"$0.once\"; exit 1\n"
	check(t, os.WriteFile(c.path("squeue"), []byte(outage), 0o777))
	t.Setenv("PATH", c.dir+":"+os.Getenv("PATH"))
	if mustRead(t, c, span(0, 1)); len(c.heard) != 1 || !c.heard.Has("controller down") || len(c.arrays()) != 1 {
		t.Errorf("submitted %v, with warnings %q", c.arrays(), c.heard)
	}
}

// The array is taken at once, or only after it has been given up and replaced.
func TestSlurmPaysOnceAfterSbatchTimesOut(t *testing.T) {
	testenv.Slurm(t)
	sbatch, path := testenv.Program(t, "sbatch"), os.Getenv("PATH")
	for _, first := range []string{
		`"$real" "$@" >/dev/null`,
		`(for script; do :; done; cp "$script" "$0.sh"; until [ ! -e "$script" ]; do sleep 0.1; done; ` +
			`"$real" --array=0 --output=/dev/null --wait "$0.sh"; echo >late) >/dev/null 2>&1 &`,
	} {
		c := newCluster(t, `sleep 2; `+awkTruth)
		script := fmt.Sprintf("#!/bin/sh\nreal=%q\n[ -e once ] && exec \"$real\" \"$@\"\necho >once\n%s\necho Socket timed out on send/recv operation >&2; exit 1\n", sbatch, first)
		check(t, os.WriteFile(c.path("sbatch"), []byte(script), 0o777))
		t.Setenv("PATH", c.dir+":"+path)
		mustRead(t, c, span(0, 1))
		testenv.Await(t, "the late array", func() bool { return !strings.Contains(first, "late") || len(c.lines("late")) > 0 })
		if c.wantNoFolderLeft(t); len(c.lines("tasks")) != 1 || !c.heard.Has("timed out") {
			t.Errorf("ran %q, with warnings %q", c.lines("tasks"), c.heard)
		}
	}
}
