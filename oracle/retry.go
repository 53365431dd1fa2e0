package oracle

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/oracle/internal/batch"
	"github.com/tensordeli/tensordeli/oracle/internal/process"
	"github.com/tensordeli/tensordeli/tensor"
)

// The pause before a retry doubles from firstPause to lastPause.
const (
	firstPause = 250 * time.Millisecond
	lastPause  = time.Minute
)

// Retry limits the time of each request, and after a failure asks again for
// the cells that have no value yet.
type Retry struct {
	Oracle tensor.Oracle
	// Retries is the most attempts after the first. The pause before each
	// doubles, from a quarter of a second up to a minute.
	Retries int
	// Timeout cancels the context of an attempt; 0 means no limit.
	Timeout time.Duration
	// Warn, if set, hears of each failure that is retried. Under Parallel it
	// is called from several goroutines.
	Warn func(string)
	// Notify, if set, hears the same with a code.
	Notify func(tensor.Notice)
}

// Read reads cells, and returns the last failure if the retries run out.
func (r Retry) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
	if err := cmp.Or(given.Check("oracle", r.Oracle), checkRead(ctx, cells, put)); err != nil {
		return err
	}
	if r.Retries < 0 || r.Timeout < 0 {
		return notice.Settingf("`Retries` and `Timeout` must not be negative")
	}
	request := batch.NewRequest(cells, put)
	for retry, pause := 1, firstPause; ; retry, pause = retry+1, min(2*pause, lastPause) {
		err := r.attempt(ctx, request)
		if err == nil || retry > r.Retries || request.PutErr != nil || ctx.Err() != nil || errors.Is(err, ErrPending) {
			return err
		}
		tell(r.Warn, r.Notify, notice.New("oracle-retry", "retry %d of %d, as %v", retry, r.Retries, err))
		if err := process.Sleep(ctx, pause); err != nil {
			return err
		}
	}
}

func (r Retry) attempt(ctx context.Context, request *batch.Request) error {
	if r.Timeout == 0 {
		return request.Forward(ctx, r.Oracle, request.Missing(), nil)
	}
	late := timeoutError(r.Timeout)
	limited, cancel := context.WithTimeoutCause(ctx, r.Timeout, late)
	defer cancel()
	err := request.Forward(limited, r.Oracle, request.Missing(), nil)
	if errors.Is(err, context.DeadlineExceeded) && !errors.Is(err, late) && errors.Is(context.Cause(limited), late) {
		return fmt.Errorf("%w: %w", late, err)
	}
	return err
}

// timeoutError is a context.DeadlineExceeded that names the limit.
type timeoutError time.Duration

func (e timeoutError) Error() string {
	return fmt.Sprintf("a batch took longer than `Timeout` %v", time.Duration(e))
}

func (timeoutError) Unwrap() error { return context.DeadlineExceeded }
