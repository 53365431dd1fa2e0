// Package infile opens a file for the readers of any format, and holds what they return.
package infile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
	"github.com/tensordeli/tensordeli/tensorio/internal/npy"
	"github.com/tensordeli/tensordeli/tensorio/internal/text"
	"github.com/tensordeli/tensordeli/tensorio/internal/xlsx"
)

// File is a file of known size, with what has been noted while reading it.
type File struct {
	*io.SectionReader // nil for a folder
	fault.Notes
	Path     string
	OnDisk   bool            // Path is a real one, so files beside it may be opened
	LineOf   func(i int) int // the line of entry i; nil if the format has no lines
	Sources  []string        // the paths of all files read so far
	Workbook bool            // the data came from a sheet

	files []io.Closer
}

// Open opens the file at path, which the caller must close.
func Open(path string) (*File, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	in, err := newFile(f, path)
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	in.OnDisk, in.files, in.Sources = true, []io.Closer{f}, []string{path}
	return in, nil
}

// newFile reads a plain file in place, and a pipe or a gzip file into memory.
func newFile(r io.Reader, name string) (*File, error) {
	section, err := sized(r)
	if err != nil {
		return nil, err
	}
	in := &File{SectionReader: section, Path: name}
	if !bytes.HasPrefix(text.Head(section), []byte("\x1f\x8b\x08")) {
		return in, nil
	}
	in.Tell("the file is packed with gzip")
	in.SectionReader, err = gunzip(section)
	return in, err
}

func gunzip(packed *io.SectionReader) (*io.SectionReader, error) {
	r, err := gzip.NewReader(packed)
	if err != nil {
		return nil, dense.Damaged(err)
	}
	unpacked, err := sized(r)
	return unpacked, dense.Damaged(err)
}

func sized(r io.Reader) (*io.SectionReader, error) {
	if err := given.Check("reader", r); err != nil {
		return nil, err
	}
	if f, ok := r.(*os.File); ok {
		info, statErr := f.Stat()
		at, seekErr := f.Seek(0, io.SeekCurrent)
		if statErr == nil && seekErr == nil && info.Mode().IsRegular() && info.Size() > at {
			return io.NewSectionReader(f, at, info.Size()-at), nil
		}
	}
	content, err := limit.ReadAll(r)
	return io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content))), err
}

// Close ends reading. Nothing was written, so no error would matter.
func (in *File) Close() {
	for _, f := range in.files {
		_ = f.Close()
	}
}

// Extension returns the extension in lower case, looking past ".gz".
func Extension(name string) string {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz"))
}

// With runs do on the file at path and names that file in its error.
func With[T any](path string, do func(*File) (T, error)) (result T, err error) {
	in, err := Open(path)
	if err == nil {
		defer in.Close()
		result, err = do(in)
	}
	return result, fault.InFile(path, err)
}

// WithReader is [With] for a stream.
func WithReader[T any](r io.Reader, name string, do func(*File) (T, error)) (result T, err error) {
	in, err := newFile(r, name)
	if err == nil {
		result, err = do(in)
	}
	return result, fault.InFile(name, err)
}

// Exists reports whether path leads to anything.
func Exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// IsFolder reports whether path leads to a folder.
func IsFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// IsPlainFile reports whether path leads to a file that is no pipe or device.
func IsPlainFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// Stem returns path without its extension.
func Stem(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) }

// Beside opens one more file that belongs to in, and is closed with it.
func (in *File) Beside(path string, packed bool) (*io.SectionReader, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	in.files, in.Sources = append(in.files, f), append(in.Sources, path)
	r, err := sized(f)
	if err == nil && packed {
		return gunzip(r)
	}
	return r, err
}

// Head returns the first bytes, enough to tell the format.
func (in *File) Head() []byte { return text.Head(in.SectionReader) }

// IsZip reports whether the file is a zip archive.
func (in *File) IsZip() bool { return bytes.HasPrefix(in.Head(), []byte(npy.ArchiveMagic)) }

// IsWorkbook reports whether the file is an .xlsx workbook, by its name or its content.
func (in *File) IsWorkbook() bool {
	return in.IsZip() && (Extension(in.Path) == ".xlsx" || xlsx.Recognise(in.SectionReader))
}
