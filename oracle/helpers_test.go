package oracle

import (
	"context"
	"errors"
	"math"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

var (
	testShape = tensor.Shape{1000, 10}
	errBroken = errors.New("broken")
)

// awkTruth is truth as a command, and awkNamed the same in the named form.
const (
	awkTruth = `awk '{print 10*$1+$2+0.5}'`
	awkNamed = `awk '{print $0, 10*$1+$2+0.5}'`
)

func truth(cell []int32) float64 { return float64(10*cell[0]+cell[1]) + 0.5 }

// span returns the cells whose values lie between from and to.
func span(from, to int) tensor.Cells {
	cells := tensor.Cells{Order: 2}
	for i := from; i < to; i++ {
		cells.Index = append(cells.Index, int32(i/10), int32(i%10))
	}
	return cells
}

// read returns the positions that o put, rising, once it has checked that none
// came twice and that each value is true.
func read(ctx context.Context, t *testing.T, o tensor.Oracle, cells tensor.Cells) ([]int, error) {
	t.Helper()
	var got []int
	err := o.Read(ctx, cells, func(start int, values []float64) error {
		for i, value := range values {
			if want := truth(cells.At(start + i)); value != want {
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

func mustRead(t *testing.T, o tensor.Oracle, cells tensor.Cells) {
	t.Helper()
	if got, err := read(t.Context(), t, o, cells); err != nil || len(got) != cells.Len() {
		t.Fatalf("got %d of %d values: %v", len(got), cells.Len(), err)
	}
}

// values returns what o puts, true or not, with +Inf where it puts nothing.
func values(t *testing.T, o tensor.Oracle, cells tensor.Cells) []float64 {
	t.Helper()
	got := slices.Repeat([]float64{math.Inf(1)}, cells.Len())
	check(t, o.Read(t.Context(), cells, func(start int, values []float64) error {
		copy(got[start:], values)
		return nil
	}))
	return got
}

// reader adapts a function that answers whole requests.
type reader func(context.Context, tensor.Cells, putFunc) error

func (r reader) Read(ctx context.Context, cells tensor.Cells, put putFunc) error {
	return r(ctx, cells, put)
}

// meter is a true oracle that counts what it is asked.
type meter struct {
	mu    sync.Mutex
	asked int
}

func (m *meter) Read(_ context.Context, cells tensor.Cells, put putFunc) error {
	m.mu.Lock()
	m.asked += cells.Len()
	m.mu.Unlock()
	answers := make([]float64, cells.Len())
	for i := range answers {
		answers[i] = truth(cells.At(i))
	}
	return put(0, answers)
}

type warnings []string

func (w *warnings) add(text string) { *w = append(*w, text) }

func (w *warnings) has(word string) bool { return strings.Contains(strings.Join(*w, "\n"), word) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, words ...string) {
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

// load returns a file's text, which is empty if there is no such file.
func load(path string) string {
	text, _ := os.ReadFile(path)
	return string(text)
}

func store(t *testing.T, path, text string) {
	t.Helper()
	check(t, os.WriteFile(path, []byte(text), 0o666))
}

func openJournal(t *testing.T, path string, o tensor.Oracle, s JournalSettings) *Journal {
	t.Helper()
	if s.Shape == nil {
		s.Shape = testShape
	}
	j, err := OpenJournal(t.Context(), path, o, s)
	check(t, err)
	t.Cleanup(func() { check(t, j.Close()) })
	return j
}
