//go:build unix

package examples_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
)

const notingOracle = "tee -a asked | " + awkTruth

func TestKilledAtFiftyPoints(t *testing.T) {
	t.Parallel()
	const batch = 25
	total := newFolder(t).deli(job("--oracle", awkTruth)...).report().Samples
	rng := rand.New(rand.NewPCG(6, 50))
	for range 50 {
		// The delay moves the kill through a batch's life: its start, its
		// output, the write, the sync, and the numerics between two rounds.
		asked, delay, workers := rng.IntN(total-batch), time.Duration(rng.IntN(6000))*time.Microsecond, 1+rng.IntN(2)
		t.Run(fmt.Sprintf("%v after cell %d, %d workers", delay, asked, workers), func(t *testing.T) {
			f := newFolder(t)
			// A batch further on hangs, so the run cannot end before the kill.
			hang := fmt.Sprintf("; [ -e killed ] || [ $(wc -l <asked) -le %d ] || sleep 600", asked+batch)
			args := job("--oracle", "echo $$ >>pids; "+notingOracle+hang, "--batch", strconv.Itoa(batch), "--workers", strconv.Itoa(workers))
			first := f.deli(args...)
			testenv.Await(t, "the point to kill at", func() bool { return len(f.lines("asked")) >= asked })
			time.Sleep(delay)
			f.check(first.Process.Kill())
			first.wait(-1)
			testenv.AwaitEnd(t, f.lines("pids"))
			f.write("killed", "")
			f.wantResumed(args, total, batch*workers)
		})
	}
}

// wantResumed runs a job that was stopped to its end. It must use the total of
// an unbroken run, and repeat no more cells than were running.
func (f folder) wantResumed(args []string, total, running int) {
	f.Helper()
	kept, before := f.journalled(), len(f.lines("asked"))
	report := f.deli(args...).report()
	f.wantTrueModel()
	asked, final := f.lines("asked"), f.journalled()
	for cell, value := range kept {
		if final[cell] != value || slices.Contains(asked[before:], cell) {
			f.Fatalf("cell (%s) was journalled, and then lost or asked for again", cell)
		}
	}
	if repeats(asked) > running || report.Samples != total || len(final) != total {
		f.Errorf("%d cells asked twice, %d used and %d journalled; want at most %d, and %d", repeats(asked), report.Samples, len(final), running, total)
	}
}

func TestNoChildOutlivesTheCommand(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "parallel")
	for signal, code := range map[syscall.Signal]int{syscall.SIGINT: 130, syscall.SIGTERM: 130, syscall.SIGKILL: -1} {
		t.Run(signal.String(), func(t *testing.T) {
			f := newFolder(t)
			p := f.deli(job("--workers", "2", "--oracle", `echo $$ >>pids; parallel -j2 'echo $$ >>pids; sleep 600; :'`)...)
			testenv.Await(t, "two shells and their jobs", func() bool { return len(f.lines("pids")) == 6 })
			f.check(p.Process.Signal(signal))
			p.wait(code)
			testenv.AwaitEnd(t, f.lines("pids"))
		})
	}
}

func TestResumeAfterTheFileCannotGrow(t *testing.T) {
	t.Parallel()
	total := newFolder(t).deli(job("--oracle", awkTruth)...).report().Samples
	f := newFolder(t)
	args := job("--oracle", notingOracle, "--batch", "20")
	p := f.start("sh", append([]string{"-c", `ulimit -f 6 && exec deli "$@"`, "sh"}, args...)...)
	if p.wait(1); !strings.Contains(p.stderr.String(), "has no room") || len(f.journalled()) == 0 {
		t.Fatalf("kept %d entries, and said: %s", len(f.journalled()), &p.stderr)
	}
	f.wantResumed(args, total, 20)
}

