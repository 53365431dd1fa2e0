package testenv

import (
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// Output runs a program that must succeed, and returns the words it printed.
func Output(t testing.TB, program string, args ...string) []string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.Command(program, args...)
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", cmd, err, &stderr)
	}
	return strings.Fields(string(output))
}

// Await waits for something that another process does. It gives up only after
// so long that the machine's speed cannot be the cause.
func Await(t testing.TB, what string, done func() bool) {
	t.Helper()
	for began := time.Now(); !done(); time.Sleep(min(time.Since(began)/10, 100*time.Millisecond)) {
		if time.Since(began) > 2*time.Minute {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// AwaitEnd waits until the processes with the given ids have ended.
func AwaitEnd(t testing.TB, pids []string) {
	t.Helper()
	if _, err := os.Stat("/proc/self/cmdline"); err != nil {
		Missing(t, "this test finds processes in /proc: %v", err)
	}
	for _, pid := range pids {
		Await(t, "the end of process "+pid, func() bool {
			line, _ := os.ReadFile("/proc/" + pid + "/cmdline") // empty for one that only awaits its parent
			return len(line) == 0
		})
	}
}
