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

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	defaultTasks        = 32
	defaultSlurmRetries = 3
	slurmSuffix         = ".slurm"
)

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
	// Warn, if set, hears of arrays picked up, of outages, and of failed or stuck tasks.
	Warn func(string)

	// Notify, if set, hears the same with a code.
	Notify func(tensor.Notice)

	journal *Journal
	standIn runner // takes the place of Slurm's commands, in tests
	// What earlier requests have shown:
	arraySize int      // the most tasks in an array; 0 until the site has been asked
	accepted  bool     // sbatch takes these options
	ran       bool     // a task has run
	reasons   []string // for waiting, of which there has been a warning
	leaving   []*array // settled, but with tasks that Slurm may still count
}

// Read submits arrays until every cell has a value, or a task has no retry left.
func (s *Slurm) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
	if err := cmp.Or(given.Check("oracle", s), checkRead(ctx, cells, put)); err != nil {
		return err
	}
	err := s.validate()
	if err != nil || cells.Len() == 0 {
		return err
	}
	if s.arraySize == 0 {
		if s.arraySize, err = s.siteArrayLimit(ctx); err != nil {
			return err
		}
	}
	g, err := s.series().group(cells)
	if err != nil {
		return err
	}
	return s.newRound(newRequest(cells, put), g).run(ctx)
}

func (s *Slurm) alert(code, format string, facts ...any) {
	tell(s.Warn, s.Notify, notice.New(code, format, facts...))
}

func (s *Slurm) validate() error {
	if min(s.Batch, s.Workers, s.MaxArray, s.retries()) < 0 || s.Timeout < 0 {
		return notice.Settingf("`Batch`, `Workers`, `MaxArray`, `Retries` and `Timeout` must not be negative")
	}
	return cmp.Or(s.Command.validate(), validateSbatchOptions(s.Options))
}

func (s *Slurm) retries() int {
	if s.Retries == nil {
		return defaultSlurmRetries
	}
	return *s.Retries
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
	w := &watcher{Slurm: s}
	for _, folder := range folders {
		if folder.IsDir() && strings.HasPrefix(folder.Name(), arrayPrefix) {
			if err := w.pickUp(filepath.Join(s.folder(), folder.Name())); err != nil {
				return err
			}
		}
	}
	arrays := slices.Clone(w.arrays)
	if err := w.follow(ctx, func() (bool, error) { return false, nil }); err != nil {
		return err
	}
	for _, a := range arrays {
		if failed := slices.IndexFunc(a.outcomes, func(o outcome) bool { return o.err != nil }); failed >= 0 {
			s.alert("slurm-cells-open", "some of its cells are still open, as %v", a.outcomes[failed].err)
		}
	}
	return nil
}

func (w *watcher) pickUp(dir string) error {
	j := w.journal
	a := w.arrayAt(dir)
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
	w.alert("slurm-picked-up", "picking up the Slurm array %s, of %d tasks, which an earlier run left", a.name(), len(a.Tasks))
	w.arrays = append(w.arrays, a)
	return nil
}

// folder is where the folders of the arrays go.
func (s *Slurm) folder() string {
	if s.journal == nil {
		return s.Command.Dir
	}
	return s.journal.path + slurmSuffix
}
