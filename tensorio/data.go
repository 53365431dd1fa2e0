package tensorio

import (
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/envi"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
)

// Format is a kind of data file.
type Format string

// The formats that [Read] knows.
const (
	NPY          Format = infile.NPY
	NPZ          Format = infile.NPZ
	MAT          Format = infile.MAT
	ENVI         Format = infile.ENVI
	TNS          Format = infile.TNS
	Sptensor     Format = infile.Sptensor
	DenseText    Format = infile.DenseText // Tensor Toolbox's text of every cell
	MatrixMarket Format = infile.MatrixMarket
	Table        Format = infile.Table    // one row for each entry
	Matrix       Format = infile.Matrix   // a table with one mode down and one across
	Folder       Format = infile.Folder   // of matrices
	Workbook     Format = infile.Workbook // with a matrix on each sheet
	Plan         Format = infile.Plan
	Journal      Format = infile.Journal
)

// Data is the content of a file, and how it was read.
//
// [Read] sorts the entries by cell and leaves no cell twice. It leaves gaps
// out, but for the blank rows of a plan and the nan answers of a journal,
// which stay as NaN to show the design. A table's "<10" and ">200" are Limits.
type Data struct {
	*tensor.Entries
	Format Format
	// Value names the values, where the file does.
	Value string
	// Reading says, a sentence at a time, how the file was understood.
	Reading []string
	// Warnings name the choices that the user should check.
	Warnings []string
	// Notices are the Warnings again, each with its code.
	Notices []tensor.Notice
	// Sources are the paths of all files that were read, masks and labels too.
	Sources []string
	// Domain and Sigma are those that the options name, in the indices of the entries; or nil.
	Domain *tensor.Mask
	Sigma  *tensor.Entries

	// single says that a last mode of side 1 was added to the file's one.
	single bool
	// form is nil unless Options.KeepLayout has kept it.
	form *table.Form
	// loose says that the sides are just those of the largest indices.
	loose bool
	// dates is Options.Dates, for matching labels later.
	dates string
	// envi is what an ENVI output keeps of the input's header.
	envi *envi.Meaning
}

// ErrAmbiguous matches, by errors.Is, the error for a file that can be read in
// more than one way.
var ErrAmbiguous = fault.ErrAmbiguous

// ErrUnsupported matches, by errors.Is, the error for a format that is known
// but not read. Its text says how to convert the file.
var ErrUnsupported = infile.ErrUnsupported

// FileError says where something is wrong. It has the file's Path, the Line from 1
// (or 0 if no one line is at fault), and the cause, Err.
type FileError = fault.FileError
