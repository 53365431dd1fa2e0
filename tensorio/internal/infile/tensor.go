package infile

import (
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/envi"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
)

// Tensor is what a reader makes of a file: entries in any order, with NaN for a gap.
type Tensor struct {
	*tensor.Entries
	Format string
	Value  string // the name of the values, where the file has one
	// Loose says that the sides are just those of the largest indices.
	Loose bool
	// Single says that the file has one mode less: a last one of side 1 was added.
	Single bool
	// Sigma, if set, has a standard deviation or NaN for each value.
	Sigma []float64
	// Form says where the values of a table or a matrix lie in its text. It is nil for other formats.
	Form *table.Form
	// Excluded holds the indices that the file itself advises against.
	Excluded []Exclusion
	// ENVI is what an ENVI output keeps of the input's header.
	ENVI *envi.Meaning
}

// An Exclusion is a file's advice against some indices of a mode.
type Exclusion struct {
	Mode         int
	Code, Reason string // of the warning
	Indices      []int32
}

// The formats, as package tensorio names them.
const (
	NPY          = "npy"
	NPZ          = "npz"
	MAT          = "mat"
	ENVI         = "envi"
	TNS          = "tns"
	Sptensor     = "sptensor"
	DenseText    = "tensor"
	MatrixMarket = "matrixmarket"
	Table        = "table"
	Matrix       = "matrix"
	Folder       = "folder"
	Workbook     = "workbook"
	Plan         = "plan"
	Journal      = "journal"
)
