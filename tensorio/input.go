package tensorio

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
	"github.com/tensordeli/tensordeli/tensorio/internal/text"
)

// input is a file of known size, with what has been noted while reading it.
type input struct {
	*io.SectionReader
	fault.Notes
	name     string
	onDisk   bool            // name is a path, so files beside it may be opened
	lineOf   func(i int) int // the line of entry i; nil if the format has no lines
	files    []io.Closer
	sources  []string // the paths of all files read so far
	workbook bool

	cubeBytes *io.SectionReader // the numbers of an ENVI header that came as a stream
}

func openInput(path string) (*input, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	in, err := newInput(f, path)
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	in.onDisk, in.files, in.sources = true, []io.Closer{f}, []string{path}
	return in, nil
}

// newInput reads a plain file in place, and a pipe or a gzip file into memory.
func newInput(r io.Reader, name string) (*input, error) {
	section, err := sized(r)
	if err != nil {
		return nil, err
	}
	in := &input{SectionReader: section, name: name}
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

// close ends reading. Nothing was written, so no error would matter.
func (in *input) close() {
	for _, f := range in.files {
		_ = f.Close()
	}
}

// extension returns the extension in lower case, looking past ".gz".
func extension(name string) string {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz"))
}

// withInput runs do on the file at path and names that file in its error.
func withInput[T any](path string, do func(*input) (T, error)) (result T, err error) {
	in, err := openInput(path)
	if err == nil {
		defer in.close()
		result, err = do(in)
	}
	return result, inFile(path, err)
}

// withReader is withInput for a stream.
func withReader[T any](r io.Reader, name string, do func(*input) (T, error)) (result T, err error) {
	in, err := newInput(r, name)
	if err == nil {
		result, err = do(in)
	}
	return result, inFile(name, err)
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func isPlainFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
