// Package outfile writes files atomically, and hands a tensor to the writer of any format.
package outfile

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/internal/base/unfinished"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
)

// Write gives write a temporary file, and renames that to path once it is whole.
func Write(path string, write func(io.Writer) error) error {
	target, old, err := resolve(path)
	switch {
	case err != nil:
	case write == nil:
		err = errors.New("no function was given to write it")
	case special(path, old):
		err = writeDirectly(path, write)
	default:
		err = replace(target, old, write)
	}
	if err != nil {
		err = cmp.Or(unfinished.Err(), err)
	}
	return unwritable(path, err)
}

// CheckWritable reports whether [Write] could write to path, and leaves
// nothing behind.
func CheckWritable(path string) error {
	target, old, err := resolve(path)
	if err != nil || special(path, old) {
		return unwritable(path, err)
	}
	f, done, err := temporary(target, old)
	if err == nil {
		defer done()
		err = errors.Join(f.Close(), os.Remove(f.Name()))
	}
	return unwritable(path, err)
}

// special reports whether path is a device, a pipe or an open descriptor, which
// must not be replaced even if the shell has led it to a plain file.
func special(path string, info fs.FileInfo) bool {
	descriptor := path == "/dev/stdout" || path == "/dev/stderr" || strings.HasPrefix(path, "/dev/fd/")
	return info != nil && (descriptor || !info.Mode().IsRegular())
}

// resolve returns the file that path leads to, and its state if it exists.
func resolve(path string) (target string, old fs.FileInfo, err error) {
	old, err = os.Stat(path)
	switch {
	case path == "":
		return "", nil, errors.New("the output path is empty")
	case os.IsPathSeparator(path[len(path)-1]), err == nil && old.IsDir():
		return "", nil, errors.New("this is a folder; name a file in it")
	case errors.Is(err, fs.ErrNotExist):
		return path, nil, nil
	case err != nil || special(path, old):
		return path, old, err
	}
	target, err = filepath.EvalSymlinks(path)
	return target, old, err
}

// temporary creates a file beside target. Unlike os.CreateTemp it leaves the
// permissions to the umask. It refuses a target that may not be written.
func temporary(target string, old fs.FileInfo) (f *os.File, done func(), err error) {
	if old != nil {
		if err := writeDirectly(target, nil); err != nil {
			return nil, nil, err
		}
	}
	return unfinished.Create(filepath.Join(filepath.Dir(target), ".deli-"+rand.Text()[:12]+".tmp"))
}

func replace(target string, old fs.FileInfo, write func(io.Writer) error) error {
	f, done, err := temporary(target, old)
	if err != nil {
		return err
	}
	defer done()
	if old != nil {
		_ = f.Chmod(old.Mode().Perm()) // Some file systems have no permissions.
	}
	if err = buffered(f, write); err == nil {
		err = f.Sync()
	}
	if err = errors.Join(err, f.Close()); err == nil {
		err = os.Rename(f.Name(), target)
	}
	if err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	return nil
}

// writeDirectly opens a file that exists, and writes to it unless write is nil.
func writeDirectly(path string, write func(io.Writer) error) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	if write != nil {
		defer unfinished.Add(f)()
		err = buffered(f, write)
	}
	return errors.Join(err, f.Close())
}

func buffered(f io.Writer, write func(io.Writer) error) error {
	w := bufio.NewWriterSize(f, 256<<10)
	if err := parallel.Catch(func() error { return write(w) }); err != nil {
		return err
	}
	return w.Flush()
}

// unwritable names path instead of the temporary file. It keeps nil.
func unwritable(path string, err error) error {
	if _, named := errors.AsType[*fault.FileError](err); named {
		return err
	}
	failed, ok := errors.AsType[*fs.PathError](err)
	switch {
	case ok && errors.Is(err, fs.ErrNotExist):
		err = fmt.Errorf("cannot be written: %w; create the folder %s first", failed.Err, filepath.Dir(path))
	case ok:
		err = fmt.Errorf("cannot be written: %w", failed.Err)
	}
	return fault.InFile(path, err)
}
