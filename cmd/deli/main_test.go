package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// outcome is what one run of the command left behind.
type outcome struct {
	line           string
	code           int
	stdout, stderr string
}

// runWith runs a command line in process. Its words are split at blanks;
// those of more are not.
func runWith(ctx context.Context, stdin, line string, more ...string) outcome {
	var stdout, stderr strings.Builder
	code := run(ctx, append(strings.Fields(line), more...), strings.NewReader(stdin), &stdout, &stderr)
	return outcome{line, code, stdout.String(), stderr.String()}
}

// expect runs a command line and requires an exit code.
func expect(t *testing.T, code int, line string, more ...string) outcome {
	t.Helper()
	o := runWith(t.Context(), "", line, more...)
	if o.code != code {
		t.Fatalf("deli %s ended with %d, want %d:\n%s%s", line, o.code, code, o.stdout, o.stderr)
	}
	return o
}

// decoded returns the one JSON object that a run printed.
func decoded[T any](t *testing.T, o outcome) (object T) {
	t.Helper()
	if err := json.Unmarshal([]byte(o.stdout), &object); err != nil {
		t.Fatalf("deli %s: %v in %q", o.line, err, o.stdout)
	}
	return object
}

func mustHave(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%.2000s", part, text)
		}
	}
}

// mustWarn requires warnings of a run with --json.
func mustWarn(t *testing.T, o outcome, codes ...string) {
	t.Helper()
	testenv.Warned(t, decoded[warnings](t, o).Notices, codes...)
}

func putFile(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func fileText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func putEntries(t *testing.T, path string, e *tensor.Entries) {
	t.Helper()
	if _, err := tensorio.Write(path, &tensorio.Data{Entries: e}); err != nil {
		t.Fatal(err)
	}
}

func loadModel(t *testing.T, path string) *tensor.Model {
	t.Helper()
	m, err := tensorio.ReadModel(path)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func mustRecover(t *testing.T, truth *planted.Tensor, path string) {
	t.Helper()
	if distance := truth.Distance(&loadModel(t, path).CP); !(distance < 1e-7) {
		t.Errorf("%s is %.2g from the truth", path, distance)
	}
}

// inFolder moves to a new folder that holds a planted tensor as all.npy, 40%
// of it as gaps.npy and, with labels, as table.csv, and its exact model as
// truth.npz.
func inFolder(t *testing.T) *planted.Tensor {
	t.Helper()
	t.Chdir(t.TempDir())
	shape := tensor.Shape{12, 14, 16}
	truth := planted.New(planted.Spec{Shape: shape, Rank: 2, Seed: 1})
	some := truth.Entries(planted.Cells(shape, 1075, 2))
	putEntries(t, "all.npy", truth.Entries(planted.Cells(shape, 2688, 2)))
	putEntries(t, "gaps.npy", some)
	putFile(t, "table.csv", labelledTable(some))
	model := &tensor.Model{CP: *truth.Normalized(), Report: tensor.Report{Status: tensor.Exact, HoldoutError: new(0.0)}}
	if err := tensorio.WriteModel("truth.npz", model); err != nil {
		t.Fatal(err)
	}
	return truth
}

func labelledTable(e *tensor.Entries) string {
	var table strings.Builder
	table.WriteString("site,day,depth,level\n")
	for c, v := range e.Values {
		cell := e.Cells.At(c)
		fmt.Fprintf(&table, "s%d,d%d,%d,%v\n", cell[0], cell[1], 10*cell[2], v)
	}
	return table.String()
}
