//go:build cgo && !gonum

package cgo

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
)

func TestRunBoundsTheCallers(t *testing.T) {
	var inside, done atomic.Int32
	var group sync.WaitGroup
	for range 200 {
		group.Go(func() {
			Run(func() {
				if count := int(inside.Add(1)); count > min(runtime.NumCPU(), maxCallers) {
					t.Errorf("%d callers at once", count)
				}
				runtime.Gosched()
				inside.Add(-1)
				done.Add(1)
			})
		})
	}
	group.Wait()
	if done.Load() != 200 {
		t.Errorf("%d of 200 calls ran", done.Load())
	}
}

func TestOnlyASerialBuildWithoutLocksHasOneCaller(t *testing.T) {
	for config, want := range map[string]int{
		"OpenBLAS 0.3.28 DYNAMIC_ARCH NO_AFFINITY USE_LOCKING Haswell SINGLE_THREADED": 8,
		"OpenBLAS 0.3.21 NO_LAPACKE DYNAMIC_ARCH NO_AFFINITY Haswell SINGLE_THREADED":  1,
		"OpenBLAS 0.3.21 NO_LAPACKE DYNAMIC_ARCH NO_AFFINITY Haswell MAX_THREADS=64":   8,
	} {
		if got := callerLimit(strings.HasSuffix(config, "SINGLE_THREADED"), config, 8); got != want {
			t.Errorf("%s: %d callers, want %d", config, got, want)
		}
	}
}

func TestRunFreesItsPlaceAfterAPanic(t *testing.T) {
	defer func() {
		if recover() == nil || len(callers) != 0 {
			t.Errorf("%d places are still taken", len(callers))
		}
	}()
	Run(func() { panic("bad argument") })
}

// headersWithout returns compiler flags for a copy of the system's headers, in
// links, that lacks those whose name holds word.
func headersWithout(t *testing.T, word string) []string {
	search, err := exec.CommandContext(t.Context(), testenv.Program(t, "cc"), "-E", "-Wp,-v", "-xc", os.DevNull).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, search)
	}
	flags := []string{"-nostdinc"}
	for line := range strings.Lines(string(search)) {
		if !strings.HasPrefix(line, " /") {
			continue
		}
		folder, shadow := strings.TrimSpace(line), t.TempDir()
		entries, err := os.ReadDir(folder)
		for _, entry := range entries {
			if name := entry.Name(); !strings.Contains(name, word) && (word != "lapacke" || name != "openblas") {
				err = errors.Join(err, os.Symlink(filepath.Join(folder, name), filepath.Join(shadow, name)))
			}
		}
		if err != nil {
			t.Fatal(err)
		}
		flags = append(flags, "-isystem", shadow)
	}
	return flags
}

func TestMissingHeadersNameTheRemedy(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the test knows only Linux's layout of headers")
	}
	for _, word := range []string{"openblas", "lapacke"} {
		args := slices.Concat([]string{"tool", "cgo", "-objdir", t.TempDir(), "--"}, headersWithout(t, word), []string{"openblas.go"})
		output, err := exec.CommandContext(t.Context(), testenv.Program(t, "go"), args...).CombinedOutput()
		if err == nil || !strings.Contains(string(output), "make deps") || !strings.Contains(string(output), "-tags gonum") {
			t.Errorf("without %s: got %v:\n%s", word, err, output)
		}
	}
}
