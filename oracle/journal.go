package oracle

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/tensor"
)

// maxRescued is the most bytes of unsaved entries that an error quotes.
const maxRescued = 8 << 10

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
