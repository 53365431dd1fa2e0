// Package parallel spreads numbered tasks over the cores.
package parallel

import (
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
func For(threads, count int, do func(worker, task int) error) error {
	var (
		next   atomic.Int64
		mu     sync.Mutex
		failed = count
		first  error
	)
	work := func(worker int) {
		for task := int(next.Add(1)) - 1; task < count; task = int(next.Add(1)) - 1 {
			if err := do(worker, task); err != nil {
				next.Store(int64(count))
				mu.Lock()
				if task < failed {
					failed, first = task, err
				}
				mu.Unlock()
			}
		}
	}
	var group sync.WaitGroup
	for worker := 1; worker < min(Workers(threads), count); worker++ {
		group.Go(func() { work(worker) })
	}
	work(0)
	group.Wait()
	return first
}
