package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func TestSignalsEndARunWithItsEntriesKept(t *testing.T) {
	deli := testenv.Deli(t)
	for _, signal := range []unix.Signal{unix.SIGINT, unix.SIGTERM} {
		t.Chdir(t.TempDir())
		if err := unix.Mkfifo("waiting", 0o600); err != nil {
			t.Fatal(err)
		}
		cmd := exec.CommandContext(t.Context(), deli, "sample", "--shape", "20,20,20", "--rank", "2", "-o", "model.npz",
			"--oracle", "if [ -e asked ]; then echo >waiting; sleep 600; fi; "+solver)
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		go func() {
			_, _ = os.ReadFile("waiting") // It returns once the second round has begun.
			_ = cmd.Process.Signal(signal)
		}()
		if err := cmd.Wait(); cmd.ProcessState.ExitCode() != exitInterrupted {
			t.Fatalf("%v ended the run with %v", signal, err)
		}
		if info := decoded[dataInfo](t, expect(t, exitDone, "info model.journal --json")); info.Entries != len(askedFor(t)) {
			t.Errorf("%d of %d entries were kept", info.Entries, len(askedFor(t)))
		}
	}
}

// signalInThirdRound samples 1/(2 + (i+j+k)/30) into output, and sends a signal
// once the oracle has its third request. It returns the process and its standard error.
func signalInThirdRound(t *testing.T, signal unix.Signal, output string, beforeSignal func()) (*exec.Cmd, *strings.Builder) {
	const oracle = `echo >>rounds; if [ $(wc -l <rounds) -eq 3 ]; then touch waiting; sleep 600; fi; ` +
		`awk '{printf "%.17g\n", 1/(2+($1+$2+$3)/30)}'`
	cmd := exec.CommandContext(t.Context(), testenv.Deli(t), "sample", "--shape", "30,30,30", "--budget", "300", "--max-rank", "3", "-o", output, "--oracle", oracle)
	stderr := new(strings.Builder)
	cmd.Stderr = stderr
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	awaitFile(t, "waiting")
	beforeSignal()
	if err := cmd.Process.Signal(signal); err != nil {
		t.Fatal(err)
	}
	return cmd, stderr
}

func awaitFile(t *testing.T, path string) {
	testenv.Await(t, path, func() bool {
		_, err := os.Stat(path)
		return err == nil
	})
}

func mustEndInterrupted(t *testing.T, cmd *exec.Cmd) {
	t.Helper()
	err := cmd.Wait()
	if left, _ := filepath.Glob(".deli-*"); cmd.ProcessState.ExitCode() != exitInterrupted || len(left) > 0 {
		t.Fatalf("the run ended with %v, leaving %v", err, left)
	}
}

func TestASignalLeavesTheBestModelSoFar(t *testing.T) {
	testenv.Deli(t) // It is built from the module's folder.
	for _, signal := range []unix.Signal{unix.SIGINT, unix.SIGTERM} {
		t.Chdir(t.TempDir())
		cmd, stderr := signalInThirdRound(t, signal, "m.npz", func() {})
		mustEndInterrupted(t, cmd)
		mustHave(t, stderr.String(), "is saved as m.npz", "--journal m.journal")
		cells := planted.Cells(tensor.Shape{30, 30, 30}, 200, 1)
		values, err := loadModel(t, "m.npz").Predict(cells)
		if err != nil {
			t.Fatal(err)
		}
		for c, got := range values {
			cell := cells.Index[3*c : 3*c+3]
			if want := 1 / (2 + float64(cell[0]+cell[1]+cell[2])/30); !(math.Abs(got/want-1) < 0.01) {
				t.Fatalf("after %v, cell %v is %v, want %v", signal, cell, got, want)
			}
		}
	}
}

func TestAFailedSaveAfterASignalIsReported(t *testing.T) {
	testenv.Deli(t)
	t.Chdir(t.TempDir())
	cmd, stderr := signalInThirdRound(t, unix.SIGINT, "m.npz", func() {
		if err := os.Mkdir("m.npz", 0o700); err != nil {
			t.Error(err)
		}
	})
	mustEndInterrupted(t, cmd)
	mustHave(t, stderr.String(), "could not be saved: m.npz", "this is a folder", "--journal m.journal", "deli: interrupted")
}

func TestALaterSignalEndsASaveThatHangs(t *testing.T) {
	testenv.Deli(t)
	t.Chdir(t.TempDir())
	if err := unix.Mkfifo("m.npz", 0o600); err != nil { // Nothing reads it.
		t.Fatal(err)
	}
	cmd, _ := signalInThirdRound(t, unix.SIGINT, "m.npz", func() {})
	go func() {
		for cmd.Process.Signal(unix.SIGINT) == nil {
			time.Sleep(100 * time.Millisecond)
		}
	}()
	mustEndInterrupted(t, cmd)
}

