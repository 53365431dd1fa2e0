package oracle

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/tensordeli/tensordeli/oracle/internal/trial"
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

var (
	truth, span      = trial.Truth, trial.Span
	read, mustRead   = trial.Read, trial.MustRead
	check, wantError = trial.Check, trial.WantError
	load, store      = trial.Load, trial.Store
)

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
