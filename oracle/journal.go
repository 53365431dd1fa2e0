package oracle

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

const (
	// lockTries, lockPause apart, outlast a child that was forked as its
	// parent was killed: it shares the lock until it starts its program.
	lockTries = 20
	lockPause = 50 * time.Millisecond
	// maxRescued is the most bytes of unsaved entries that an error quotes.
	maxRescued = 8 << 10
)

// JournalSettings say what a journal is for. A journal that was started with
// another shape, other modes or another tag is refused.
type JournalSettings struct {
	// Shape is required.
	Shape tensor.Shape
	// Modes is the grid, if there is one.
	Modes []tensor.Mode
	// Tag names the experiment, or the version of the simulation.
	Tag string
	// Command describes the oracle. A change only gets a warning.
	Command string
	// Warn, if set, hears of a changed command and of a torn last line.
	Warn func(string)
}

// Journal keeps every value of an oracle in a file. A value is appended and
// synced before it is used, and no cell in the file is asked for again.
type Journal struct {
	path     string
	oracle   tensor.Oracle
	settings JournalSettings
	header   []byte
	fresh    bool // this run wrote the header

	mu      sync.Mutex
	file    journalFile
	size    int64
	entries *tensor.Entries
	index   map[string]int // key(cell) → position in entries
	command string         // the last one that the file names
	broken  error          // the first failure to write
}

// journalFile is what a journal needs of its file once that has been read.
type journalFile interface {
	io.WriteSeeker
	io.Closer
	Sync() error
	Truncate(size int64) error
}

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
	if o == nil {
		return nil, errNoOracle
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
	j := &Journal{path: path, oracle: o, settings: s, file: file, header: journal.AppendHeader(nil, s.Shape, s.Modes, s.Tag)}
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
	found, line, err := journal.Decode[tensor.Mode](file)
	if err != nil {
		return &tensorio.FileError{Path: j.path, Line: line, Err: err}
	}
	if found.Header == nil {
		err = j.create()
	} else if err = j.check(found); err == nil {
		err = j.resume(found, file)
	}
	if err != nil {
		return err
	}
	j.index = make(map[string]int, j.entries.Len())
	for i := range j.entries.Len() {
		j.index[key(j.entries.Cells.At(i))] = i
	}
	if _, isSlurm := j.oracle.(*Slurm); !isSlurm {
		if left, _ := os.ReadDir(j.path + slurmSuffix); len(left) > 0 {
			warnf(j.settings.Warn, "%s holds a Slurm array that only a run with --slurm takes in; this run may measure its cells again", j.path+slurmSuffix)
		}
	}
	if c, ok := j.oracle.(collector); ok {
		return c.collect(ctx, j)
	}
	return nil
}

func (j *Journal) lock(ctx context.Context, file *os.File) error {
	for range lockTries {
		held, err := tryLock(file)
		if err != nil { // Some cluster file systems are mounted without locks.
			warnf(j.settings.Warn, "%s cannot be locked (%v); make sure that no other run uses it", j.path, err)
		}
		if !held {
			return nil
		}
		if err := sleep(ctx, lockPause); err != nil {
			return err
		}
	}
	return fmt.Errorf("%s is in use: another run holds its lock; wait for that run, or give --journal another file", j.path)
}

func (j *Journal) create() error {
	j.fresh = true
	if err := errors.Join(j.cutAt(0), j.write(j.header)); err != nil {
		return fmt.Errorf("starting the journal: %w", err)
	}
	syncFolder(filepath.Dir(j.path))
	return nil
}

// check refuses a journal that was kept for something else.
func (j *Journal) check(found *journal.Contents[tensor.Mode]) error {
	// Compare like with like: the header mends text that is not UTF-8.
	wanted, _, err := journal.Decode[tensor.Mode](bytes.NewReader(j.header))
	if err != nil {
		return err
	}
	var difference string
	switch {
	case !slices.Equal(found.Shape, wanted.Shape):
		difference = fmt.Sprintf("shape %v, not %v", tensor.Shape(found.Shape), j.settings.Shape)
	case found.Tag != wanted.Tag:
		difference = fmt.Sprintf("--tag %q, not %q", found.Tag, wanted.Tag)
	default:
		if difference = gridDifference(found.Modes, wanted.Modes); difference == "" {
			return nil
		}
	}
	return fmt.Errorf("%s is a journal for %s; run it as it was started, or give --journal another file", j.path, difference)
}

func gridDifference(have, want []tensor.Mode) string {
	switch {
	case len(have) < len(want):
		return "plain indices, not a --grid"
	case len(have) > len(want):
		return "a --grid, not plain indices"
	}
	for k, mode := range have {
		if mode.Name != want[k].Name || len(mode.Labels) != len(want[k].Labels) {
			return fmt.Sprintf("another --grid, where mode %d is %q with %d labels", k, mode.Name, len(mode.Labels))
		}
		for i, label := range mode.Labels {
			if label != want[k].Labels[i] {
				return fmt.Sprintf("another --grid, where index %d of mode %q is %s, not %s", i, mode.Name, label, want[k].Labels[i])
			}
		}
	}
	return ""
}

