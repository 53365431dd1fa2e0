package selection

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/entries"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/sorted"
)

// Mask is a tensor whose entries, sorted by cell, mark some cells of another.
type Mask struct {
	*infile.Tensor
	Path string
	// Keeps says that the marked cells are the known ones, and not the gaps.
	Keeps bool
}

// cover returns the gaps that the mask makes in frame. As in NumPy, a mask with
// fewer modes covers the last ones, and a side of 1 covers every index of its mode.
func (m Mask) cover(frame *tensor.Entries, dates string) (*cover, error) {
	c := &cover{setting: "`Mask`", opposite: "`Known`"}
	if m.Keeps {
		c.setting, c.opposite = c.opposite, c.setting
	}
	maps, err := maskMaps(m.Tensor, frame, dates)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", c.setting, fault.InFile(m.Path, err))
	}
	entries.Retain(m.Entries, func(i int) bool { return !math.IsNaN(m.Values[i]) })
	c.hides = func(cell []int32) bool {
		var own [tensor.MaxOrder]int32
		for k, index := range maps {
			own[k] = index(cell)
		}
		_, found := sorted.Find(m.Cells, own[:len(maps)])
		return found != m.Keeps
	}
	return c, nil
}

// maskMaps returns for each mode of the mask how to get its index, or −1, from
// a cell of frame.
func maskMaps(m *infile.Tensor, frame *tensor.Entries, dates string) (maps []func(cell []int32) int32, err error) {
	misfit := fmt.Errorf("the mask has shape %v, which is not the data's %v or its last modes", m.Shape, frame.Shape)
	if len(m.Shape) > len(frame.Shape) {
		return nil, misfit
	}
	for k, j := range maskModes(m, frame) {
		side, want, other := m.Shape[k], frame.Shape[j], given.At(frame.Modes, j)
		switch {
		case len(given.At(m.Modes, k).Labels) > 0 && (len(other.Labels) > 0 || m.Format == infile.Table):
			to, err := label.Locate(m.Modes[k].Labels, other, want, dates)
			if err != nil {
				return nil, fmt.Errorf("%s of the data: %w", label.ModeName(other, j), err)
			}
			back := invert(to, want)
			maps = append(maps, func(cell []int32) int32 { return back[cell[j]] })
		case side == want, m.Loose && side < want:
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
func maskModes(m *infile.Tensor, frame *tensor.Entries) (modes []int) {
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