// onTerminal returns what a command line prints on a terminal as its standard error.
func onTerminal(t *testing.T, line string) string {
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		testenv.Missing(t, "there is no terminal: %v", err)
	}
	defer screen.Close()
	if err := unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0); err != nil {
		t.Fatal(err)
	}
	number, err := unix.IoctlGetUint32(int(screen.Fd()), unix.TIOCGPTN)
	if err != nil {
		t.Fatal(err)
	}
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	go func() {
		defer terminal.Close()
		if code := run(t.Context(), strings.Fields(line), nil, io.Discard, terminal); code != exitDone {
			t.Errorf("deli %s ended with %d", line, code)
		}
	}()
	text, _ := io.ReadAll(screen) // A closed terminal reads as an error.
	return string(text)
}

func TestProgressOnATerminalIsWipedAway(t *testing.T) {
	inFolder(t)
	shown := onTerminal(t, "complete gaps.npy")
	frames := strings.Split(strings.TrimRight(shown, "\r"), "\r")
	if strings.TrimSpace(shown) == "" || strings.Contains(shown, "\n") || strings.TrimSpace(frames[len(frames)-1]) != "" {
		t.Errorf("the terminal got %q", shown)
	}
	if shown := onTerminal(t, "complete gaps.npy --quiet"); shown != "" {
		t.Errorf("under --quiet the terminal got %q", shown)
	}
}

// withoutReader returns a pipe whose reader has left.
func withoutReader(t *testing.T) *os.File {
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { writer.Close() })
	reader.Close()
	return writer
}

func TestARunOutlastsItsReaders(t *testing.T) {
	deli := testenv.Deli(t)
	t.Chdir(t.TempDir())
	// Few digits get a warning, and the shell's own SIGPIPE must still be fatal.
	oracle := "sh -c 'kill -s PIPE $$' && exit 1; " + strings.Replace(solver, "%.17g", "%g", 1)
	cmd := exec.CommandContext(t.Context(), deli, "sample", "--shape", "20,20,20", "--rank", "2", "-o", "model.npz", "--oracle", oracle)
	cmd.Stderr = withoutReader(t)
	if err := cmd.Run(); err != nil {
		t.Fatalf("without a reader of its warnings: %v", err)
	}
	var stderr strings.Builder
	cmd = exec.CommandContext(t.Context(), deli, "predict", "model.npz", "-")
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader("1 2 3\n"), withoutReader(t), &stderr
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != exitUnread || strings.Contains(stderr.String(), "deli:") {
		t.Errorf("without a reader of its result: %v, and %q", err, &stderr)
	}
}

func TestAnInterruptEndsAWriteAndLeavesNothing(t *testing.T) {
	deli := testenv.Deli(t)
	t.Chdir(t.TempDir())
	huge := planted.New(planted.Spec{Shape: tensor.Shape{1500, 1500, 1500}, Rank: 2})
	if err := tensorio.WriteModel("model.npz", &tensor.Model{CP: huge.CP}); err != nil {
		t.Fatal(err)
	}
	for _, output := range []string{"out.tns", "out.sptensor", "out.npz", "out.hdr"} {
		putFile(t, output, "older")
		// The limit on a file's size ends a write that does not heed the interrupt.
		cmd := exec.CommandContext(t.Context(), "sh", "-c", `ulimit -f 4000000; exec "$0" convert model.npz --dense "$1"`, deli, output)
		var stderr strings.Builder
		cmd.Stderr = &stderr
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		var last []string
		testenv.Await(t, "a temporary file that stays", func() bool {
			before := last
			last, _ = filepath.Glob(".deli-*")
			return len(last) > 0 && slices.Equal(before, last)
		})
		_ = cmd.Process.Signal(unix.SIGINT)
		err := cmd.Wait()
		if files, _ := filepath.Glob("*"); cmd.ProcessState.ExitCode() != exitInterrupted || len(files) != 2 || fileText(t, output) != "older" || strings.Contains(stderr.String(), output) {
			t.Errorf("%s: %v, leaving %v, with %q", output, err, files, &stderr)
		}
		_ = os.Remove(output)
	}
}

