package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"sync"
	"testing"
)

// built holds the programs that this test binary has built.
var built struct {
	sync.Mutex
	dir   string
	paths map[string]string
}

// Main runs the tests and removes what Build made. A package that calls Build
// or Deli needs
//
//	func TestMain(m *testing.M) { testenv.Main(m) }
func Main(m *testing.M) {
	dir, err := os.MkdirTemp("", "deli-test-")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(dir)
	built.dir, built.paths = dir, map[string]string{}
	m.Run()
}

// Deli returns the path of the deli command.
func Deli(t testing.TB) string {
	t.Helper()
	return Build(t, "cmd/deli")
}

// Build returns the path of the program in a folder of the module. It is built
// once for each test binary, with that binary's build tags. All programs share
// one folder, which can go on PATH.
func Build(t testing.TB, folder string) string {
	t.Helper()
	built.Lock()
	defer built.Unlock()
	if built.dir == "" {
		t.Fatal("testenv.Build needs a TestMain that calls testenv.Main")
	}
	if path, ok := built.paths[folder]; ok {
		return path
	}
	path := filepath.Join(built.dir, filepath.Base(folder))
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	build := exec.Command(Program(t, "go"), "build", "-buildvcs=false", "-tags", BuildTags(), "-o", path, "./"+folder)
	build.Dir = Root(t)
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("building %s: %v\n%s", folder, err, output)
	}
	built.paths[folder] = path
	return path
}

// BuildTags returns the build tags of this test binary. A go command that a test
// runs needs them too, as the default build may lack OpenBLAS.
func BuildTags() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if setting.Key == "-tags" {
				return setting.Value
			}
		}
	}
	return ""
}
