package harness

import (
	"math"
	"runtime"
	"time"
)

// Repeat runs do three times, and more until a third of a second has passed.
// Work of over two seconds runs once, as noise is small beside it.
func (r *Run) Repeat(do func() error) error {
	started := time.Now()
	for count := 1; ; count++ {
		runtime.GC()
		if err := do(); err != nil {
			return err
		}
		spent := time.Since(started)
		if r.Tiny || r.Err() != nil || spent > 2*time.Second || count >= 3 && spent > time.Second/3 {
			return r.Err()
		}
	}
}

// Best returns the seconds of the fastest of the repeats of do. Other work on
// the machine only ever adds time, so the least is the steadiest figure.
func (r *Run) Best(do func() error) (float64, error) {
	best := math.Inf(1)
	err := r.Repeat(func() error {
		started := time.Now()
		err := do()
		best = min(best, time.Since(started).Seconds())
		return err
	})
	return best, err
}

// UseCores confines the process to count cores until restore is called.
func UseCores(count int) (restore func()) {
	before := runtime.GOMAXPROCS(count)
	return func() { runtime.GOMAXPROCS(before) }
}
