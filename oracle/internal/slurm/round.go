package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tensordeli/tensordeli/oracle/internal/batch"
)

// firstTries is how often sbatch is tried with options that it has never taken,
// if its error does not show an outage.
const firstTries = 3

// A part is the batch of a request that one task is to answer.
type part struct {
	at       []int // positions in the request
	failures int
	err      error // why its last task failed; nil before the first
}

// A round gets one request answered: it decides what to submit, and when.
type round struct {
	watcher
	request      *batch.Request
	tasks        int               // the batches in all
	again, fresh []part            // waiting to be submitted
	submitted    map[*array][]part // by task; one without cells is dealt with
	room         int               // the most tasks that the site queues
	doubted      *array            // that for which sbatch has failed, until squeue shows whether it was taken
	refusal      error             // that failure
	refusals     streak
	err          error // once set, nothing more is submitted, and the tasks that are out may finish
}

func (s *Cluster) newRound(r *batch.Request, g *batch.Solves) *round {
	tasks := s.Workers
	if tasks == 0 && s.Batch == 0 {
		tasks = defaultTasks
	}
	room := cmp.Or(s.MaxArray, math.MaxInt)
	var batches []part
	for _, at := range g.Batches(s.Batch, min(max(tasks, 1), s.arraySize, room)) {
		batches = append(batches, part{at: at})
	}
	return &round{watcher: watcher{Cluster: s}, request: r, tasks: len(batches), fresh: batches, submitted: map[*array][]part{}, room: room}
}

func (r *round) run(ctx context.Context) error {
	err := r.follow(ctx, func() (more bool, err error) {
		r.reap()
		if r.err == nil && r.doubted == nil {
			err = r.submit(ctx)
		}
		return r.err == nil && len(r.again)+len(r.fresh) > 0, err
	})
	if r.err != nil && ctx.Err() == nil {
		return errors.Join(r.err, err)
	}
	return err
}

// reap puts back what settled tasks have left without a value.
func (r *round) reap() {
	if a := r.doubted; a != nil && !a.unsent {
		r.doubted, r.refusals, r.accepted = nil, streak{}, true
	} else if a != nil && !a.open() {
		r.doubted, r.fresh = nil, append(r.submitted[a], r.fresh...)
		delete(r.submitted, a)
		r.err = cmp.Or(r.err, r.refusal)
	}
	for _, a := range r.arrays {
		for task, b := range r.submitted[a] {
			if a.outcomes[task].settled && b.at != nil {
				r.submitted[a][task].at = nil
				r.retry(b, a, &a.outcomes[task])
			}
		}
	}
}

func (r *round) retry(b part, a *array, o *outcome) {
	if b.at = slices.DeleteFunc(b.at, func(i int) bool { return r.request.Done[i] }); len(b.at) == 0 || r.err != nil {
		return
	}
	if b.err = o.err; !o.preempted {
		b.failures++
	}
	switch {
	case a.id != "" && !a.started:
		// It may be waiting under another name, and so would each further array.
		r.err = fmt.Errorf("sbatch took the array as job %s, but squeue has never listed it under its name %s; end it with scancel %[1]s, and check `Options`", a.id, a.name())
	case b.failures > r.Retries:
		r.err = fmt.Errorf("after %d resubmissions (`Retries`), %w", r.Retries, o.err)
	default:
		r.again = append(r.again, b)
		return
	}
	if slices.ContainsFunc(r.arrays, (*array).open) {
		r.alert("slurm-ending", "a task has failed for good, so the run ends once the other tasks have")
	}
}

// load returns how many tasks are not settled, how many of those may run at
// once, and how many tasks count towards the site's limit on queued jobs.
func (r *round) load() (open, running, queued int) {
	for _, a := range slices.Concat(r.arrays, r.leaving) {
		count := a.count(func(o *outcome) bool { return !o.settled })
		open, running, queued = open+count, running+min(count, a.workers), queued+a.count((*outcome).queued)
	}
	return open, running, queued
}

// next takes the batches to submit now, if any. Fresh ones go in full arrays,
// one after another. Failed ones go as soon as the limits have a place for them.
func (r *round) next() (batches []part, workers int) {
	open, running, queued := r.load()
	if open == 0 {
		r.again, r.fresh = nil, slices.Concat(r.again, r.fresh)
		if size := min(len(r.fresh), r.arraySize, r.room); size <= r.room-queued {
			batches, r.fresh = r.fresh[:size:size], r.fresh[size:]
		}
		return batches, r.Workers
	}
	size := min(len(r.again), r.arraySize, r.room-queued)
	if r.Workers > 0 {
		size = min(size, r.Workers-running)
	}
	size = max(size, 0)
	batches, r.again = r.again[:size:size], r.again[size:]
	return batches, min(size, r.Workers)
}

func (r *round) submit(ctx context.Context) error {
	batches, workers := r.next()
	if len(batches) == 0 || ctx.Err() != nil {
		return ctx.Err()
	}
	plan := manifest{Command: r.Line, Order: r.request.Cells.Order, Series: r.Format.Series}
	for _, b := range batches {
		plan.Tasks = append(plan.Tasks, batch.Pick(r.request.Cells, b.at).Index)
	}
	a, err := r.newArray(plan)
	if err != nil {
		return err
	}
	a.workers = workers
	a.keep = func(task int, at []int, values []float64) error {
		inRequest := make([]int, len(at))
		for i, position := range at {
			inRequest[i] = batches[task].at[position]
		}
		return r.request.Answer(inRequest, values)
	}
	_, _, queued := r.load()
	r.arrays, r.submitted[a] = append(r.arrays, a), batches
	err = r.sbatch(ctx, a)
	if r.began, r.asked = time.Now(), time.Now(); err != nil {
		r.doubt(a, queued, err)
		return nil
	}
	r.refusals, r.accepted = streak{}, true
	if again := slices.DeleteFunc(slices.Clone(batches), func(b part) bool { return b.err == nil }); len(again) > 0 {
		r.alert("slurm-resubmitted", "resubmitting %d of %d tasks, as %v", len(again), r.tasks, again[0].err)
	}
	return nil
}

// doubt decides what is to follow if sbatch has failed, beside so many queued
// tasks, and the array turns out not to have been taken.
func (r *round) doubt(a *array, queued int, err error) {
	r.doubted, r.refusal = a, nil
	full := queueFull.MatchString(err.Error())
	switch size := len(a.Tasks); {
	case full && queued > 0:
		r.room = max(queued, size)
	case full && size > 1:
		r.room = size / 2
		r.alert("slurm-queue-full", "the site does not queue %d more jobs, so smaller arrays are tried; `MaxArray` sets their size", size)
	case full || r.accepted || outage.MatchString(err.Error()):
		pause, again := r.endure(&r.refusals, err)
		if a.due = time.Now().Add(pause); !again {
			r.refusal = err
		}
	default:
		if r.refusals.count++; r.refusals.count >= firstTries {
			r.refusal = err
		}
	}
}
