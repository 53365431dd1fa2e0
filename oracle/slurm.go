package oracle

import (
	"cmp"
	"context"
	"time"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/oracle/internal/slurm"
	"github.com/tensordeli/tensordeli/tensor"
)

const defaultSlurmRetries = 3

// Slurm runs a command on a cluster. Each Read becomes one job array, with a
// task for each batch. Tasks beyond the site's limits follow in further arrays,
// and one that fails is submitted again at once. Cancelling the context cancels them.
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
	// Batch is the most cells in a task, or solves of a series. With 0 a
	// request is shared evenly among Workers tasks, or among 32.
	Batch int
	// Workers is the most tasks to run at once; 0 leaves that to Slurm.
	Workers int
	// MaxArray is the most tasks in the queue at once, for a site that limits a
	// user's jobs; with 0, arrays shrink when such a limit refuses one.
	// MaxArraySize and max_array_tasks are respected without it.
	MaxArray int
	// Retries is the most resubmissions of a task; nil means 3. Pre-emption
	// does not count against it.
	Retries *int
	// Timeout is the time limit of a task, which Slurm rounds up to whole
	// minutes; 0 leaves it to Options and the site.
	Timeout time.Duration
	// Warn, if set, hears of arrays picked up, of outages, of failed or stuck
	// tasks, and of what Command.Notify would.
	Warn func(string)
	// Notify, if set, hears the same with a code.
	Notify func(tensor.Notice)

	cluster slurm.Cluster
}

// Read submits arrays until every cell has a value, or a task has no retry left.
func (s *Slurm) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
	if err := cmp.Or(given.Check("oracle", s), checkRead(ctx, cells, put)); err != nil {
		return err
	}
	if err := s.configure(); err != nil || cells.Len() == 0 {
		return err
	}
	return s.cluster.Read(ctx, cells, put)
}

func (s *Slurm) collect(ctx context.Context, j *Journal) error {
	if err := s.configure(); err != nil {
		return err
	}
	return s.cluster.Collect(ctx, &slurm.Journal{Path: j.path, Header: j.line, Resume: j.resumeUnder})
}

// configure checks the settings, and hands them to the cluster.
func (s *Slurm) configure() error {
	retries := *cmp.Or(s.Retries, new(defaultSlurmRetries))
	if min(s.Batch, s.Workers, s.MaxArray, retries) < 0 || s.Timeout < 0 {
		return notice.Settingf("`Batch`, `Workers`, `MaxArray`, `Retries` and `Timeout` must not be negative")
	}
	s.cluster.Settings = slurm.Settings{
		Line: s.Command.Line, Dir: s.Command.Dir, Format: s.Command.format(),
		Options: s.Options, Timeout: s.Timeout, Batch: s.Batch, Workers: s.Workers, MaxArray: s.MaxArray, Retries: retries,
		Notify: func(n tensor.Notice) { tell(s.Warn, s.Notify, n) },
	}
	s.cluster.Format.Notify = s.cluster.Notify
	return cmp.Or(s.Command.validate(), slurm.CheckOptions(s.Options))
}
