package selection

import (
	"errors"
	"fmt"
	"math"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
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
	var over *Overlay
	err, modes := errMisfit, namedModes(m.Tensor, frame)
	if lacking := len(frame.Shape) - ownOrder(m.Tensor); modes == nil && lacking >= 0 {
		modes = dense.RowMajor(len(frame.Shape))[lacking:]
	}
	if modes != nil {
		over, err = layOn(m.Tensor, frame, modes, dates)
	}
	if errors.Is(err, errMisfit) {
		err = fmt.Errorf("the mask has shape %v, which is not the data's %v or its last modes", m.Shape[:ownOrder(m.Tensor)], frame.Shape)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", c.setting, fault.InFile(m.Path, err))
	}
	c.hides = func(cell []int32) bool { return math.IsNaN(over.At(cell)) == m.Keeps }
	return c, nil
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
