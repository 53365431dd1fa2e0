// Package parallel spreads numbered tasks over the cores.
package parallel

import (
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
)

// Workers returns the number of goroutines that a thread setting stands for:
// every core for 0.
func Workers(threads int) int {
	if threads > 0 {
		return min(threads, runtime.GOMAXPROCS(0))
	}
	return runtime.GOMAXPROCS(0)
}

// For runs do for each task below count, and returns the error of the first
// task, in their order, that failed. A worker's number is below
// Workers(threads) and serves to pick scratch space. Results do not depend on
// the number of cores as long as the division into tasks does not.
//
// A task that panics fails with a *Panic, so the error must never be dropped.
// Tasks that have no errors of their own can use [Each].
func For(threads, count int, do func(worker, task int) error) error {
	var (
		next   atomic.Int64
		mu     sync.Mutex
		failed = count
		first  error
	)
	work := func(worker int) {
		task, err := 0, errExited
		defer func() {
			if err == nil {
				return
			}
			next.Store(int64(count))
			mu.Lock()
			defer mu.Unlock()
			if task < failed {
				failed, first = task, err
			}
		}()
		err = Catch(func() error {
			for task = int(next.Add(1)) - 1; task < count; task = int(next.Add(1)) - 1 {
				if err := do(worker, task); err != nil {
					return err
				}
			}
			return nil
		})
	}
	var group sync.WaitGroup
	for worker := 1; worker < min(Workers(threads), count); worker++ {
		group.Go(func() { work(worker) })
	}
	work(0)
	group.Wait()
	return first
}

var errExited = errors.New("a task ended its goroutine without returning")

// Spans cuts the numbers below count into stretches of up to size, and is Each on those.
func Spans(threads, count, size int, do func(lo, hi int)) {
	Each(threads, (count+size-1)/size, func(_, task int) { do(task*size, min((task+1)*size, count)) })
}

// Each is For with tasks that cannot fail. If one panics, so does Each, on the
// caller's goroutine, where that can be recovered.
func Each(threads, count int, do func(worker, task int)) {
	if err := For(threads, count, func(worker, task int) error { do(worker, task); return nil }); err != nil {
		panic(err)
	}
}
