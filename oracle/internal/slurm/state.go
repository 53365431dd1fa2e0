package slurm

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// fileLag is how long a file that a node has written may stay out of sight. By
// default, NFS caches a folder for up to a minute.
const fileLag = 90 * time.Second

const (
	pending   = "PENDING"
	completed = "COMPLETED"
	preempted = "PREEMPTED"
)

// failedStates are states that a task never leaves. Any but these and completed
// counts as alive, since taking a live task for dead would pay for its cells twice.
var failedStates = []string{"BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", preempted, "TIMEOUT"}

// An outcome is what is known of a task.
type outcome struct {
	state     string    // as squeue last gave it; empty if Slurm does not know the task
	over      time.Time // since when it is completed or unknown
	settled   bool      // its output has been taken in, and the fields below are final
	err       error     // why it failed
	preempted bool
}

// queued reports whether the task counts towards a limit on submitted jobs.
// Slurm stops counting before it cleans up, which can take hours.
func (o *outcome) queued() bool {
	return o.state != "" && o.state != completed && o.state != "COMPLETING" && !slices.Contains(failedStates, o.state)
}

// judge notes a task's state. It returns why the task, if it has recorded no
// success in dir, never will; or nil.
func (o *outcome) judge(state string, now time.Time, dir string) error {
	if o.state = state; slices.Contains(failedStates, state) {
		return fmt.Errorf("ended as %s", state)
	}
	if state != completed && state != "" {
		o.over = time.Time{}
		return nil
	}
	if o.over.IsZero() {
		o.over = now
	}
	switch {
	case now.Sub(o.over) <= fileLag:
		return nil
	case state == completed:
		return fmt.Errorf("left no result in %s, which the nodes must share with this machine", dir)
	}
	// Cancelled while pending, or forgotten after MinJobAge.
	return errors.New("left no result, and Slurm no longer knows the task")
}

// Slurm has some 200 reasons for which a task waits, and most need someone to
// act. These are the others.
var (
	// passingReasons pass as other jobs end, or with time.
	passingReasons = regexp.MustCompile(`^(|None|Priority|Resources|BeginTime|Dependency|JobArrayTaskLimit|Prolog|Cleaning|Licenses|` +
		`Reservation|FedJobLock|SchedDefer|BurstBuffer(Resources|StageIn)|ReqNodeNotAvail, (May be reserved|Reserved for).*|` +
		`Nodes required for job are .* higher priority partitions|\w*(Max|Grp)Jobs\w*)$`)
	// sharedLimits are on all that is running together. They pass too, unless one
	// task alone is over them. An allowance of minutes, once spent, is no such limit.
	sharedLimits = regexp.MustCompile(`Per(User|Account)|Grp`)
	allowances   = regexp.MustCompile(`Grp(Wall|\w*Minutes)`)
)

// passes reports whether a task stops waiting for this reason by itself. Ran says
// that a task like it has run.
func passes(reason string, ran bool) bool {
	spent := allowances.MatchString(reason) && !strings.Contains(reason, "RunMinutes")
	return passingReasons.MatchString(reason) || ran && sharedLimits.MatchString(reason) && !spent
}
