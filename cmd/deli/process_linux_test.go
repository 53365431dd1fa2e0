package main

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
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
