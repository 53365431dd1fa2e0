package oracle

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/oracle/internal/batch"
	"github.com/tensordeli/tensordeli/tensor"
)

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
	before := j.size
	n, err := j.file.Write(lines)
	if j.size += int64(n); err != nil {
		_ = j.cutAt(before + int64(bytes.LastIndexByte(lines[:n], '\n')+1)) // or else the next run does it
	}
	if syncErr := j.file.Sync(); syncErr != nil { // which is where NFS reports a full disk
		_ = j.cutAt(before)
		return cmp.Or(err, syncErr)
	}
	return err
}

// syncFolder makes a new name in dir last, on the systems that can.
func syncFolder(dir string) {
	if folder, err := os.Open(dir); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}

// add saves the entries that are new, as measured by command. After an
// *unsavedError it holds them all the same.
func (j *Journal) add(command string, cells tensor.Cells, values []float64) error {
	if err := cells.Validate(j.settings.Shape); err != nil {
		return err
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	var infinite error
	e, before := j.entries, j.entries.Len()
	for i, value := range values {
		if math.IsInf(value, 0) {
			infinite = fmt.Errorf("cell %v is infinite (%v); use NaN for a cell that cannot be had", cells.At(i), value)
		} else {
			j.hold(cells.At(i), value)
		}
	}
	if e.Len() > before {
		if command == j.command {
			command = ""
		}
		j.command = cmp.Or(command, j.command)
		j.startSection()
		j.unsaved = j.header.AppendEntries(j.unsaved, command, e.Cells.Slice(before, e.Len()).Index, e.Values[before:])
	}
	return cmp.Or(j.save(), infinite)
}

// hold adds an entry, unless its cell has one. The caller holds j.mu.
func (j *Journal) hold(cell []int32, value float64) {
	e, name := j.entries, batch.Key(cell)
	if _, ok := j.index[name]; !ok {
		j.index[name] = e.Len()
		e.Cells.Index, e.Values = append(e.Cells.Index, cell...), append(e.Values, value)
	}
}

// save writes the lines that wait, into the reserved room if there is no other.
// The caller holds j.mu.
func (j *Journal) save() error {
	if j.closed {
		return fmt.Errorf("%s: %w", j.path, os.ErrClosed)
	}
	for len(j.unsaved) > 0 {
		before := j.size
		err := j.write(j.unsaved)
		if j.unsaved = j.unsaved[j.size-before:]; err != nil && !j.room.drop() {
			return &unsavedError{err}
		}
	}
	j.unsaved = nil
	return nil
}

// An unsavedError means that a journal holds values that its file does not.
type unsavedError struct{ cause error }

func (e *unsavedError) Error() string {
	return fmt.Sprintf("the journal cannot be written: %v; make room, then run again with it as `Journal`", e.cause)
}

func (e *unsavedError) Unwrap() error { return e.cause }

// Unsaved returns a copy of the entries that were measured but could not be
// written to the file, as after a full disk. It also works after Close.
func (j *Journal) Unsaved() *tensor.Entries {
	if j.check() != nil {
		return &tensor.Entries{}
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	first := j.entries.Len() - journal.Count(j.unsaved)
	return j.entries.Select(func(i int) bool { return i >= first })
}
