package guard

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
)

// indexing lists the methods that panic out of range, as indexing a slice does.
var indexing = []string{"tensor.Cells.At", "tensor.Cells.Slice"}

// callables returns the source of a map of every function and method in the record.
func callables(t *testing.T) (source string, count int) {
	const path = "internal/guard/testdata/api.txt"
	var lines []string
	packages := map[string]bool{}
	for _, line := range matches(t, path, `(?m)^(\S+ (?:func|method|pointer method))\b`) {
		name, kind, _ := strings.Cut(line, " ")
		expression := name
		if dot := strings.LastIndex(name, "."); kind == "pointer method" {
			expression = "(*" + name[:dot] + ")" + name[dot:]
		}
		if !slices.Contains(indexing, name) {
			packages[strconv.Quote(module+name[:strings.Index(name, ".")])] = true
			lines = append(lines, fmt.Sprintf("%q: %s,\n", name, expression))
		}
	}
	imports := strings.Join(slices.Sorted(maps.Keys(packages)), "\n")
	return fmt.Sprintf("package main\nimport (\n%s\n)\nvar exported = map[string]any{\n%s}\n", imports, strings.Join(lines, "")), len(lines)
}

// The calls are made from the record, so a new function is covered unasked.
func TestNoExportedFunctionPanicsOnZeroOrNil(t *testing.T) {
	testenv.Program(t, "sed")
	dir := t.TempDir()
	source, count := callables(t)
	driver, list, program := filepath.Join(dir, "main.go"), filepath.Join(dir, "exported.go"), filepath.Join(dir, "zeros")
	if err := errors.Join(os.CopyFS(dir, os.DirFS("testdata/zeros")), os.WriteFile(list, []byte(source), 0o666)); err != nil {
		t.Fatal(err)
	}
	build := exec.CommandContext(t.Context(), testenv.Program(t, "go"), "build", "-tags", testenv.BuildTags(), "-o", program, driver, list)
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	run := exec.CommandContext(t.Context(), program)
	run.Dir = dir
	output, err := run.CombinedOutput()
	calls, _ := strconv.Atoi(strings.TrimSpace(string(output)))
	if err != nil || calls < count || !strings.Contains(source, "deli.Sample,") {
		t.Fatalf("of %d functions, these failed (%v):\n%s", count, err, output)
	}
	t.Logf("%d calls of %d functions", calls, count)
}
