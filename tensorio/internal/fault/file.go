package fault

import (
	"errors"
	"fmt"
	"io/fs"
)

// FileError says where in which file something is wrong.
type FileError struct {
	Path string
	Line int // from 1; 0 if no one line is at fault
	Err  error
}

func (e *FileError) Error() string {
	if e == nil {
		return "<nil>"
	}
	if e.Line > 0 {
		return fmt.Sprintf("%s:%d: %v", e.Path, e.Line, e.Err)
	}
	return fmt.Sprintf("%s: %v", e.Path, e.Err)
}

// Unwrap returns the cause.
func (e *FileError) Unwrap() error {
	if e == nil {
		return nil
	}
	return e.Err
}

// InFile names the file of an error, once. It keeps nil.
func InFile(path string, err error) error {
	if _, named := errors.AsType[*FileError](err); named || err == nil {
		return err
	}
	if located, ok := errors.AsType[*Located](err); ok {
		return &FileError{path, located.Line, located.Err}
	}
	if failed, ok := errors.AsType[*fs.PathError](err); ok && failed.Path == path {
		err = failed.Err
	}
	return &FileError{Path: path, Err: err}
}
