package runs

import (
	"slices"

	"github.com/tensordeli/tensordeli/tensor"
)

// Coarse returns a grid with the coarse labels in each of its ranges.
func Coarse(shape tensor.Shape, modes []tensor.Mode) (tensor.Shape, []tensor.Mode) {
	shape, modes = slices.Clone(shape), slices.Clone(modes)
	for k, mode := range modes {
		if mode.Interval != "" {
			modes[k] = mode.Coarse()
			shape[k] = len(modes[k].Labels)
		}
	}
	return shape, modes
}

// CoarseShape is the shape of Coarse, which is the one that users see.
func CoarseShape(shape tensor.Shape, modes []tensor.Mode) tensor.Shape {
	shape, _ = Coarse(shape, modes)
	return shape
}

// HasRange reports whether some mode is a continuous parameter.
func HasRange(modes []tensor.Mode) bool {
	return slices.ContainsFunc(modes, func(m tensor.Mode) bool { return m.Interval != "" })
}
