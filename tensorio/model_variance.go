package tensorio

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
)

// The arrays of a variance are named by one of these and a mode's number.
const (
	unitsPrefix = "units_"
	noisePrefix = "noise_"
	drawsPrefix = "draws_"
)

// varianceMeta is what a model's meta says of its variance.
type varianceMeta struct {
	Floor float64 `json:"floor"`
	Power float64 `json:"power"`
	// Arrays tells an array that was never needed from one that has been lost.
	Arrays []string `json:"arrays"`
}

// A stack is an array of a model: the numbers of matrices of one size, row after row.
type stack struct {
	name     string
	shape    tensor.Shape
	matrices []*mat.Dense
}

// varianceArrays returns the arrays that hold m's variance, but none for a mode
// in which it is nil.
func varianceArrays(m *tensor.Model) (arrays []stack) {
	v := m.Variance
	if v == nil {
		return nil
	}
	for k, side := range m.Shape() {
		add := func(prefix string, byMode [][]float64) {
			if k < len(byMode) && len(byMode[k]) > 0 {
				arrays = append(arrays, vector(fmt.Sprint(prefix, k), byMode[k]))
			}
		}
		add(unitsPrefix, v.Units)
		add(noisePrefix, v.Noise)
		if !slices.ContainsFunc(v.Draws, func(draw []*mat.Dense) bool { return draw[k] != nil }) {
			continue
		}
		draws := stack{name: fmt.Sprint(drawsPrefix, k), shape: tensor.Shape{len(v.Draws), side, m.Rank()}}
		for _, draw := range v.Draws {
			moved := draw[k]
			if moved == nil {
				moved = mat.NewDense(side, m.Rank(), nil)
			}
			draws.matrices = append(draws.matrices, moved)
		}
		arrays = append(arrays, draws)
	}
	return arrays
}

func describeVariance(m *tensor.Model) *varianceMeta {
	if m.Variance == nil {
		return nil
	}
	told := &varianceMeta{Floor: m.Variance.Floor, Power: m.Variance.Power, Arrays: []string{}}
	for _, a := range varianceArrays(m) {
		told.Arrays = append(told.Arrays, a.name)
	}
	return told
}

// variance reads the variance of cp. It is nil if told is, or if an array has
// been taken out of the file: the rest would understate it.
func (all variables) variance(told *varianceMeta, cp *tensor.CP) (v *tensor.Variance, err error) {
	if told == nil || slices.ContainsFunc(told.Arrays, func(name string) bool { return all.find(name) == nil }) {
		return nil, nil
	}
	own, shape := all.where(func(a variable) bool { return slices.Contains(told.Arrays, a.Name) }), cp.Shape()
	v = &tensor.Variance{Floor: told.Floor, Power: told.Power}
	if v.Units, err = own.vectors(unitsPrefix, len(shape)); err != nil {
		return nil, err
	}
	if v.Noise, err = own.vectors(noisePrefix, len(shape)); err != nil {
		return nil, err
	}
	v.Draws, err = own.draws(shape, cp.Rank())
	return v, err
}

// vectors returns each mode's array of that prefix, or nil where there is none.
func (all variables) vectors(prefix string, order int) (byMode [][]float64, err error) {
	byMode = make([][]float64, order)
	for k := range byMode {
		if a := all.find(fmt.Sprint(prefix, k)); a != nil {
			if byMode[k], err = a.floats(); err != nil {
				return nil, fmt.Errorf("array %s: %w", a.Name, err)
			}
			if len(byMode[k]) == 0 {
				return nil, fmt.Errorf("array %s holds no numbers; copy the whole file, or fit the model again", a.Name)
			}
		}
	}
	return byMode, nil
}

func (all variables) draws(shape tensor.Shape, rank int) (draws [][]*mat.Dense, err error) {
	byMode, err := all.vectors(drawsPrefix, len(shape))
	if err != nil {
		return nil, err
	}
	for k, values := range byMode {
		a, size := all.find(fmt.Sprint(drawsPrefix, k)), shape[k]*rank
		if a == nil {
			continue
		}
		if draws == nil {
			draws = make([][]*mat.Dense, len(values)/size)
			for d := range draws {
				draws[d] = make([]*mat.Dense, len(shape))
			}
		}
		// MATLAB drops a last side of 1, so the rank is checked by the count.
		if len(a.Shape) < 2 || a.Shape[0] != len(draws) || a.Shape[1] != shape[k] || len(values) != len(draws)*size {
			return nil, fmt.Errorf("array %s has shape %v, but must be draws × %d × %d, with as many draws in every mode", a.Name, a.Shape, shape[k], rank)
		}
		for d, draw := range draws {
			draw[k] = mat.NewDense(shape[k], rank, values[d*size:(d+1)*size])
		}
	}
	return draws, nil
}

// alignVariance returns v with mode k moved to from[k], and with the rows of
// each array chosen by pick.
func alignVariance(v *tensor.Variance, from []int, pick func(k int, a *mat.Dense) *mat.Dense) *tensor.Variance {
	if v == nil {
		return nil
	}
	vectors := func(byMode [][]float64) [][]float64 {
		moved := make([][]float64, len(from))
		for k, numbers := range byMode {
			if len(numbers) > 0 {
				moved[from[k]] = pick(k, mat.NewDense(len(numbers), 1, numbers)).RawMatrix().Data
			}
		}
		return moved
	}
	out := &tensor.Variance{Units: vectors(v.Units), Noise: vectors(v.Noise), Floor: v.Floor, Power: v.Power}
	for _, draw := range v.Draws {
		moved := make([]*mat.Dense, len(from))
		for k, a := range draw {
			if a != nil {
				moved[from[k]] = pick(k, a)
			}
		}
		out.Draws = append(out.Draws, moved)
	}
	return out
}
