// Package arrays reads and writes the formats that hold numbers by index: NumPy,
// MATLAB, ENVI, lists of entries, and the text of Tensor Toolbox and MatrixMarket.
package arrays

import (
	"bytes"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/mat5"
	"github.com/tensordeli/tensordeli/tensorio/internal/npy"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Options are those of package tensorio that bear on arrays.
type Options struct {
	Var       string
	Shape     tensor.Shape
	IndexBase *int
	Missing   []string
	Decimal   number.Mark
	Encoding  string
	Mask      bool // the file is a mask, whose absent cells are false
}

func (o *Options) gaps() number.Gaps { return number.NewGaps(o.Missing) }

type input struct{ *infile.File }

// IsCube reports whether a file is an .npy or ENVI array, which [OpenCube] takes.
func IsCube(f *infile.File) bool {
	in, head := input{f}, f.Head()
	return in.isNPY(head) || !in.IsZip() && !in.isMAT(head) && in.isENVI(head)
}

// IsArchive reports whether a file is an .npz or .mat file, which [List] takes.
func IsArchive(f *infile.File) bool {
	in, head := input{f}, f.Head()
	return in.isNPZ(head) || in.isMAT(head)
}

// An extension counts where the content is not recognised, for a better message.
func (in input) isNPY(head []byte) bool {
	return bytes.HasPrefix(head, []byte(npy.Magic)) || infile.Extension(in.Path) == ".npy" && !in.IsZip()
}

func (in input) isNPZ(head []byte) bool {
	return in.IsZip() && !in.IsWorkbook() && infile.RefuseForeign(in.Path, head) == nil
}

func (in input) isMAT(head []byte) bool {
	return mat5.Recognise(head) || infile.Extension(in.Path) == ".mat"
}
