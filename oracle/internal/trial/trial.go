// Package trial is what the tests of the oracles share.
package trial

import (
	"context"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

// Truth is the value of a cell, which numbers it too.
func Truth(cell []int32) float64 { return float64(10*cell[0]+cell[1]) + 0.5 }

// Span returns the cells whose values lie between from and to.
func Span(from, to int) tensor.Cells {
	cells := tensor.Cells{Order: 2}
	for i := from; i < to; i++ {
		cells.Index = append(cells.Index, int32(i/10), int32(i%10))
	}
	return cells
}

// Read returns the positions that o put, rising, once it has checked that none
// came twice and that each value is true.
func Read(ctx context.Context, t *testing.T, o tensor.Oracle, cells tensor.Cells) ([]int, error) {
	t.Helper()
	var got []int
	err := o.Read(ctx, cells, func(start int, values []float64) error {
		for i, value := range values {
			if want := Truth(cells.At(start + i)); value != want {
				t.Errorf("cell %v got %v, want %v", cells.At(start+i), value, want)
			}
			got = append(got, start+i)
		}
		return nil
	})
	slices.Sort(got)
	if len(slices.Compact(slices.Clone(got))) != len(got) {
		t.Errorf("a cell was put twice: %v", got)
	}
	return got, err
}

// MustRead is Read that requires every value.
func MustRead(t *testing.T, o tensor.Oracle, cells tensor.Cells) {
	t.Helper()
	if got, err := Read(t.Context(), t, o, cells); err != nil || len(got) != cells.Len() {
		t.Fatalf("got %d of %d values: %v", len(got), cells.Len(), err)
	}
}

// Warnings collects what an oracle says.
type Warnings []string

// Add notes a warning.
func (w *Warnings) Add(text string) { *w = append(*w, text) }

// Note is Add for a notice, whose code Has then finds too.
func (w *Warnings) Note(n tensor.Notice) { w.Add(n.Code + ": " + n.Text) }

// Has reports whether any warning has the word.
func (w *Warnings) Has(word string) bool { return strings.Contains(strings.Join(*w, "\n"), word) }

// Check ends the test on an error.
func Check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// WantError requires an error with all the words.
func WantError(t *testing.T, err error, words ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want one with %q", words)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			t.Errorf("the error lacks %q: %v", word, err)
		}
	}
}

// Load returns a file's text, which is empty if there is no such file.
func Load(path string) string {
	text, _ := os.ReadFile(path)
	return string(text)
}

// Store writes a file.
func Store(t *testing.T, path, text string) {
	t.Helper()
	Check(t, os.WriteFile(path, []byte(text), 0o666))
}
