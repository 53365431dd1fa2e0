package oracle

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"time"
)

const (
	// An array is looked at after a tenth of its age, within these bounds.
	// Slurm's controller, which all users share, is asked less often.
	minLook, maxLook = 100 * time.Millisecond, 30 * time.Second
	minQuery         = time.Second
	// outageTime is how long squeue may keep failing.
	outageTime = 15 * time.Minute
	// fileLag is how long a file that a node has written may stay out of
	// sight. By default, NFS caches a folder for up to a minute.
	fileLag = 90 * time.Second
)

// endStates are the states that a task never leaves. Any other counts as
// alive, since taking a live task for dead would pay for its cells twice.
var endStates = []string{"BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"}

// stuckReasons start the reasons for which a task waits until someone acts.
var stuckReasons = []string{"Partition", "JobHeld", "launch failed", "DependencyNeverSatisfied", "BadConstraints", "Invalid", "QOSMaxWall", "AssocMaxWall"}

// follow waits until every task is settled, and removes the folder. An
// interrupt cancels the array. Any other failure leaves it to the next run, if
// there can be one.
func (a *array) follow(ctx context.Context) error {
	err := a.watch(ctx)
	switch {
	case err == nil:
		a.remove()
		return nil
	case ctx.Err() != nil:
		if err := a.abandon(ctx); err != nil {
			warnf(a.warn, "%v", err)
		}
		return ctx.Err()
	case a.resumable:
		return fmt.Errorf("%w\nThe Slurm array %s goes on, and the same command picks it up", err, a.name())
	}
	_ = a.abandon(ctx) // would mostly repeat err
	return err
}

// abandon cancels the array, and keeps what it has measured.
func (a *array) abandon(ctx context.Context) error {
	if err := a.cancel(ctx); err != nil {
		return fmt.Errorf("the Slurm array may still be running; end it with scancel --name %s: %w", a.name(), err)
	}
	if err := a.settleDone(); err != nil {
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

// A watcher holds what the looks at an array remember.
type watcher struct {
	*array
	asked, answered time.Time // when squeue last ran, and last succeeded
	failing, warned bool
	since           []time.Time // when each task entered its state
}

func (a *array) watch(ctx context.Context) error {
	began := time.Now()
	w := &watcher{array: a, asked: began, answered: began, since: make([]time.Time, len(a.Tasks))}
	for {
		if err := a.settleDone(); err != nil {
			return err
		}
		if time.Since(w.asked) >= minQuery && a.open() {
			if err := w.query(ctx); err != nil {
				return err
			}
		}
		if !a.open() {
			return nil
		}
		if err := sleep(ctx, min(max(time.Since(began)/10, minLook), maxLook)); err != nil {
			return err
		}
	}
}

func (a *array) open() bool {
	return slices.ContainsFunc(a.outcomes, func(o outcome) bool { return !o.settled })
}

// query settles the tasks that Slurm is done with.
func (w *watcher) query(ctx context.Context) error {
	queue, err := w.queue(ctx)
	if w.asked = time.Now(); err != nil {
		if ctx.Err() != nil || errors.Is(err, exec.ErrNotFound) || time.Since(w.answered) > outageTime {
			return err
		}
		if !w.failing {
			warnf(w.warn, "%v; trying again for %v", err, outageTime)
		}
		w.failing = true
		return nil
	}
	w.answered, w.failing = w.asked, false
	// A task may have finished between the last look and squeue's answer.
	if err := w.settleDone(); err != nil {
		return err
	}
	for task := range w.Tasks {
		w.noteStuck(queue[task])
		if failure := w.judge(task, queue[task].state); failure != nil {
			if err := w.settle(task, failure); err != nil {
				return err
			}
		}
	}
	return nil
}

// judge returns why a task that has recorded no success never will, or nil.
func (w *watcher) judge(task int, state string) error {
	if state != w.outcomes[task].state || w.since[task].IsZero() {
		w.outcomes[task].state, w.since[task] = state, w.asked
	}
	switch waited := w.asked.Sub(w.since[task]); {
	case slices.Contains(endStates, state):
		return fmt.Errorf("ended as %s", state)
	case state == "COMPLETED" && waited > fileLag:
		return fmt.Errorf("left no result in %s, which the nodes must share with this machine", w.dir)
	case state == "" && waited > 0:
		// Cancelled while pending, never submitted, or forgotten after MinJobAge.
		return errors.New("left no result, and Slurm no longer knows the task")
	}
	return nil
}

func (w *watcher) noteStuck(task queued) {
	stuck := slices.ContainsFunc(stuckReasons, func(start string) bool { return strings.HasPrefix(task.reason, start) })
	if stuck && task.state == "PENDING" && !w.warned {
		w.warned = true
		warnf(w.warn, "the Slurm array %s is waiting for a reason that may not pass by itself: %s", w.name(), task.reason)
	}
}
