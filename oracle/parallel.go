package oracle

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// graceTime is how long running batches may go on after another has failed.
const graceTime = 2 * time.Second

// Parallel cuts each request into batches, and reads several at once.
type Parallel struct {
	// Oracle must allow Workers calls of Read at once.
	Oracle tensor.Oracle
	// Workers is the most batches to read at once; 0 means 1.
	Workers int
	// Batch is the most cells in a batch, or solves of a series; 0 means no
	// limit. Batches are smaller where a worker would otherwise be idle.
	Batch int
	// KeepGoing reads all other batches before a failure is reported.
	// Otherwise no more start, and running ones get two seconds to finish.
	KeepGoing bool
	// Series keeps each fibre in one batch. It is needed only for an Oracle from
	// outside this package; see [SeriesOf].
	Series Series
}

// Read reads cells batch by batch, and returns the first failure.
func (p Parallel) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
	if err := cmp.Or(given.Check("oracle", p.Oracle), checkRead(ctx, cells, put)); err != nil {
		return err
	}
	if p.Workers < 0 || p.Batch < 0 {
		return notice.Settingf("`Workers` and `Batch` must not be negative")
	}
	workers := max(p.Workers, 1)
	if p.series().none() {
		return batched{p, cut(cells.Len(), p.Batch, workers)}.Read(ctx, cells, put)
	}
	g, err := p.series().group(cells)
	if err != nil {
		return err
	}
	order, bounds := make([]int, 0, cells.Len()), []int{0}
	for _, batch := range g.batches(p.Batch, workers) {
		order = append(order, batch...)
		bounds = append(bounds, len(order))
	}
	return newRequest(cells, put).forward(ctx, batched{p, bounds}, order, nil)
}

// batched is a Parallel for cells whose batches have these bounds.
type batched struct {
	Parallel
	bounds []int
}

func (b batched) Read(ctx context.Context, cells tensor.Cells, put putFunc) error {
	caller := ctx
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	pool := &pool{Parallel: b.Parallel, cells: cells, put: put, cancel: cancel, bounds: b.bounds}
	var group sync.WaitGroup
	for range min(max(b.Workers, 1), len(b.bounds)-1) {
		group.Go(func() { pool.work(ctx) })
	}
	group.Wait()
	if pool.putErr != nil {
		return pool.putErr
	}
	if pool.err != nil && errors.Is(caller.Err(), context.Canceled) {
		return caller.Err()
	}
	return pool.err
}

// cut returns the bounds of the batches of count cells: full batches if there
// are enough of them for all workers, and else one even share for each.
func cut(count, batch, workers int) []int {
	bounds := []int{0}
	if workers = min(workers, count); batch > 0 && workers > 0 && batch <= count/workers {
		for end := batch; end < count; end += batch {
			bounds = append(bounds, end)
		}
		return append(bounds, count)
	}
	for w := 1; w <= workers; w++ {
		bounds = append(bounds, w*count/workers)
	}
	return bounds
}

// A pool is what the workers of one request share.
type pool struct {
	Parallel
	cells  tensor.Cells
	put    putFunc
	cancel func()

	mu          sync.Mutex
	bounds      []int // of the batches not yet started
	err, putErr error
}

func (p *pool) work(ctx context.Context) {
	for {
		start, end, ok := p.next(ctx)
		if !ok {
			return
		}
		err := parallel.Catch(func() error {
			return p.Oracle.Read(ctx, p.cells.Slice(start, end), func(at int, values []float64) error {
				return p.deliver(start+at, values)
			})
		})
		if err != nil {
			p.fail(err)
		}
	}
}

func (p *pool) next(ctx context.Context) (start, end int, ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.bounds) < 2 || p.err != nil && !p.KeepGoing {
		return 0, 0, false
	}
	if ctx.Err() != nil {
		p.err = ctx.Err()
		return 0, 0, false
	}
	start, end = p.bounds[0], p.bounds[1]
	p.bounds = p.bounds[1:]
	return start, end, true
}

func (p *pool) deliver(start int, values []float64) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.putErr == nil {
		if p.putErr = parallel.Catch(func() error { return p.put(start, values) }); p.putErr != nil {
			p.cancel()
		}
	}
	return p.putErr
}

func (p *pool) fail(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.err == nil {
		p.err = err
		if !p.KeepGoing {
			time.AfterFunc(graceTime, p.cancel)
		}
	}
}
