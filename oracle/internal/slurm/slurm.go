// Package slurm gets cells measured by Slurm's job arrays, for oracle.Slurm.
package slurm

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/oracle/internal/batch"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	defaultTasks = 32
	// Suffix makes of a journal's path the folder of its arrays.
	Suffix = ".slurm"
)

// Settings are those of oracle.Slurm and its command, with the defaults filled in.
type Settings struct {
	Line, Dir string
	Format    batch.Format
	Options   []string
	Timeout   time.Duration
	Notify    func(tensor.Notice)

	Batch, Workers, MaxArray, Retries int
}

// A Journal is where a later run looks for the arrays of this one.
type Journal struct {
	Path, Header string
	// Resume returns the modes of an array that was submitted under a header, and where its
	// values go. The second is nil if the array is of another journal.
	Resume func(header string) ([]tensor.Mode, Add)
}

// Add keeps values that a command has measured.
type Add func(command string, cells tensor.Cells, values []float64) error

// A Cluster runs one request at a time.
type Cluster struct {
	Settings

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
func (s *Cluster) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) (err error) {
	if s.arraySize == 0 {
		if s.arraySize, err = s.siteArrayLimit(ctx); err != nil {
			return err
		}
	}
	g, err := s.Format.Series.Group(cells)
	if err != nil {
		return err
	}
	return s.newRound(batch.NewRequest(cells, put), g).run(ctx)
}

func (s *Cluster) alert(code, format string, facts ...any) {
	s.Notify(notice.New(code, format, facts...))
}

// Collect waits for the arrays of earlier runs. It submits nothing: what their
// failed tasks left open is asked for again if this run needs it.
func (s *Cluster) Collect(ctx context.Context, j *Journal) error {
	s.journal = j
	folders, err := os.ReadDir(s.folder())
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	w := &watcher{Cluster: s}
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
	modes, add := j.Resume(a.Journal)
	if add == nil {
		return fmt.Errorf("%s holds a Slurm array of another journal; put that journal back, or run scancel --name %s and remove the folder", dir, a.name())
	}
	if a.Journal != j.Header {
		a.format.Modes = modes
	}
	a.keep = func(task int, at []int, values []float64) error {
		return add(a.Command, batch.Pick(a.cells(task), at), values)
	}
	w.alert("slurm-picked-up", "picking up the Slurm array %s, of %d tasks, which an earlier run left", a.name(), len(a.Tasks))
	w.arrays = append(w.arrays, a)
	return nil
}

// folder is where the folders of the arrays go.
func (s *Cluster) folder() string {
	if s.journal == nil {
		return s.Dir
	}
	return s.journal.Path + Suffix
}