// resume makes the file end in a whole line.
func (j *Journal) resume(found *journal.Contents[tensor.Mode], file io.ReaderAt) error {
	j.entries.Cells.Index, j.entries.Values, j.command = found.Index, found.Values, found.Command
	if s := j.settings; found.Command != "" && s.Command != "" && found.Command != s.Command {
		warnf(s.Warn, "the oracle command has changed: %s was last filled by %q, and its %d values are used as they are; if they no longer hold, start another journal",
			j.path, found.Command, j.entries.Len())
	}
	if j.size = found.Size; found.Torn {
		warnf(j.settings.Warn, "%s ended in a torn line, which was dropped", j.path)
		return j.cutAt(found.Size)
	}
	last := []byte{0}
	if _, err := file.ReadAt(last, found.Size-1); err != nil || last[0] == '\n' {
		return err
	}
	return j.write([]byte("\n"))
}

func (j *Journal) cutAt(size int64) error {
	j.size = size
	_, err := j.file.Seek(size, io.SeekStart)
	return errors.Join(err, j.file.Truncate(size))
}

// write appends whole lines and syncs them. Those that fit stay, if not all do.
func (j *Journal) write(lines []byte) error {
	n, err := j.file.Write(lines)
	if err != nil {
		_ = j.cutAt(j.size + int64(bytes.LastIndexByte(lines[:n], '\n')+1)) // or else the next run does it
		return err
	}
	j.size += int64(n)
	return j.file.Sync()
}

// syncFolder makes a new name in dir last, on the systems that can.
func syncFolder(dir string) {
	if folder, err := os.Open(dir); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}

// Entries returns a copy of what the journal holds, in the order measured.
// NaN marks a cell that cannot be had. It suits deli.SampleSettings.Known.
func (j *Journal) Entries() *tensor.Entries {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.entries.Select(func(int) bool { return true })
}

// Read answers from the journal what it can, and asks the oracle for the rest.
func (j *Journal) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
	if err := cells.Validate(j.settings.Shape); err != nil {
		return err
	}
	if err := j.failure(); err != nil {
		return err // rather than pay for values that cannot be kept
	}
	request := newRequest(cells, put)
	if err := j.recall(request); err != nil {
		return err
	}
	return request.forward(ctx, j.oracle, func(cells tensor.Cells, values []float64) error {
		return j.add(j.settings.Command, cells, values)
	})
}

func (j *Journal) failure() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.broken
}

// recall answers the missing cells of a request that the journal holds.
func (j *Journal) recall(r *request) error {
	var at []int
	var values []float64
	for _, i := range r.missing() {
		if value, ok := j.lookup(r.cells.At(i)); ok {
			at, values = append(at, i), append(values, value)
		}
	}
	return r.answer(at, values)
}

func (j *Journal) lookup(cell []int32) (value float64, ok bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if at, ok := j.index[key(cell)]; ok {
		return j.entries.Values[at], true
	}
	return 0, false
}

// add saves the entries that are new, as measured by command.
func (j *Journal) add(command string, cells tensor.Cells, values []float64) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.broken != nil {
		return j.broken
	}
	if err := (&tensor.Entries{Shape: j.settings.Shape, Cells: cells, Values: values}).Validate(); err != nil {
		return err
	}
	e, before := j.entries, j.entries.Len()
	for i, value := range values {
		name := key(cells.At(i))
		if _, ok := j.index[name]; !ok {
			j.index[name] = e.Len()
			e.Cells.Index, e.Values = append(e.Cells.Index, cells.At(i)...), append(e.Values, value)
		}
	}
	if e.Len() == before {
		return nil
	}
	if command == j.command {
		command = ""
	}
	j.command = cmp.Or(command, j.command)
	j.broken = j.save(journal.AppendEntries(nil, command, e.Cells.Slice(before, e.Len()).Index, e.Values[before:]))
	return j.broken
}

// save writes lines, or returns an error that carries those it could not write.
func (j *Journal) save(lines []byte) error {
	before := j.size
	err := j.write(lines)
	if err == nil {
		return nil
	}
	err = fmt.Errorf("the journal cannot be written: %w; make room, then run the same command again", err)
	if unsaved := lines[j.size-before:]; len(unsaved) > 0 && len(unsaved) <= maxRescued {
		return fmt.Errorf("%w. To keep the last values too, first append these lines to it:\n%s", err, bytes.TrimSpace(unsaved))
	}
	return err
}

// Close releases the journal. All that it holds is already on disk.
func (j *Journal) Close() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if errors.Is(j.broken, os.ErrClosed) {
		return nil
	}
	j.broken = fmt.Errorf("%s: %w", j.path, os.ErrClosed)
	return j.file.Close()
}
