package tensorio

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/sorted"
)

// splitVar takes "file.mat:name" apart, unless a file has that very name.
func splitVar(path string) (file, name string) {
	if at := strings.LastIndexByte(path, ':'); at > 0 && !isPlainFile(path) && isPlainFile(path[:at]) {
		return path[:at], path[at+1:]
	}
	return path, ""
}

// mask returns the test for a cell of frame at which the file that a setting
// names is true. As in NumPy, a mask with fewer modes covers the last ones, and
// a side of 1 covers every index of its mode.
func (in *input) mask(setting, source string, frame *tensor.Entries, o *Options) (func(cell []int32) bool, error) {
	path, name := splitVar(source)
	m, err := readMask(path, Options{Var: name, IndexBase: o.IndexBase, Dates: o.Dates, Encoding: o.Encoding, Duplicates: "last", Missing: []string{"0"}, mask: true}, frame.Shape)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", setting, err)
	}
	in.sources = append(in.sources, m.Sources...)
	for _, n := range m.Notices {
		in.Warn(n.Code, "%s %s: %s", setting, path, n.Text)
	}
	maps, err := maskMaps(m, frame)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", setting, inFile(path, err))
	}
	retain(m.Entries, func(i int) bool { return !math.IsNaN(m.Values[i]) })
	return func(cell []int32) bool {
		var own [tensor.MaxOrder]int32
		for k, index := range maps {
			own[k] = index(cell)
		}
		_, found := sorted.Find(m.Cells, own[:len(maps)])
		return found
	}, nil
}

// readMask first tries a table as a matrix over the last two modes, which it
// need not have axes for.
func readMask(path string, o Options, shape tensor.Shape) (*Data, error) {
	if ext := extension(path); ext == ".csv" || ext == ".tsv" || ext == ".xlsx" {
		bare := o
		bare.Shape, bare.IndexBase = shape[len(shape)-2:], nil
		if m, err := Read(path, &bare); err == nil && m.Format == Matrix {
			return m, nil
		}
	}
	return Read(path, &o)
}

// maskMaps returns for each mode of the mask how to get its index, or −1, from
// a cell of frame.
func maskMaps(m *Data, frame *tensor.Entries) (maps []func(cell []int32) int32, err error) {
	misfit := fmt.Errorf("the mask has shape %v, which is not the data's %v or its last modes", m.Shape, frame.Shape)
	if len(m.Shape) > len(frame.Shape) {
		return nil, misfit
	}
	for k, j := range maskModes(m, frame) {
		side, want, other := m.Shape[k], frame.Shape[j], given.At(frame.Modes, j)
		switch {
		case len(given.At(m.Modes, k).Labels) > 0 && (len(other.Labels) > 0 || m.Format == Table):
			to, err := m.locate(k, other, want)
			if err != nil {
				return nil, fmt.Errorf("%s of the data: %w", modeName(other, j), err)
			}
			back := invert(to, want)
			maps = append(maps, func(cell []int32) int32 { return back[cell[j]] })
		case side == want, m.loose && side < want:
			maps = append(maps, func(cell []int32) int32 { return cell[j] })
		case side == 1:
			maps = append(maps, func([]int32) int32 { return 0 })
		default:
			return nil, misfit
		}
	}
	return maps, nil
}

// maskModes returns the modes of frame that have the names of the mask's, or
// else its last ones.
func maskModes(m *Data, frame *tensor.Entries) (modes []int) {
	for _, own := range m.Modes {
		j := slices.IndexFunc(frame.Modes, func(other tensor.Mode) bool { return own.Name != "" && strings.EqualFold(own.Name, other.Name) })
		if j >= 0 && !slices.Contains(modes, j) {
			modes = append(modes, j)
		}
	}
	if len(modes) == len(m.Shape) {
		return modes
	}
	return dense.RowMajor(len(frame.Shape))[len(frame.Shape)-len(m.Shape):]
}

// invert returns for each of side indices its position in to, or −1.
func invert(to []int32, side int) []int32 {
	back := make([]int32, side)
	for i := range back {
		back[i] = -1
	}
	for from, i := range to {
		if i >= 0 {
			back[i] = int32(from)
		}
	}
	return back
}
