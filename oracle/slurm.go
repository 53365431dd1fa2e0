package oracle

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tensordeli/tensordeli/tensor"
)

const (
	defaultTasks        = 32
	defaultSlurmRetries = 3
	slurmSuffix         = ".slurm"
)

// Slurm runs a command on a cluster. Each Read becomes one job array, with a
// task for each batch; the tasks that failed, and those beyond the site's
// array limit, follow in a further array. Cancelling the context cancels it.
//
// Tasks get their cells and leave their values in a folder, which the nodes
// must share. Given to OpenJournal, a *Slurm uses the journal's path with
// ".slurm" added, and picks up the array of a run that was killed. On its own
// it uses a temporary folder in the command's working folder.
type Slurm struct {
	// Command is what each task runs.
	Command Command
	// Options are passed on to sbatch, one argument each.
	Options []string
	// Batch is the most cells in a task. With 0 a request is shared evenly
	// among Workers tasks, or among 32.
	Batch int
	// Workers is the most tasks to run at once; 0 leaves that to Slurm.
	Workers int
	// MaxArray is the most tasks in an array, for a site that limits a user's
	// queued jobs. MaxArraySize and max_array_tasks are respected without it.
	MaxArray int
	// Retries is the most resubmissions of a task; nil means 3. Pre-emption
	// does not count against it.
	Retries *int
	// Timeout is the time limit of a task, which Slurm rounds up to whole
	// minutes; 0 leaves it to Options and the site.
	Timeout time.Duration
	// Warn, if set, hears of arrays picked up, and of failed or stuck tasks.
	Warn func(string)

	journal *Journal
	limit   int // tasks in an array; 0 until the site has been asked
}

// A batch is the part of a request that one task is to answer.
type batch struct {
	at       []int // positions in the request
	failures int
}

// Read submits arrays until every cell has a value, or a task has no retry left.
func (s *Slurm) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
	if err := s.validate(); err != nil || cells.Len() == 0 {
		return err
	}
	if s.limit == 0 {
		limit, err := siteArrayLimit(ctx)
		if err != nil {
			return err
		}
		s.limit = min(limit, cmp.Or(s.MaxArray, limit))
	}
	request := newRequest(cells, put)
	for queue := s.batches(request); len(queue) > 0; {
		size := min(len(queue), s.limit)
		again, err := s.runArray(ctx, request, queue[:size])
		if err != nil {
			return err
		}
		queue = slices.Concat(again, queue[size:])
	}
	return nil
}

func (s *Slurm) validate() error {
	if min(s.Batch, s.Workers, s.MaxArray, s.retries()) < 0 || s.Timeout < 0 {
		return errors.New("--batch, --workers, --max-array, --retries and --timeout must not be negative")
	}
	return cmp.Or(s.Command.validate(), validateSbatchOptions(s.Options))
}

func (s *Slurm) retries() int {
	if s.Retries == nil {
		return defaultSlurmRetries
	}
	return *s.Retries
}

func (s *Slurm) batches(r *request) []batch {
	tasks := s.Workers
	if tasks == 0 && s.Batch == 0 {
		tasks = defaultTasks
	}
	all := r.missing()
	bounds := cut(len(all), s.Batch, min(max(tasks, 1), s.limit))
	batches := make([]batch, len(bounds)-1)
	for b := range batches {
		batches[b].at = all[bounds[b]:bounds[b+1]]
	}
	return batches
}

// runArray sees one array through, and returns what must be submitted again.
func (s *Slurm) runArray(ctx context.Context, r *request, batches []batch) ([]batch, error) {
	plan := manifest{Command: s.Command.Line, Order: r.cells.Order}
	for _, b := range batches {
		plan.Tasks = append(plan.Tasks, pick(r.cells, b.at).Index)
	}
	a, err := s.newArray(plan)
	if err != nil {
		return nil, err
	}
	a.keep = func(task int, at []int, values []float64) error {
		inRequest := make([]int, len(at))
		for i, position := range at {
			inRequest[i] = batches[task].at[position]
		}
		return r.answer(inRequest, values)
	}
	if err := a.submit(ctx, s.sbatchOptions(len(batches)), s.Command.Dir); err != nil {
		return nil, err
	}
	if err := a.follow(ctx); err != nil {
		return nil, err
	}
	return s.unfinished(r, batches, a.outcomes)
}

// unfinished returns what the failed tasks left without a value.
func (s *Slurm) unfinished(r *request, batches []batch, outcomes []outcome) (again []batch, err error) {
	var first error
	for task, b := range batches {
		if b.at = slices.DeleteFunc(b.at, func(i int) bool { return r.done[i] }); len(b.at) == 0 {
			continue
		}
		if outcomes[task].state != "PREEMPTED" {
			b.failures++
		}
		if b.failures > s.retries() {
			return nil, fmt.Errorf("after %d resubmissions (--retries), %w", s.retries(), outcomes[task].err)
		}
		again, first = append(again, b), cmp.Or(first, outcomes[task].err)
	}
	if len(again) > 0 {
		warnf(s.Warn, "resubmitting %d of %d tasks, as %v", len(again), len(batches), first)
	}
	return again, nil
}

// collect waits for the arrays of earlier runs. It submits nothing: what their
// failed tasks left open is asked for again if this run needs it.
func (s *Slurm) collect(ctx context.Context, j *Journal) error {
	s.journal = j
	if err := s.validate(); err != nil {
		return err
	}
	folders, err := os.ReadDir(s.folder())
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for _, folder := range folders {
		if folder.IsDir() && strings.HasPrefix(folder.Name(), arrayPrefix) {
			if err := s.pickUp(ctx, filepath.Join(s.folder(), folder.Name())); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Slurm) pickUp(ctx context.Context, dir string) error {
	j := s.journal
	a := s.arrayAt(dir)
	err := a.load()
	if errors.Is(err, fs.ErrNotExist) { // never submitted, or already taken in
		a.remove()
		return nil
	}
	if err != nil {
		return err
	}
	if j.fresh || a.Journal != string(j.header) {
		return fmt.Errorf("%s holds a Slurm array of another journal; put that journal back, or run scancel --name %s and remove the folder", dir, a.name())
	}
	a.keep = func(task int, at []int, values []float64) error {
		return j.add(a.Command, pick(a.cells(task), at), values)
	}
	warnf(s.Warn, "picking up the Slurm array %s, of %d tasks, which an earlier run left", a.name(), len(a.Tasks))
	if err := a.follow(ctx); err != nil {
		return err
	}
	if failed := slices.IndexFunc(a.outcomes, func(o outcome) bool { return o.err != nil }); failed >= 0 {
		warnf(s.Warn, "some of its cells are still open, as %v", a.outcomes[failed].err)
	}
	return nil
}

// folder is where the folders of the arrays go.
func (s *Slurm) folder() string {
	if s.journal == nil {
		return s.Command.Dir
	}
	return s.journal.path + slurmSuffix
}
