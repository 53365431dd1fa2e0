package tensorio

import (
	"errors"
	"fmt"
	"math"
	"path"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/arrays"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/tabular"
	"github.com/tensordeli/tensordeli/tensorio/internal/text"
)

// Options settle what a file leaves open. Nil or the zero value asks for the
// one plausible reading.
type Options struct {
	// Var names an array of an .npz or .mat file, such as "X" or "EEM.data".
	Var string
	// Shape gives the sides of a list, makes a table's modes hold indices
	// instead of labels, and folds an array that was saved with fewer modes.
	Shape tensor.Shape
	// IndexBase is 0 or 1. Lists count from 1 by default and tables from 0.
	IndexBase *int
	// Missing lists further numbers and words that stand for a gap.
	Missing []string
	// Modes picks a table's mode columns, by name or by position from 0.
	// In other formats it names the modes.
	Modes []string
	// Order, if not 0, is the number of modes to expect, as when data is read
	// for a model. A table with that many is taken however few its rows are.
	Order int
	// Smooth lists modes whose order matters, by name or by number from 0, or is
	// the one word "all". Such a column may have another number in every row.
	Smooth []string
	// Value picks a table's column of values. It is the last by default.
	// Several, as in "a,b" or "first..last", make one more mode.
	Value string
	// Outputs names a table's columns of separate results, in place of Value. They make a last mode, "output".
	Outputs []string
	// Grid holds the modes to expect. A table whose header names them has its other columns
	// left out. It may have a column for each index of one mode, as [WriteSeriesPlan] writes them.
	Grid []tensor.Mode
	// Failed keeps a table's nan as an entry, for a run that failed. An empty field is still a gap.
	Failed bool
	// Duplicates merges the values of a repeated cell: "mean", "sum" or "last".
	Duplicates string
	// Mask is the path of a tensor that is true at the cells to leave out.
	// "file.mat:name" picks one array of a file.
	Mask string
	// Known is the opposite of Mask: true at the cells to keep.
	Known string
	// Select keeps some indices of a mode, and Exclude drops some. Each item is
	// "MODE=a,b" or "MODE=LO:HI", with a mode's name or number and with labels,
	// or indices where it has none. Ends are included, and one may be left open.
	// A day, a month, a quarter or a year stands for all of it.
	// A mode without labels gets the indices that it keeps as its labels.
	Select, Exclude []string
	// Scatter, if not nil, makes gaps of the scatter in fluorescence spectra.
	Scatter *Scatter
	// Labels holds, for a mode, the path of a list of its labels.
	// "file.mat:name" picks one array of a file.
	Labels map[int]string
	// Decimal is the decimal mark of a text file: "point" or "comma".
	Decimal string
	// Dates is the order of dates such as 01/02/24: "dmy", "mdy" or "ymd".
	Dates string
	// Encoding names that of text which is not Unicode, such as "gbk" or
	// "shift-jis". It is Windows-1252 by default.
	Encoding string
	// Sheet picks one sheet of a workbook.
	Sheet string
	// Files picks the files of a folder by a pattern such as "*PEM.dat", which
	// applies at any depth unless it has a slash.
	Files string
	// Round, if not 0, is the step to which numeric labels are rounded.
	Round float64
	// Step snaps a mode's labels to even steps, puts them in order, and adds the steps that are absent. Each item is
	// "MODE=STEP": a number, for times with one of the units ms, s, min, h, d, w, mo, q and y. It follows Select.
	Step []string
	// Domain is the path of a tensor that is true at the cells that exist, for [Data].Domain. It may lack modes.
	Domain string
	// Sigma is the path of the entries' standard deviations, which may lack modes, for [Data].Sigma.
	// If there is no such file, it names columns as Value does: one for all values, or one for each.
	Sigma string
	// KeepLayout keeps the text of a table or a matrix in memory. [WriteFilled] and
	// [WriteStd] then write a .csv or .tsv file with its rows and all its columns.
	KeepLayout bool

	// mask says that a mask is being read. Its zeros are gaps, and its cells
	// may well lie on a line, which would be suspect in data.
	mask bool
}

