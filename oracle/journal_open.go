package oracle

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/oracle/internal/process"
	"github.com/tensordeli/tensordeli/oracle/internal/slurm"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

const (
	// lockTries, lockPause apart, outlast a child that was forked as its
	// parent was killed: it shares the lock until it starts its program.
	lockTries = 20
	lockPause = 50 * time.Millisecond
)

// A collector is an oracle whose work goes on between runs.
type collector interface {
	// collect adds to j what was measured since the last run.
	collect(ctx context.Context, j *Journal) error
}

// OpenJournal opens or creates the journal at path, and holds it until Close.
// A file that is refused, or that another run holds, is left untouched.
//
// If o is an *Ask, the values that have been filled in are taken in first. If
// it is a *Slurm, OpenJournal waits for any array that a killed run left, and
// takes in its values.
func OpenJournal(ctx context.Context, path string, o tensor.Oracle, s JournalSettings) (*Journal, error) {
	if err := cmp.Or(given.Check("context", ctx), given.Check("oracle", o)); err != nil {
		return nil, err
	}
	if err := (&tensor.Entries{Shape: s.Shape, Modes: s.Modes}).Validate(); err != nil {
		return nil, err
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is no regular file, so it cannot be a journal", path)
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, fmt.Errorf("opening the journal: %w", err)
	}
	j := &Journal{path: path, oracle: o, settings: s, file: file, header: journal.NewHeader(s.Shape, s.Modes, s.Tag)}
	j.line = j.header.Line()
	j.entries = &tensor.Entries{Shape: s.Shape, Modes: s.Modes, Cells: tensor.Cells{Order: len(s.Shape)}}
	if err := j.open(ctx, file); err != nil {
		if j.fresh && j.entries.Len() == 0 {
			_ = file.Truncate(0) // so that the next run, too, finds it new
		}
		return nil, errors.Join(err, file.Close())
	}
	return j, nil
}

func (j *Journal) open(ctx context.Context, file *os.File) error {
	if err := j.lock(ctx, file); err != nil {
		return err
	}
	found, line, err := journal.Decode(file)
	if err != nil {
		return &tensorio.FileError{Path: j.path, Line: line, Err: err}
	}
	if j.index = map[string]int{}; found.Header == nil {
		err = j.create()
	} else if err = j.match(found.Header); err == nil {
		err = j.resume(found, file)
	}
	if err != nil {
		return err
	}
	if _, isSlurm := j.oracle.(*Slurm); !isSlurm {
		if left, _ := os.ReadDir(j.path + slurm.Suffix); len(left) > 0 {
			j.alert("journal-slurm-left", "%s holds a Slurm array that only a run with `Slurm` takes in; this run may measure its cells again", j.path+slurm.Suffix)
		}
	}
	if c, ok := j.oracle.(collector); ok {
		j.turn = make(chan struct{}, 1)
		return c.collect(ctx, j)
	}
	return nil
}

func (j *Journal) lock(ctx context.Context, file *os.File) error {
	for range lockTries {
		held, err := tryLock(file)
		if err != nil { // Some cluster file systems are mounted without locks.
			j.alert("journal-unlocked", "%s cannot be locked (%v); make sure that no other run uses it", j.path, err)
		}
		if !held {
			return nil
		}
		if err := process.Sleep(ctx, lockPause); err != nil {
			return err
		}
	}
	return fmt.Errorf("%s is in use: another run holds its lock; wait for that run, or give `Journal` another file", j.path)
}

func (j *Journal) create() error {
	j.fresh, j.section = true, j.line
	if err := errors.Join(j.cutAt(0), j.write([]byte(j.line))); err != nil {
		return fmt.Errorf("starting the journal: %w", err)
	}
	syncFolder(filepath.Dir(j.path))
	return nil
}

// match refuses a journal that was kept for something else.
func (j *Journal) match(found *journal.Header) error {
	// Compare like with like: the line mends text that is not UTF-8.
	wanted, err := journal.ParseHeader(j.line)
	if err != nil {
		return err
	}
	if difference := found.Difference(wanted); difference != "" {
		return fmt.Errorf("%s is a journal for %s; run it as it was started, or give `Journal` another file", j.path, difference)
	}
	return nil
}

// resume makes the file end in a whole line.
func (j *Journal) resume(found *journal.Contents, file io.ReaderAt) error {
	j.command, j.headers, j.section = found.Command, found.Headers, found.Header.Line()
	j.take(found.Entries)
	if s := j.settings; found.Command != "" && s.Command != "" && found.Command != s.Command {
		j.alert("journal-command-changed", "the oracle command has changed: %s was last filled by %q, and its %d values are used as they are; if they no longer hold, start another journal",
			j.path, found.Command, found.Entries.Len())
	}
	if j.size = found.Size; found.Torn {
		j.alert("journal-torn", "%s ended in a torn line, which was dropped", j.path)
		return j.cutAt(found.Size)
	}
	last := []byte{0}
	if _, err := file.ReadAt(last, found.Size-1); err != nil || last[0] == '\n' {
		return err
	}
	return j.write([]byte("\n"))
}
