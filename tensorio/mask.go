package tensorio

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/sorted"
)

// splitVar takes "file.mat:name" apart, unless a file has that very name.
func splitVar(path string) (file, name string) {
	if at := strings.LastIndexByte(path, ':'); at > 0 && !isPlainFile(path) && isPlainFile(path[:at]) {
		return path[:at], path[at+1:]
	}
	return path, ""
}

func (in *input) applyMask(e *tensor.Entries, o *Options) error {
	if o.Mask == "" {
		return nil
	}
	masked, err := in.mask(e, o)
	if err != nil {
		return err
	}
	count := 0
	for i, v := range e.Values {
		if !math.IsNaN(v) && masked(e.Cells.At(i)) {
			e.Values[i] = math.NaN()
			count++
		}
	}
	in.Tell("--mask left out %d entries", count)
	return nil
}

// mask returns the test for a cell of frame that --mask leaves out. As in
// NumPy, a mask with fewer modes covers the last ones, and a side of 1 covers
// every index of its mode.
func (in *input) mask(frame *tensor.Entries, o *Options) (func(cell []int32) bool, error) {
	if o.Mask == "" {
		return func([]int32) bool { return false }, nil
	}
	path, name := splitVar(o.Mask)
	m, err := readMask(path, &Options{Var: name, IndexBase: o.IndexBase, Dates: o.Dates, Duplicates: "last", Missing: []string{"0"}}, frame.Shape)
	if err != nil {
		return nil, fmt.Errorf("--mask: %w", err)
	}
	for _, warning := range m.Warnings {
		if !strings.HasPrefix(warning, "--index-base") && !strings.HasPrefix(warning, "the array is sparse") {
			in.Warn("--mask %s: %s", path, warning)
		}
	}
	lead := len(frame.Shape) - len(m.Shape)
	maps, err := maskMaps(m, frame, lead)
	if err != nil {
		return nil, fmt.Errorf("--mask: %w", inFile(path, err))
	}
	retain(m.Entries, func(i int) bool { return !math.IsNaN(m.Values[i]) })
	return func(cell []int32) bool {
		var room [tensor.MaxOrder]int32
		own := room[:copy(room[:], cell[lead:])]
		for k, to := range maps {
			if to != nil {
				own[k] = to(own[k])
			}
		}
		_, found := sorted.Find(m.Cells, own)
		return found
	}, nil
}

// readMask first tries a table as a matrix over the last two modes, which it
// need not have axes for.
func readMask(path string, o *Options, shape tensor.Shape) (*Data, error) {
	if ext := extension(path); ext == ".csv" || ext == ".tsv" {
		bare := *o
		bare.Shape, bare.IndexBase = shape[len(shape)-2:], nil
		if m, err := Read(path, &bare); err == nil && m.Format == Matrix {
			return m, nil
		}
	}
	return Read(path, o)
}

// maskMaps returns for each mode of the mask how an index of frame becomes one
// of the mask, or −1. Nil leaves it as it is.
func maskMaps(m *Data, frame *tensor.Entries, lead int) ([]func(int32) int32, error) {
	misfit := fmt.Errorf("the mask has shape %v, which is not the data's %v or its last modes", m.Shape, frame.Shape)
	if lead < 0 {
		return nil, misfit
	}
	maps := make([]func(int32) int32, len(m.Shape))
	for k, side := range m.Shape {
		own, other, want := modeAt(m.Modes, k), modeAt(frame.Modes, lead+k), frame.Shape[lead+k]
		switch {
		case len(own.Labels) > 0 && (len(other.Labels) > 0 || m.Format == Table):
			to, err := locate(own, other, want)
			if err != nil {
				return nil, errors.Join(fmt.Errorf("mode %d of the mask does not fit the data", k), err)
			}
			back := invert(to, want)
			maps[k] = func(i int32) int32 { return back[i] }
		case side == want, m.loose && side < want:
		case side == 1:
			maps[k] = func(int32) int32 { return 0 }
		default:
			return nil, misfit
		}
	}
	return maps, nil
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