func TestWorkThatCannotFitInMemoryIsRefused(t *testing.T) {
	deli := testenv.Deli(t)
	t.Chdir(t.TempDir())
	putFile(t, "ids.tns", "1 1 1 1.5\n90000000 2 2 2.5\n")
	// An array of 10⁸ zeros, in a file with a hole.
	putFile(t, "zeros.npy", fmt.Sprintf("\x93NUMPY\x01\x00\x76\x00%-117s\n", "{'descr': '|u1', 'fortran_order': False, 'shape': (500, 500, 400), }"))
	if err := os.Truncate("zeros.npy", 128+1e8); err != nil {
		t.Fatal(err)
	}
	for _, line := range []string{
		"complete zeros.npy",
		"complete - </dev/zero",
		"complete ids.tns -o model.npz",
		"plan --shape 9000000,9000000,9000000 --rank 2 -o plan.csv",
		"sample --shape 100000000,100000000,100000000 --oracle 'touch asked'",
		"sample --shape 5000000,5000000,5000000 --journal run --oracle 'touch asked'",
	} {
		cmd := exec.CommandContext(t.Context(), "sh", "-c", `ulimit -d 2000000; OPENBLAS_NUM_THREADS=1 exec "$0" `+line, deli)
		output, err := cmd.CombinedOutput()
		if files, _ := filepath.Glob("*"); cmd.ProcessState.ExitCode() != exitError || len(files) != 2 {
			t.Errorf("%s: %v, leaving %v", line, err, files)
		}
		mustHave(t, string(output), "not enough memory", "ulimit -d")
	}
}

func TestNothingIsBoughtThatTheJournalHasNoRoomFor(t *testing.T) {
	deli := testenv.Deli(t)
	t.Chdir(t.TempDir())
	cmd := exec.CommandContext(t.Context(), "sh", "-c", `ulimit -S -f 40; exec "$@"`, "sh",
		deli, "sample", "--shape", "500,600,700", "--journal", "run", "--oracle", "ulimit -f unlimited; "+solver)
	output, err := cmd.CombinedOutput()
	if kept := strings.Count(fileText(t, "run"), " #"); cmd.ProcessState.ExitCode() != exitError || kept != len(askedFor(t)) {
		t.Errorf("%v, with %d of %d values kept", err, kept, len(askedFor(t)))
	}
	mustHave(t, string(output), "run has no room", "file too large")
}

func TestWhatTheJournalCannotTakeIsRescued(t *testing.T) {
	deli, prlimit := testenv.Deli(t), testenv.Program(t, "prlimit")
	// The limit falls after the room was reserved. At 1 byte, no file can be written at all.
	for limit, where := range map[string]string{"$(wc -c <run)": "run.rest.journal", "1": "They follow"} {
		t.Chdir(t.TempDir())
		oracle := fmt.Sprintf(`ulimit -f unlimited; [ ! -e mended ] && [ -e asked ] && [ $(wc -l <asked) -gt 2800 ] && %s --pid $PPID --fsize=%s:; %s`, prlimit, limit, solver)
		line := []string{"sample", "--shape", "500,600,700", "--tag", "v1", "--journal", "run", "--batch", "200", "--oracle", oracle}
		cmd := exec.CommandContext(t.Context(), deli, line...)
		output, err := cmd.CombinedOutput()
		if mustHave(t, string(output), where); cmd.ProcessState.ExitCode() != exitError {
			t.Fatalf("%v: %s", err, output)
		}
		rescued, _ := os.ReadFile("run.rest.journal")
		rescued = append(rescued, regexp.MustCompile(`(?s)# deli journal.* #\w{8}\n`).Find(output)...)
		putFile(t, "run", fileText(t, "run")+string(rescued))
		putFile(t, "mended", "")
		r := decoded[tensor.Report](t, expect(t, exitDone, "", append(line, "--json")...))
		if r.Samples != len(askedFor(t)) {
			t.Errorf("%d cells were paid for, and %d used", len(askedFor(t)), r.Samples)
		}
	}
}

// Sizes on both sides of what fits end in a model or a refusal, and never in a
// crash, or in OpenBLAS waiting for a buffer.
func TestNearTheLimitOfMemory(t *testing.T) {
	deli := testenv.Deli(t)
	t.Chdir(t.TempDir())
	codes := map[int]bool{}
	for step := 100_000; step < 2_000_000; step += step / 2 {
		var list strings.Builder
		for c := range 1000 {
			if i, j, k := c/100, c/10%10, c%10; c%7 < 4 {
				fmt.Fprintln(&list, 1+i*step, 1+j, 1+k, (i+1)*(j+2)*(k+3)+20*(i%3-1)*(j%4-2)*(k*k%5))
			}
		}
		putFile(t, "ids.tns", list.String())
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
		cmd := exec.CommandContext(ctx, "sh", "-c", `ulimit -d 600000; OPENBLAS_NUM_THREADS=1 GOMAXPROCS=2 exec "$0" complete ids.tns -o model.npz`, deli)
		output, err := cmd.CombinedOutput()
		if cancel(); err != nil && !strings.Contains(string(output), "not enough memory") {
			t.Fatalf("identifiers %d apart: %v: %.300s", step, err, output)
		}
		codes[cmd.ProcessState.ExitCode()] = true
	}
	if !codes[exitDone] || !codes[exitError] {
		t.Errorf("the sizes did not span the limit: %v", codes)
	}
}
