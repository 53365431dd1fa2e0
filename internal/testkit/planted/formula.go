package planted

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
)

// A Product has a function of each mode's number, or else of its index. Nil stands for 1.
type Product []func(float64) float64

// Formula returns the exact model of a sum of products, without variances. Every mode needs labels.
func Formula(modes []tensor.Mode, products ...Product) *tensor.Model {
	m := &tensor.Model{Modes: modes, Report: tensor.Report{Status: tensor.Exact, HoldoutError: new(0.0)}}
	for range products {
		m.Weights = append(m.Weights, 1)
	}
	for k, mode := range modes {
		factor, numbers := mat.NewDense(len(mode.Labels), len(products), nil), mode.Numbers()
		factor.Apply(func(i, l int, _ float64) float64 {
			switch f := products[l][k]; {
			case f == nil:
				return 1
			case numbers != nil:
				return f(numbers[i])
			default:
				return f(float64(i))
			}
		}, factor)
		m.Factors = append(m.Factors, factor)
	}
	return m
}

// Range returns a continuous mode with few labels.
func Range(name string, low, high float64) tensor.Mode {
	mode, _ := tensor.Continuous(name, tensor.Linear, low, high)
	return mode.Coarse()
}

// Line returns the function a + b·x.
func Line(a, b float64) func(float64) float64 { return func(x float64) float64 { return a + b*x } }

// Noise returns the variance of a model whose every value has that standard deviation.
func Noise(shape tensor.Shape, std float64) *tensor.Variance {
	v := &tensor.Variance{Noise: make([][]float64, len(shape))}
	v.Noise[0] = slices.Repeat([]float64{std}, shape[0])
	return v
}
