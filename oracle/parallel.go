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
	"github.com/tensordeli/tensordeli/oracle/internal/batch"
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
	// outside this package.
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
	if batch.Series(seriesOf(p)).None() {
		return batched{p, batch.Cut(cells.Len(), p.Batch, workers)}.Read(ctx, cells, put)
	}
	g, err := batch.Series(seriesOf(p)).Group(cells)
	if err != nil {
		return err
	}
	order, bounds := make([]int, 0, cells.Len()), []int{0}
	for _, at := range g.Batches(p.Batch, workers) {
		order = append(order, at...)
		bounds = append(bounds, len(order))
	}
	return batch.NewRequest(cells, put).Forward(ctx, batched{p, bounds}, order, nil)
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
