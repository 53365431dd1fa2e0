package source

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/tensor"
)

// A request is one call of the oracle. It holds the oracle to its contract.
type request struct {
	cells    tensor.Cells
	values   []float64
	progress func(done, total int)

	mu       sync.Mutex
	answered []bool
	count    int
	gaps     int   // answers that are NaN
	fault    error // once set, every put fails
}

var errLate = errors.New("the oracle gave values after its Read had returned")

// ask fills in the values. After an error, answered says which are valid.
func (q *request) ask(ctx context.Context, oracle tensor.Oracle) error {
	q.answered = make([]bool, len(q.values))
	q.progress(0, len(q.values))
	err := parallel.Catch(func() error { return oracle.Read(ctx, q.cells, q.put) })

	q.mu.Lock()
	defer q.mu.Unlock()
	fault := q.fault
	q.fault = errLate
	switch {
	case fault != nil:
		return fault
	case err != nil:
		return err
	case q.count < len(q.values):
		return fmt.Errorf("the oracle gave %d values for %d cells, and none for cell %v; it must give NaN for a cell that cannot be had",
			q.count, len(q.values), q.cells.At(slices.Index(q.answered, false)))
	}
	return nil
}

func (q *request) put(start int, values []float64) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.fault == nil {
		q.fault = parallel.Catch(func() error { return q.take(start, values) }) // on any goroutine
	}
	return q.fault
}

// take keeps every sound value of a run, and reports the first that is not.
func (q *request) take(start int, values []float64) (err error) {
	if start < 0 || start > len(q.values)-len(values) {
		return fmt.Errorf("the oracle gave %d values from position %d, but was asked for %d cells", len(values), start, len(q.values))
	}
	answered, kept, taken := q.answered[start:][:len(values)], q.values[start:][:len(values)], len(values)
	for i, v := range values {
		if answered[i] || v-v != 0 {
			if answered[i] || !math.IsNaN(v) {
				if taken--; err == nil {
					err = q.refusal(start+i, v)
				}
				continue
			}
			q.gaps++
		}
		answered[i], kept[i] = true, v
	}
	q.count += taken
	q.progress(q.count, len(q.values))
	return err
}

func (q *request) refusal(c int, value float64) error {
	if q.answered[c] {
		return fmt.Errorf("the oracle gave two values for cell %v; it must put each cell once", q.cells.At(c))
	}
	return fmt.Errorf("the oracle's value for cell %v is infinite (%v); it must give NaN for a cell that cannot be had", q.cells.At(c), value)
}
