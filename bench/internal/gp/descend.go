package gp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// descend minimises cost, which also sets its gradient, from x by BFGS with backtracking.
// gonum's optimize would add golang.org/x/tools to the module's requirements.
func descend(cost func(x, gradient []float64) float64, x []float64) []float64 {
	const (
		evaluations = 100
		longest     = 2    // the most that a step moves a variable
		sufficient  = 1e-4 // Armijo's share of the fall that the slope promises
		settled     = 1e-3 // a slope of the log likelihood that is not worth following
	)
	n := len(x)
	vector := func(v []float64) *mat.VecDense { return mat.NewVecDense(n, v) }
	inverse := mat.NewSymDense(n, nil) // of the Hessian
	for i := range n {
		inverse.SetSym(i, i, 1)
	}
	gradient, step := make([]float64, n), make([]float64, n)
	least, shrink := cost(x, gradient), 1.0
	for i := 1; i < evaluations && floats.Norm(gradient, math.Inf(1)) > settled; i++ {
		vector(step).MulVec(inverse, vector(gradient))
		floats.Scale(-shrink*min(1, longest/floats.Norm(step, math.Inf(1))), step)
		next, nextGradient := floats.AddTo(slices.Clone(x), x, step), make([]float64, n)
		value := cost(next, nextGradient)
		if !(value <= least+sufficient*floats.Dot(gradient, step)) {
			shrink /= 3
			continue
		}
		change := vector(floats.SubTo(make([]float64, n), nextGradient, gradient))
		if curvature := mat.Dot(change, vector(step)); curvature > 0 {
			var mapped mat.VecDense
			mapped.MulVec(inverse, change)
			inverse.RankTwo(inverse, -1/curvature, &mapped, vector(step))
			inverse.SymRankOne(inverse, (1+mat.Dot(change, &mapped)/curvature)/curvature, vector(step))
		}
		x, gradient, least, shrink = next, nextGradient, value, 1
	}
	return x
}
