// Package process starts other programs, and sees that none is left behind.
package process

import (
	"context"
	"time"
)

const (
	// DrainTime is how long the pipes of a command that has ended may stay
	// open, held by something it left in the background.
	DrainTime = time.Second
	// TailBytes is how many of the last bytes of standard error a message has.
	TailBytes = 4 << 10
)

// Tail keeps the last TailBytes bytes written to it.
type Tail []byte

func (t *Tail) Write(p []byte) (int, error) {
	*t = append(*t, p...)
	if extra := len(*t) - TailBytes; extra > 0 {
		*t = append((*t)[:0], (*t)[extra:]...)
	}
	return len(p), nil
}

// Sleep pauses, unless ctx ends first.
func Sleep(ctx context.Context, pause time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(pause):
		return nil
	}
}
