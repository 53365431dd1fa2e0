package tensorio

import (
	"io"

	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/tabular"
)

// input is a file that is being read.
type input struct{ *infile.File }

// withInput runs do on the file at path and names that file in its error.
func withInput[T any](path string, do func(*input) (T, error)) (T, error) {
	return infile.With(path, func(f *infile.File) (T, error) { return do(&input{f}) })
}

// withReader is withInput for a stream.
func withReader[T any](r io.Reader, name string, do func(*input) (T, error)) (T, error) {
	return infile.WithReader(r, name, func(f *infile.File) (T, error) { return do(&input{f}) })
}

// Short names for what the files of this package share with those below it.
var (
	inFile      = fault.InFile
	isPlainFile = infile.IsPlainFile
	described   = label.Described
	newRows     = tabular.NewRows
)