// Scatter stands for the cells whose emission is under their excitation plus
// Width, or within Width of twice their excitation.
type Scatter struct {
	Emission, Excitation string // modes with wavelengths as labels, by name or number
	Width                float64
}

func (o *Options) orDefault() (*Options, error) {
	if o == nil {
		return &Options{}, nil
	}
	switch _, badPattern := path.Match(o.Files, ""); {
	case o.IndexBase != nil && *o.IndexBase != 0 && *o.IndexBase != 1:
		return nil, fmt.Errorf("`IndexBase` is %d; it must be 0 or 1", *o.IndexBase)
	case !slices.Contains([]string{"", "mean", "sum", "last"}, o.Duplicates):
		return nil, fmt.Errorf("`Duplicates` is %q; it must be mean, sum or last", o.Duplicates)
	case !slices.Contains([]string{"", "point", "comma"}, o.Decimal):
		return nil, fmt.Errorf("`Decimal` is %q; it must be point or comma", o.Decimal)
	case o.Dates != "" && !slices.Contains(date.Orders, o.Dates):
		return nil, fmt.Errorf("`Dates` is %q; it must be dmy, mdy or ymd", o.Dates)
	case o.Scatter != nil && !(o.Scatter.Width >= 0):
		return nil, fmt.Errorf("the width of `Scatter` is %v; it must be at least 0", o.Scatter.Width)
	case o.Encoding != "" && text.Lookup(o.Encoding) == nil:
		return nil, fmt.Errorf("`Encoding` is %q, which is not known; give one such as gbk, big5, shift-jis, euc-kr or windows-1250", o.Encoding)
	case !(o.Round >= 0) || math.IsInf(o.Round, 0):
		return nil, fmt.Errorf("`Round` is %v; it must be a step above 0", o.Round)
	case o.Value != "" && len(o.Outputs) > 0:
		return nil, errors.New("`Value` and `Outputs` both pick the columns of values; drop one of them")
	case badPattern != nil:
		return nil, fmt.Errorf("`Files` is %q, which is no pattern; write one such as *.csv", o.Files)
	case len(o.Shape) == 0:
		bare := *o
		bare.Shape = nil
		return &bare, nil
	}
	if err := o.Shape.Validate(); err != nil {
		return nil, fmt.Errorf("`Shape`: %w", err)
	}
	return o, nil
}

func (o *Options) mark() number.Mark {
	return map[string]number.Mark{"point": number.Point, "comma": number.Comma}[o.Decimal]
}

func (o *Options) forArrays() *arrays.Options {
	return &arrays.Options{Var: o.Var, Shape: o.Shape, IndexBase: o.IndexBase, Missing: o.Missing, Decimal: o.mark(), Encoding: o.Encoding, Mask: o.mask}
}

func (o *Options) forTables() *tabular.Options {
	var stepped []string
	for _, item := range o.Step {
		stepped = append(stepped, strings.TrimSpace(item[:max(strings.LastIndexByte(item, '='), 0)]))
	}
	return &tabular.Options{
		Shape: o.Shape, IndexBase: o.IndexBase, Missing: o.Missing, Modes: o.Modes, Smooth: o.Smooth, Order: o.Order, Value: o.Value,
		Outputs: o.Outputs, Grid: o.Grid, Failed: o.Failed,
		Decimal: o.mark(), Dates: o.Dates, Encoding: o.Encoding, Sheet: o.Sheet, Files: o.Files, Round: o.Round,
		Mask: o.mask, Choosing: len(o.Select)+len(o.Exclude) > 0, Stepped: stepped, Sigma: o.sigmaColumns(),
	}
}

// sigmaColumns returns Sigma unless that is a file.
func (o *Options) sigmaColumns() string {
	if path, _ := splitVar(o.Sigma); infile.Exists(path) {
		return ""
	}
	return o.Sigma
}
