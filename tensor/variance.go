package tensor

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/kernels"
)

// ErrNoVariance is the error of asking a model without a [Variance] for standard deviations.
var ErrNoVariance = errors.New("the model has no variances; fit it again with deli complete or deli sample, by the default method")

// Variance says how far a new measurement may lie from a model's value μ. The
// variance at a cell is the noise's plus the model's own,
//
//	u² · n² · (|μ|/u + Floor)^Power  +  mean over the draws of (change of μ)²,
//
// where u = Πₖ Units[k][iₖ] and n = Πₖ Noise[k][iₖ].
type Variance struct {
	// Units and Noise hold a number for each index of each mode. Units are above
	// 0, and Noise is at least 0. Nil, as a whole or for one mode, stands for ones.
	Units, Noise [][]float64
	// Power is 0 for noise of one size, 1 for counts and 2 for relative noise.
	// Neither number is negative.
	Floor, Power float64
	// Draws are random errors of the factors, each with a matrix for each mode, of
	// its factor's size. The change of μ is taken to first order, at the model's
	// weights: Σₗ Weights[l] Σₖ draw[k][iₖ, l] Π_{j≠k} Factors[j][iⱼ, l].
	// A nil matrix is no change in its mode, and there may be no draws. Whatever
	// scales or reorders the factors must do the same to the draws.
	Draws [][]*mat.Dense
}

// HasStd reports whether [Model.Std] has an answer.
func (m *Model) HasStd() bool { return m != nil && (m.Variance != nil || m.table() != nil) }

// Std returns the standard deviation of a new measurement about the model's
// value at each cell, as [Variance] and [Local] define it. It is NaN where [Model.Predict] is.
// It takes O(d²r) time for each cell and draw, and a local term adds the square of its anchors.
func (m *Model) Std(cells Cells) ([]float64, error) {
	if m == nil {
		return nil, errors.New("no model was given")
	}
	_, stds, err := m.evaluate(cells, true)
	return stds, err
}

// stds returns the standard deviations of the components cp at some cells, where they have the given values.
func (v *Variance) stds(cp *CP, cells Cells, values []float64) ([]float64, error) {
	if v == nil {
		return nil, ErrNoVariance
	}
	if err := v.validateSizes(cp.Shape(), cp.Rank()); err != nil {
		return nil, err
	}
	std := slices.Clone(values)
	const block = 1 << 10 // cells; their indices stay in the cache over all the passes
	own := make([]float64, min(block, len(std)))
	for start := 0; start < len(std); start += block {
		part := cells.Slice(start, min(start+block, len(std)))
		if err := v.spread(own[:part.Len()], cp, part); err != nil {
			return nil, err
		}
		for c := range part.Len() {
			std[start+c] = math.Hypot(v.noise(std[start+c], part.At(c)), own[c])
		}
	}
	return std, nil
}

// noise returns the noise's standard deviation at a cell of the given value.
func (v *Variance) noise(value float64, cell []int32) float64 {
	unit := productAt(v.Units, cell)
	return unit * (productAt(v.Noise, cell) * math.Pow(math.Abs(value)/unit+v.Floor, v.Power/2))
}

func productAt(byMode [][]float64, cell []int32) float64 {
	product := 1.0
	for k, numbers := range byMode {
		if len(numbers) > 0 {
			product *= numbers[cell[k]]
		}
	}
	return product
}

// spread sets dst to the root mean square change of μ over the draws. It forms
// no square, which would leave the range of a float for values beyond 1e±154.
func (v *Variance) spread(dst []float64, cp *CP, cells Cells) error {
	clear(dst)
	change, term := make([]float64, len(dst)), make([]float64, len(dst))
	factors, share := slices.Clone(cp.Factors), 1/math.Sqrt(float64(len(v.Draws)))
	for _, draw := range v.Draws {
		clear(change)
		for k, moved := range draw {
			if moved == nil {
				continue
			}
			factors[k] = moved
			if err := kernels.Values(term, cp.Weights, factors, cells.Index); err != nil {
				return err
			}
			factors[k] = cp.Factors[k]
			floats.AddScaled(change, share, term)
		}
		for c, by := range change {
			dst[c] = math.Hypot(dst[c], by)
		}
	}
	return nil
}

// validate reports whether v, which may be nil, fits a model and has its numbers in range.
func (v *Variance) validate(shape Shape, rank int) error {
	if v == nil {
		return nil
	}
	if err := v.validateSizes(shape, rank); err != nil {
		return err
	}
	if !finite([]float64{v.Floor, v.Power}) || v.Floor < 0 || v.Power < 0 {
		return fmt.Errorf("the variance has floor %v and power %v; both must be finite and at least 0", v.Floor, v.Power)
	}
	for k, units := range v.Units {
		if !finite(units) || len(units) > 0 && slices.Min(units) <= 0 {
			return fmt.Errorf("the variance's units in mode %d must be finite and above 0", k)
		}
	}
	for k, noise := range v.Noise {
		if !finite(noise) || len(noise) > 0 && slices.Min(noise) < 0 {
			return fmt.Errorf("the variance's noise in mode %d must be finite and at least 0", k)
		}
	}
	for d, draw := range v.Draws {
		for k, moved := range draw {
			for i := 0; moved != nil && i < shape[k]; i++ {
				if !finite(moved.RawRowView(i)) {
					return fmt.Errorf("the variance's draw %d is not finite in row %d of mode %d", d, i, k)
				}
			}
		}
	}
	return nil
}

func (v *Variance) validateSizes(shape Shape, rank int) error {
	if err := errors.Join(validateByIndex("units", v.Units, shape), validateByIndex("noise", v.Noise, shape)); err != nil {
		return err
	}
	for d, draw := range v.Draws {
		if len(draw) != len(shape) {
			return fmt.Errorf("the variance's draw %d has %d matrices, but shape %v needs %d", d, len(draw), shape, len(shape))
		}
		for k, moved := range draw {
			if moved == nil {
				continue
			}
			if rows, columns := moved.Dims(); rows != shape[k] || columns != rank {
				return fmt.Errorf("the variance's draw %d is %d×%d in mode %d, but that factor is %d×%d", d, rows, columns, k, shape[k], rank)
			}
		}
	}
	return nil
}

func validateByIndex(name string, byMode [][]float64, shape Shape) error {
	if len(byMode) > 0 && len(byMode) != len(shape) {
		return fmt.Errorf("the variance has %s for %d modes, but shape %v has %d", name, len(byMode), shape, len(shape))
	}
	for k, numbers := range byMode {
		if len(numbers) > 0 && len(numbers) != shape[k] {
			return fmt.Errorf("the variance has %s for %d indices of mode %d, which has %d", name, len(numbers), k, shape[k])
		}
	}
	return nil
}
