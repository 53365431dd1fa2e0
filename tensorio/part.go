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
		m, path, err := in.readOverlay(mask.setting, mask.source, o.forMask(), d.Shape)
		if err != nil {
			return nil, err
		}
		choice.Masks = append(choice.Masks, selection.Mask{Tensor: m, Path: path, Keeps: mask.keeps})
	}
	return selection.Choose(d, choice, &in.Notes)
}

func (o *Options) forMask() Options {
	return Options{IndexBase: o.IndexBase, Dates: o.Dates, Encoding: o.Encoding, Duplicates: "last", Missing: []string{"0"}, mask: true}
}

// readOverlay reads the file that a setting lays over data of this shape, and passes on its sources and warnings.
func (in *input) readOverlay(setting, source string, o Options, shape tensor.Shape) (*infile.Tensor, string, error) {
	var path string
	path, o.Var = splitVar(source)
	m, err := readMask(path, o, shape)
	if err != nil {
		return nil, "", fmt.Errorf("%s: %w", setting, err)
	}
	in.Sources = append(in.Sources, m.Sources...)
	for _, n := range m.Notices {
		if n.Code != "setting-unused" {
			in.Warn(n.Code, "%s %s: %s", setting, path, n.Text)
		}
	}
	return &infile.Tensor{Entries: m.Entries, Format: string(m.Format), Loose: m.loose, Single: m.single}, path, nil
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
