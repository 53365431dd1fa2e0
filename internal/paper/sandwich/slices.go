package sandwich

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/paper/completer"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// sampleSlices runs the completer on every dense slice. The completers advance
// in step: each runs until it needs cells, and all their needs make one round.
func (r *run) sampleSlices(ctx context.Context, src *source.Source) ([]*mat.Dense, error) {
	tasks := make([]*task, len(r.dense))
	for at, p := range r.dense {
		tasks[at] = r.newTask(ctx, p)
		defer tasks[at].stop()
	}
	for waiting := slices.Clone(tasks); len(waiting) > 0; {
		r.report(StageSlices, len(tasks)-len(waiting), len(tasks))
		err := parallel.For(r.Threads, len(waiting), func(_, at int) error { return waiting[at].advance() })
		if err != nil {
			return nil, err
		}
		waiting = slices.DeleteFunc(waiting, func(t *task) bool { return t.done })
		if err := r.serve(ctx, src, waiting); err != nil {
			return nil, err
		}
	}
	completed := make([]*mat.Dense, len(tasks))
	for at, t := range tasks {
		completed[at] = t.result
	}
	return completed, nil
}

// serve reads, in one round, the cells that the tasks wait for.
func (r *run) serve(ctx context.Context, src *source.Source, waiting []*task) error {
	if len(waiting) == 0 {
		return ctx.Err()
	}
	r.report(StageRead, 0, 0)
	cells := tensor.Cells{Order: len(r.shape)}
	for _, t := range waiting {
		cells.Index = slices.Grow(cells.Index, t.need.Len()*cells.Order)
		for c := range t.need.Len() {
			cell := t.need.At(c)
			cells.Index = r.appendCell(cells.Index, t.place, int(cell[0]), int(cell[1]))
		}
	}
	values, err := src.Read(ctx, cells)
	if err != nil {
		return err
	}
	for _, t := range waiting {
		count := t.need.Len()
		t.values, values = values[:count:count], values[count:]
	}
	return nil
}

// A task is one completer at work, as a coroutine: its fields belong to the
// completer's goroutine during advance, and to the caller otherwise.
type task struct {
	place  place
	slice  completer.Slice
	asked  []bool // for each cell of the slice
	spent  int
	resume chan struct{} // closed to make the completer's reads fail
	pause  chan struct{}
	turn   sync.Mutex // held during a read, for a completer that has goroutines of its own

	need   tensor.Cells // what the completer waits for
	values []float64    // the answer to that
	done   bool
	result *mat.Dense
	err    error
}

var errStopped = errors.New("the slice can no longer be read, since its completer has returned or the run has ended")

func (r *run) newTask(ctx context.Context, p place) *task {
	rows, cols := r.sides()
	t := &task{place: p, asked: make([]bool, rows*cols), resume: make(chan struct{}), pause: make(chan struct{})}
	rng := rand.New(rand.NewPCG(r.rng.Uint64(), r.rng.Uint64()))
	t.slice = completer.Slice{Rows: rows, Cols: cols, Rank: r.Rank, Budget: r.perSlice, Rand: rng, Read: t.read}
	go func() {
		defer close(t.pause)
		if _, started := <-t.resume; started {
			t.complete(ctx, r.Completer)
		}
	}()
	return t
}

// complete runs c. A panic on this goroutine is out of the caller's reach and
// would lose the entries paid for, so it becomes an error.
func (t *task) complete(ctx context.Context, c completer.Completer) {
	var result *mat.Dense
	err := errors.New("the slice completer ended its goroutine without returning")
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the slice completer panicked: %v\n%s", cause, debug.Stack())
		}
		t.turn.Lock()
		defer t.turn.Unlock()
		t.result, t.err, t.done = result, err, true
	}()
	result, err = c.Complete(ctx, t.slice)
}

// advance lets the completer run until it needs cells or returns.
func (t *task) advance() error {
	t.resume <- struct{}{}
	<-t.pause
	if !t.done || t.err != nil {
		return t.err
	}
	return t.checkResult()
}

// stop makes the completer return, and waits for that.
func (t *task) stop() {
	close(t.resume)
	for range t.pause { //nolint:revive // A completer may read again before it gives up.
	}
}

// read is the completer's Slice.Read.
func (t *task) read(cells tensor.Cells) ([]float64, error) {
	t.turn.Lock()
	defer t.turn.Unlock()
	if t.done {
		return nil, errStopped
	}
	if err := t.charge(cells); err != nil || cells.Len() == 0 {
		return nil, err
	}
	t.need = cells
	t.pause <- struct{}{}
	if _, served := <-t.resume; !served {
		return nil, errStopped
	}
	return t.values, nil
}

// charge counts the new cells against the slice's budget. A refusal costs nothing.
func (t *task) charge(cells tensor.Cells) error {
	if err := cells.Validate(tensor.Shape{t.slice.Rows, t.slice.Cols}); err != nil {
		return fmt.Errorf("the slice completer asked for a wrong cell: %w", err)
	}
	var fresh []int
	for c := range cells.Len() {
		cell := cells.At(c)
		if at := int(cell[0])*t.slice.Cols + int(cell[1]); !t.asked[at] {
			t.asked[at] = true
			fresh = append(fresh, at)
		}
	}
	if total := t.spent + len(fresh); total > t.slice.Budget {
		for _, at := range fresh {
			t.asked[at] = false
		}
		return notice.Settingf("the slice completer asked for %d cells of a slice whose budget is %d; raise `Gamma`", total, t.slice.Budget)
	}
	t.spent += len(fresh)
	return nil
}

func (t *task) checkResult() error {
	if t.result == nil {
		return errors.New("the slice completer returned neither a slice nor an error")
	}
	rows, cols := t.result.Dims()
	if rows != t.slice.Rows || cols != t.slice.Cols {
		return fmt.Errorf("the slice completer returned %d×%d cells for a slice of %d×%d", rows, cols, t.slice.Rows, t.slice.Cols)
	}
	for i := range rows {
		if j := slices.IndexFunc(t.result.RawRowView(i), func(v float64) bool { return math.IsNaN(v - v) }); j >= 0 {
			return fmt.Errorf("the slice completer left cell (%d, %d) at %v; every cell must be finite", i, j, t.result.At(i, j))
		}
	}
	return nil
}

// completeSlices completes each dense slice from the entries that it has.
func (r *run) completeSlices(ctx context.Context, known *table) ([]*mat.Dense, error) {
	completed := make([]*mat.Dense, len(r.dense))
	for start, workers := 0, parallel.Workers(r.Threads); start < len(r.dense); start += workers {
		r.report(StageSlices, start, len(r.dense))
		err := parallel.For(r.Threads, min(workers, len(r.dense)-start), func(_, at int) (err error) {
			slice := completer.Blank(r.sides())
			known.each(r.dense[start+at], slice.Set)
			completed[start+at], err = completer.Nuclear(ctx, slice)
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return completed, nil
}
