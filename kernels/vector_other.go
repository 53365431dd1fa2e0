//go:build !amd64 || noasm

package kernels

import "gonum.org/v1/gonum/mat"

// Without assembly, every vector form declines.

func detect() instructions { return portable }

func vectorValues(_, _ []float64, _ []*mat.Dense, _ []int32, _ int) bool { return false }

func vectorGram(_, _ []float64, _ []*mat.Dense, _ []int32, _ []float64, _ []float32, _, _ int) bool {
	return false
}

func vectorSum(_ []float64, _ []*mat.Dense, _ []int32, _ []float32, _ int) bool { return false }

func vectorGradient(_, _ []*mat.Dense, _ []int32, _ []float64, _ int) bool { return false }

func vectorCurvature(_, _, _ []*mat.Dense, _ []int32, _ []float32, _, _ int) bool { return false }

func vectorFactorize([]float64, int) (ok, done bool) { return false, false }

func vectorSolve(_, _ []float64) bool { return false }

func vectorInvert(_, _ []float64, _ int) bool { return false }
