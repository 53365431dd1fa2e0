// Package guard holds the project to its promises: nothing that has been
// released is removed or changed, imports point one way, and package deli has
// no numerics.
//
// A record is a sorted text file with one promise a line. This package's tests
// keep the records of the warnings' codes and of the Go names that the manual or
// an example shows; those of cmd/deli keep the record of commands, flags, exit
// codes and JSON fields. To record additions, run
//
//	DELI_RECORD=1 go test ./internal/guard ./cmd/deli -run Record
//
// That never takes a line out.
package guard

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"
)

// Check fails t unless the record at path has just the promises given.
func Check(t testing.TB, path string, promises []string) {
	t.Helper()
	recording := os.Getenv("DELI_RECORD") != ""
	text, err := os.ReadFile(path)
	if err != nil && (!recording || !errors.Is(err, fs.ErrNotExist)) {
		t.Fatal(err)
	}
	recorded := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	if broken := without(recorded, promises); len(broken) > 0 {
		t.Errorf("%s promises these, and users rely on them; put them back:\n%s", path, strings.Join(broken, "\n"))
	}
	added := without(promises, recorded)
	if len(added) == 0 {
		return
	}
	if !recording {
		t.Errorf("%s lacks these; if they are to stay for good, run the test again with DELI_RECORD=1:\n%s", path, strings.Join(added, "\n"))
		return
	}
	all := slices.Concat(recorded, added)
	slices.Sort(all)
	if err := os.WriteFile(path, []byte(strings.Join(slices.Compact(all), "\n")+"\n"), 0o644); err != nil {
		t.Fatal(err)
	}
}

func without(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}
