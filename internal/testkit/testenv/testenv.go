// Package testenv finds the real data and the outside programs that tests need.
//
// A test skips where one is absent, or fails if DELI_REQUIRE is set.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing skips the test for the reason given, or fails it under DELI_REQUIRE.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("DELI_REQUIRE") != "" {
		t.Fatalf("DELI_REQUIRE is set: "+format, args...)
	}
	t.Skipf(format, args...)
}

// Root returns the module's folder.
func Root(t testing.TB) string {
	t.Helper()
	for dir := start; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatalf("no go.mod above %s", start)
	return ""
}

// start is the package's folder, taken before a test can leave it.
var start, _ = os.Getwd()

// Data returns the path of a public data set in $DELI_DATA, which is
// ../shared/data from the module's folder by default.
func Data(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("DELI_DATA")
	if dir == "" {
		dir = filepath.Join(Root(t), "..", "shared", "data")
	}
	path := filepath.Join(dir, name)
	if _, err := os.Stat(path); err != nil {
		Missing(t, "real data is absent: %v; set DELI_DATA to its folder", err)
	}
	return path
}

// Program returns the path of a program on PATH.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, "%s is not installed", name)
	}
	return path
}

// SciPy returns a Python with NumPy and SciPy. It also tries the system's, which
// is the one that gets the system's packages.
func SciPy(t testing.TB) string {
	t.Helper()
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.CommandContext(t.Context(), python, "-c", "import numpy, scipy").Run() == nil {
			return python
		}
	}
	Missing(t, "there is no python3 with NumPy and SciPy")
	return ""
}