func TestOtherSettingsReuseTheJournal(t *testing.T) {
	t.Parallel()
	f := newFolder(t)
	f.deli(job("--oracle", notingOracle, "--rank", "1", "--budget", "150")...).wait(0, 3)
	for _, more := range [][]string{{"--budget", "1000"}, {"--seed", "5"}, {"--rank", "auto"}} {
		f.deli(job(append(more, "--oracle", notingOracle)...)...).wait(0)
		f.wantTrueModel()
	}
	if asked := f.lines("asked"); repeats(asked) > 0 || len(asked) != len(f.journalled()) {
		t.Errorf("asked for %d cells, %d of them twice, and journalled %d", len(asked), repeats(asked), len(f.journalled()))
	}
	f.check(os.Remove(f.path("model.npz")))
	f.deli("complete", "journal", "--rank", "2", "-o", "model.npz").wait(0)
	f.wantTrueModel()
}

func TestMeasuredByHandInParts(t *testing.T) {
	t.Parallel()
	f := newFolder(t)
	var typed []string
	for run := 0; f.deli(job("--ask", "todo.csv")...).wait(0, 4) == 4; run++ {
		rows := f.lines("todo.csv")
		slices.Reverse(rows[1:])
		for r := 1; r < len(rows); r += 2 - run%2 { // every other run leaves half blank
			cell := make([]int32, 3)
			_, err := fmt.Sscanf(rows[r], "%d,%d,%d,", &cell[0], &cell[1], &cell[2])
			f.check(err)
			typed = append(typed, rows[r])
			rows[r] += fmt.Sprint(truth(cell))
		}
		f.write("todo.csv", strings.NewReplacer(",", ";", ".", ",").Replace(strings.Join(rows, "\r\n")))
		if repeats(typed) > 0 {
			t.Fatal("a cell had to be measured twice")
		}
	}
	if f.wantTrueModel(); len(typed) != len(f.journalled()) {
		t.Errorf("typed %d values, but the journal has %d", len(typed), len(f.journalled()))
	}
}

func TestSlurmWithACancelledTaskAndAKill(t *testing.T) {
	testenv.Slurm(t)
	f := newFolder(t)
	// Before they take their cells, the first tasks wait for "go" and later ones for "again".
	gate := `gate=go; [ -e cancelled ] && gate=again; ` +
		`echo ${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID >>tasks; until [ -e $gate ]; do sleep 0.1; done; `
	args := job("--slurm", "--workers", "3", "--sbatch", "--export=ALL --comment='two words'", "--oracle", gate+notingOracle)
	awaitTasks := func(count int) []string {
		testenv.Await(t, fmt.Sprint(count, " tasks"), func() bool { return len(f.lines("tasks")) >= count })
		return f.lines("tasks")
	}

	first := f.deli(args...)
	cancelled := awaitTasks(3)[1]
	if comment := testenv.Output(t, "squeue", "-h", "-o%k", "-j"+cancelled); !slices.Equal(comment, []string{"two", "words"}) {
		t.Errorf("the task's comment is %q", comment)
	}
	f.write("cancelled", "")
	testenv.Output(t, "scancel", cancelled)

	// The cancelled task's cells are resubmitted, and wait. They outlive deli.
	awaitTasks(4)
	f.write("go", "")
	testenv.Await(t, "the other tasks' values", func() bool { return len(f.journalled()) > 0 })
	f.check(first.Process.Kill())
	if first.wait(-1); !strings.Contains(first.stderr.String(), "resubmitting 1 of 3 tasks") {
		t.Errorf("it said: %s", &first.stderr)
	}
	second := f.start("sh", append([]string{"-c", `exec deli "$@" 2>said`, "sh"}, args...)...)
	testenv.Await(t, "the array to be picked up", func() bool { return strings.Contains(fmt.Sprint(f.lines("said")), "picking up") })
	f.write("again", "")

	report := second.report()
	if asked := f.lines("asked"); repeats(asked) > 0 || len(asked) != report.Samples {
		t.Errorf("the tasks measured %d cells, %d of them twice, for %d samples", len(asked), repeats(asked), report.Samples)
	}
	f.wantTrueModel()
}
