package selection

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/sorted"
)

// An Overlay is a tensor, sorted by cell, that is laid over the data, and may lack some of its modes.
type Overlay struct {
	// Modes lists the data's modes along which it changes.
	Modes []int

	over *infile.Tensor
	// indices gives for each of its modes its index, or −1, at a cell of the data.
	indices []func(cell []int32) int32
}

// At returns the value at a cell of the data, or NaN.
func (o *Overlay) At(cell []int32) float64 {
	var own [tensor.MaxOrder]int32
	for k, index := range o.indices {
		own[k] = index(cell)
	}
	if i, found := sorted.Find(o.over.Cells, own[:len(o.over.Shape)]); found {
		return o.over.Values[i]
	}
	return math.NaN()
}

var errMisfit = errors.New("its sides are not the data's")

// ownOrder returns the number of modes that the file of t has.
func ownOrder(t *infile.Tensor) int {
	if t.Single {
		return 1
	}
	return len(t.Shape)
}

// Lay matches the modes of over to those of frame by their names, or else, in their order, by their sides and labels.
func Lay(over *infile.Tensor, frame *tensor.Entries, dates string) (o *Overlay, err error) {
	modes := namedModes(over, frame)
	if modes == nil {
		modes, err = fittingModes(over, frame, dates)
	}
	if err == nil {
		o, err = layOn(over, frame, modes, dates)
	}
	if errors.Is(err, errMisfit) {
		err = fmt.Errorf("it has shape %v, but needs the sides of the data's %v in their order, of which it may lack some", over.Shape[:ownOrder(over)], frame.Shape)
	}
	return o, err
}

// fittingModes returns the only rising modes of frame on which those of over fit. There is but one way if the first and the last agree.
func fittingModes(over *infile.Tensor, frame *tensor.Entries, dates string) ([]int, error) {
	order, cause := ownOrder(over), errMisfit
	fits := make([][]bool, order)
	for k := range fits {
		fits[k] = make([]bool, len(frame.Shape))
		for j := k; j <= k+len(frame.Shape)-order; j++ {
			_, _, err := layMode(over, k, frame, j, dates)
			if fits[k][j] = err == nil; err != nil && order == len(frame.Shape) {
				cause = err
			}
		}
	}
	first, last := make([]int, order), make([]int, order)
	for k, j := 0, 0; k < order; k, j = k+1, j+1 {
		for j < len(frame.Shape) && !fits[k][j] {
			j++
		}
		if first[k] = j; j >= len(frame.Shape) {
			return nil, cause
		}
	}
	for k, j := order-1, len(frame.Shape)-1; k >= 0; k, j = k-1, j-1 {
		for !fits[k][j] {
			j--
		}
		if last[k] = j; over.Shape[k] == 1 && given.At(over.Modes, k).Labels == nil {
			last[k] = first[k] // It covers any mode alike.
		}
	}
	if !slices.Equal(first, last) {
		return nil, fault.Ambiguous("its shape %v fits modes %v of the data's %v, and modes %v too; name its modes as the data's are, or give it a side of 1 for each mode that it lacks",
			over.Shape[:order], first, frame.Shape, last)
	}
	return first, nil
}

// namedModes returns the modes of frame that have the names of over's, or nil unless all do.
func namedModes(over *infile.Tensor, frame *tensor.Entries) (modes []int) {
	for k := range ownOrder(over) {
		name := given.At(over.Modes, k).Name
		j := slices.IndexFunc(frame.Modes, func(other tensor.Mode) bool { return name != "" && strings.EqualFold(name, other.Name) })
		if j < 0 || slices.Contains(modes, j) {
			return nil
		}
		modes = append(modes, j)
	}
	return modes
}

// layOn lays each mode of over on the given one of frame.
func layOn(over *infile.Tensor, frame *tensor.Entries, modes []int, dates string) (*Overlay, error) {
	o := &Overlay{over: over}
	for k, j := range modes {
		index, changes, err := layMode(over, k, frame, j, dates)
		if err != nil {
			return nil, err
		}
		if o.indices = append(o.indices, index); changes {
			o.Modes = append(o.Modes, j)
		}
	}
	return o, nil
}

// layMode matches labels where both have them. Otherwise a side of 1 covers every index.
func layMode(over *infile.Tensor, k int, frame *tensor.Entries, j int, dates string) (index func(cell []int32) int32, changes bool, err error) {
	side, want, other := over.Shape[k], frame.Shape[j], given.At(frame.Modes, j)
	switch {
	case len(given.At(over.Modes, k).Labels) > 0 && (len(other.Labels) > 0 || over.Format == infile.Table):
		to, err := label.Locate(over.Modes[k].Labels, other, want, dates)
		if err != nil {
			return nil, false, fmt.Errorf("%s of the data: %w", label.ModeName(other, j), err)
		}
		back := invert(to, want)
		return func(cell []int32) int32 { return back[cell[j]] }, true, nil
	case side == want, over.Loose && side < want:
		return func(cell []int32) int32 { return cell[j] }, true, nil
	case side == 1:
		return func([]int32) int32 { return 0 }, false, nil
	}
	return nil, false, errMisfit
}
