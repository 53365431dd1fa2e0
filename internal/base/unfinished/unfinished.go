// Package unfinished knows the outputs that the process is writing, so that a
// command can give them all up when it is interrupted. The library never does.
package unfinished

import (
	"context"
	"os"
	"sync"
)

var (
	mu        sync.Mutex
	temporary = map[*os.File]bool{} // of each open output, whether it is to be removed
	finishing int                   // calls of Finish under way

	abandoned, discarded bool
)

// Create creates a temporary file, which [Abandon] removes unless done has been called.
func Create(path string) (f *os.File, done func(), err error) {
	mu.Lock()
	defer mu.Unlock()
	if refusing() {
		return nil, nil, context.Canceled
	}
	if f, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err != nil {
		return nil, nil, err
	}
	temporary[f] = true
	return f, func() { forget(f) }, nil
}

// Add has [Abandon] close f, such as a pipe, unless done has been called.
func Add(f *os.File) (done func()) {
	mu.Lock()
	defer mu.Unlock()
	if temporary[f] = false; refusing() {
		_ = f.Close()
	}
	return func() { forget(f) }
}

func forget(f *os.File) {
	mu.Lock()
	defer mu.Unlock()
	delete(temporary, f)
}

// Abandon makes every write fail from now on, and removes the temporary files.
// It spares the writes of [Finish].
func Abandon() {
	mu.Lock()
	defer mu.Unlock()
	abandoned = true
	sweep()
}

// Discard is Abandon for a process that is about to exit: it spares nothing.
func Discard() {
	mu.Lock()
	defer mu.Unlock()
	discarded = true
	sweep()
}

// Finish calls write, whose outputs must outlast an interrupt. [Abandon] has no
// effect on any output until write returns, whether it came before or comes meanwhile.
func Finish(write func() error) error {
	addFinishing(1)
	defer addFinishing(-1)
	return write()
}

func addFinishing(n int) {
	mu.Lock()
	defer mu.Unlock()
	finishing += n
	sweep()
}

// Err returns context.Canceled while writes are made to fail, and otherwise nil.
func Err() error {
	mu.Lock()
	defer mu.Unlock()
	if refusing() {
		return context.Canceled
	}
	return nil
}

// refusing and sweep are called under mu.
func refusing() bool { return discarded || abandoned && finishing == 0 }

func sweep() {
	if !refusing() {
		return
	}
	for f, remove := range temporary {
		_ = f.Close()
		if remove {
			_ = os.Remove(f.Name())
		}
	}
}
