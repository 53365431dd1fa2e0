package tensorio

import (
	"fmt"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/selection"
)

// part reads the masks, and returns what the options choose of d.
func (in *input) part(d *infile.Tensor, o *Options) (*selection.Part, error) {
	choice := &selection.Options{Select: o.Select, Exclude: o.Exclude, Dates: o.Dates, Scatter: (*selection.Scatter)(o.Scatter)}
	for _, mask := range []struct {
		setting, source string
		keeps           bool
	}{{"`Mask`", o.Mask, false}, {"`Known`", o.Known, true}} {
		if mask.source == "" {
			continue
		}
		path, name := splitVar(mask.source)
		m, err := readMask(path, Options{Var: name, IndexBase: o.IndexBase, Dates: o.Dates, Encoding: o.Encoding, Duplicates: "last", Missing: []string{"0"}, mask: true}, d.Shape)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", mask.setting, err)
		}
		in.Sources = append(in.Sources, m.Sources...)
		for _, n := range m.Notices {
			in.Warn(n.Code, "%s %s: %s", mask.setting, path, n.Text)
		}
		choice.Masks = append(choice.Masks, selection.Mask{Tensor: &infile.Tensor{Entries: m.Entries, Format: string(m.Format), Loose: m.loose}, Path: path, Keeps: mask.keeps})
	}
	return selection.Choose(d, choice, &in.Notes)
}

// splitVar takes "file.mat:name" apart, unless a file has that very name.
func splitVar(path string) (file, name string) {
	if at := strings.LastIndexByte(path, ':'); at > 0 && !isPlainFile(path) && isPlainFile(path[:at]) {
		return path[:at], path[at+1:]
	}
	return path, ""
}

// readMask first tries a table as a matrix over the last two modes, which it
// need not have axes for.
func readMask(path string, o Options, shape tensor.Shape) (*Data, error) {
	if ext := infile.Extension(path); ext == ".csv" || ext == ".tsv" || ext == ".xlsx" {
		bare := o
		bare.Shape, bare.IndexBase = shape[len(shape)-2:], nil
		if m, err := Read(path, &bare); err == nil && m.Format == Matrix {
			return m, nil
		}
	}
	return Read(path, &o)
}
