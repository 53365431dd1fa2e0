package tensorio_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

var nan = math.NaN()

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// put writes a file into a folder of its own.
func put[T string | []byte](t testing.TB, name string, content T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func slurp(t testing.TB, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

func read(t testing.TB, path string, o *tensorio.Options) *tensorio.Data {
	t.Helper()
	d, err := tensorio.Read(path, o)
	must(t, err)
	return d
}

func equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateNaNs(), cmpopts.EquateEmpty(), cmp.Comparer(func(a, b *mat.Dense) bool { return a == b || a != nil && b != nil && mat.Equal(a, b) })); diff != "" {
		t.Fatalf("(-want +got)\n%s", diff)
	}
}

// holds compares entries with every cell's value, last index fastest.
func holds(t testing.TB, e *tensor.Entries, shape tensor.Shape, want ...float64) {
	t.Helper()
	equal(t, e.Shape, shape)
	got := slices.Repeat([]float64{nan}, int(shape.Size()))
	for c, v := range e.Values {
		at := 0
		for k, i := range e.Cells.At(c) {
			at = at*shape[k] + int(i)
		}
		got[at] = v
	}
	equal(t, got, want)
}

func says(t testing.TB, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Fatalf("%q lacks %q", text, word)
		}
	}
}

func fails(t testing.TB, err error, words ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error; want one with %q", words)
	}
	says(t, err.Error(), words...)
}

func refused(t testing.TB, path string, o *tensorio.Options, words ...string) {
	t.Helper()
	_, err := tensorio.Read(path, o)
	fails(t, err, words...)
}

// warned requires a warning's code, and some facts in the warnings' texts.
func warned(t testing.TB, d *tensorio.Data, code string, words ...string) {
	t.Helper()
	testenv.Warned(t, d.Notices, code)
	says(t, strings.Join(d.Warnings, "\n"), words...)
}

func readCells(t testing.TB, path string, m *tensor.Model, o *tensorio.Options) (tensor.Cells, error) {
	t.Helper()
	return tensorio.DecodeCells(strings.NewReader(slurp(t, path)), path, m, o)
}
