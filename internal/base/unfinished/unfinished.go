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
	abandoned bool
)

// Create creates a temporary file, which [Abandon] removes unless done has been called.
func Create(path string) (f *os.File, done func(), err error) {
	mu.Lock()
	defer mu.Unlock()
	if abandoned {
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
	if temporary[f] = false; abandoned {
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
func Abandon() {
	mu.Lock()
	defer mu.Unlock()
	abandoned = true
	for f, remove := range temporary {
		_ = f.Close()
		if remove {
			_ = os.Remove(f.Name())
		}
	}
}

// Err returns context.Canceled once Abandon has been called, and nil before.
func Err() error {
	mu.Lock()
	defer mu.Unlock()
	if abandoned {
		return context.Canceled
	}
	return nil
}
