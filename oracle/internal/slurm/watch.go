package slurm

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"time"

	"github.com/tensordeli/tensordeli/oracle/internal/process"
)

const (
	// Arrays are looked at after a tenth of the youngest one's age, within these
	// bounds. Slurm's controller, which all users share, is asked less often.
	minLook, maxLook = 100 * time.Millisecond, 30 * time.Second
	minQuery         = time.Second
)

// A watcher sees some arrays through.
type watcher struct {
	*Cluster
	arrays   []*array // those that still have their folder
	began    time.Time
	asked    time.Time // when squeue last ran
	failures streak    // of squeue
}

// follow looks at the arrays until every task is settled. After each look it
// calls act, which may add arrays, and says whether it has more to add.
// An interrupt cancels the arrays. Any other failure leaves them to the next
// run, if there can be one.
func (w *watcher) follow(ctx context.Context, act func() (more bool, err error)) error {
	err := w.watch(ctx, act)
	for _, a := range w.arrays {
		if w.journal != nil && ctx.Err() == nil {
			err = fmt.Errorf("%w\nThe Slurm array %s goes on, and a run with `Journal` %s picks it up", err, a.name(), w.journal.Path)
		} else if err := w.abandon(ctx, a); err != nil {
			w.alert("slurm-not-cancelled", "%v", err)
		}
	}
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}

// abandon cancels an array, and keeps what it has measured.
func (w *watcher) abandon(ctx context.Context, a *array) error {
	err := w.scancel(ctx, a)
	if err != nil {
		err = fmt.Errorf("the Slurm array may still be running; end it with scancel --name %s: %w", a.name(), err)
	}
	if err = errors.Join(err, a.settleDone()); err != nil {
		return err
	}
	for task := range a.Tasks {
		if err := a.settle(task, errors.New("was cancelled")); err != nil {
			return err
		}
	}
	a.remove()
	return nil
}

func (w *watcher) watch(ctx context.Context, act func() (more bool, err error)) error {
	w.began, w.asked = time.Now(), time.Now()
	for more := false; ; {
		if err := w.look(); err != nil {
			return err
		}
		if time.Since(w.asked) >= minQuery && (more || slices.ContainsFunc(w.arrays, (*array).open)) {
			if err := w.query(ctx); err != nil {
				return err
			}
		}
		var err error
		if more, err = act(); err != nil {
			return err
		}
		if w.retire(); !more && len(w.arrays) == 0 {
			return nil
		}
		if err := process.Sleep(ctx, min(max(time.Since(w.began)/10, minLook), maxLook)); err != nil {
			return err
		}
	}
}

func (w *watcher) look() error {
	for _, a := range w.arrays {
		if err := a.settleDone(); err != nil {
			return err
		}
	}
	return nil
}

// retire removes the folders of the arrays that are settled.
func (w *watcher) retire() {
	w.arrays = slices.DeleteFunc(w.arrays, func(a *array) bool {
		if a.open() {
			return false
		}
		a.remove()
		w.leaving = append(w.leaving, a)
		return true
	})
	w.leaving = slices.DeleteFunc(w.leaving, func(a *array) bool { return a.count((*outcome).queued) == 0 })
}

// query settles the tasks that Slurm is done with.
func (w *watcher) query(ctx context.Context) error {
	arrays := slices.Concat(w.arrays, w.leaving)
	queues, err := w.squeue(ctx, arrays)
	if w.asked = time.Now(); err != nil {
		if ctx.Err() != nil || errors.Is(err, exec.ErrNotFound) {
			return err
		}
		if _, again := w.endure(&w.failures, err); !again {
			return err
		}
		return nil
	}
	w.failures = streak{}
	// A task may have finished between the last look and squeue's answer.
	if err := w.look(); err != nil {
		return err
	}
	for i, a := range arrays {
		if err := w.update(a, queues[i]); err != nil {
			return err
		}
	}
	return nil
}

func (w *watcher) update(a *array, queue []queued) error {
	if slices.ContainsFunc(queue, func(task queued) bool { return task.state != "" }) {
		a.id = ""
		a.confirm("")
	}
	if a.unsent {
		if !w.asked.Before(a.due) {
			a.withdraw()
		}
		return nil
	}
	w.ran = w.ran || a.started || slices.ContainsFunc(queue, func(task queued) bool { return task.state == "RUNNING" })
	for task, now := range queue {
		if now.state == pending && !passes(now.reason, w.ran) && !slices.Contains(w.reasons, now.reason) {
			w.reasons = append(w.reasons, now.reason)
			w.alert("slurm-stuck", "the Slurm array %s is waiting for a reason that may not pass by itself: %s", a.name(), now.reason)
		}
		if failure := a.outcomes[task].judge(now.state, w.asked, a.dir); failure != nil {
			if err := a.settle(task, failure); err != nil {
				return err
			}
		}
	}
	return nil
}
