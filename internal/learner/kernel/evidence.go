package kernel

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/internal/base/vector"
	"github.com/tensordeli/tensordeli/kernels"
	"github.com/tensordeli/tensordeli/tensor"
)

// A block is a set of entries whose evidence is taken together. That costs the cube of their number,
// so many entries are cut into a few blocks, which count as independent.
type block struct {
	modes   []mode
	values  []float64
	columns []*local.Column
	// indices holds the index of each distinct place of each column.
	indices [][]int
	// Three n×n matrices.
	gram, factor, inverse []float64
}

// newBlock takes entries whose values have mean 0 and variance 1.
func newBlock(modes []mode, theta []float64, e *tensor.Entries) *block {
	n := e.Len()
	b := &block{modes: modes, values: e.Values, gram: make([]float64, n*n), factor: make([]float64, n*n), inverse: make([]float64, n*n)}
	for k, m := range modes {
		column := local.NewColumn(m.places(theta, &e.Cells, k))
		indices := make([]int, len(column.X))
		for c, row := range column.Of {
			indices[row] = int(e.Cells.At(c)[k])
		}
		for c := 0; c < n && column.Of == nil; c++ {
			indices[c] = int(e.Cells.At(c)[k])
		}
		b.columns, b.indices = append(b.columns, column), append(b.indices, indices)
	}
	return b
}

// cost returns minus the logarithm of the likelihood, at the best scale of the process, and adds its derivatives to gradient.
// With C the covariance and a = C⁻¹y, its derivative by C is (C⁻¹ − aaᵀ·n/yᵀa)/2.
func (b *block) cost(gradient, theta []float64) float64 {
	n := len(b.values)
	for k, c := range b.columns {
		for row, i := range b.indices[k] {
			b.modes[k].place(c.Places.RawRowView(row), theta, i)
		}
		c.Use(b.modes[k].likeness(theta, k))
	}
	local.Gram(b.gram, n, b.columns)
	if local.Complete(b.factor, b.gram, n, noiseOf(theta)); !kernels.Factorize(b.factor, n) {
		return math.Inf(1)
	}
	a := slices.Clone(b.values)
	kernels.Solve(b.factor, a)
	kernels.Invert(b.factor, b.inverse, n)
	variance := floats.Dot(a, b.values) / float64(n)
	for i := range n {
		row := b.inverse[i*n : i*n+i+1]
		floats.AddScaled(row, -a[i]/variance, a[:i+1])
		floats.Mul(b.gram[i*n:i*n+i], row[:i])
		gradient[0] += row[i] * math.Exp(theta[0]) / 2
	}
	for k := range b.columns {
		b.addSlopes(gradient, k)
	}
	return (float64(n)*math.Log(variance) + kernels.LogDet(b.factor, n)) / 2
}

// addSlopes adds the derivatives by the parameters of mode k. Below its diagonal, gram must hold
// those by the logarithm of the kernel.
func (b *block) addSlopes(gradient []float64, k int) {
	c, m, n := b.columns[k], b.modes[k], len(b.values)
	side, sums := len(c.X), b.gram
	if c.Of != nil { // Pairs with the same two indices have the same correlation.
		sums = b.inverse[:side*side]
		clear(sums)
		for i, row := range c.Of {
			to := sums[int(row)*side:]
			for j, other := range c.Of[:i] {
				to[other] += b.gram[i*n+j]
			}
		}
		for i := range side {
			for j := range i {
				sums[i*side+j] += sums[j*side+i]
			}
		}
	}
	var moments vector.Moments
	if m.points == 0 {
		moments = c.Moments(sums)
	}
	for i := 0; i < side && m.points > 0; i++ {
		for j, sum := range sums[i*side : i*side+i] {
			here, there, r := c.Places.RawRowView(i), c.Places.RawRowView(j), math.Abs(c.X[i]-c.X[j])
			fall := math.Exp(-r) * local.Alike(here, there)
			by := sum / (c.Floor + c.Factor(r)*fall)
			moments.Add(by, r, fall)
			for w := range width {
				pull := by * c.Factor(r) * fall * (here[1+w] - there[1+w])
				gradient[m.points+b.indices[k][i]*width+w] -= pull
				gradient[m.points+b.indices[k][j]*width+w] += pull
			}
		}
	}
	own, slopes := gradient[at(k):], c.Slopes(moments)
	own[weightAt] += slopes.Weight * c.Weight * (1 - c.Weight)
	own[rateAt] += slopes.Rate * c.Rate * (1 - c.Rate/local.HighestRate)
	own[roughAt] += slopes.Rough * c.Rough * (1 - c.Rough)
	own[sameAt] += slopes.Same * c.Same * (1 - c.Same)
}

// A search lowers the cost of the parameters over some blocks.
type search struct {
	blocks  []*block
	threads int
}

func (s search) cost(gradient, theta []float64) float64 {
	costs, parts := make([]float64, len(s.blocks)), make([][]float64, len(s.blocks))
	parallel.Each(s.threads, len(s.blocks), func(_, b int) {
		parts[b] = make([]float64, len(theta))
		costs[b] = s.blocks[b].cost(parts[b], theta)
	})
	clear(gradient)
	for _, part := range parts {
		floats.Add(gradient, part)
	}
	cost := floats.Sum(costs) + prior(gradient, theta, len(s.blocks[0].modes))
	if !(cost < math.MaxFloat64) || floats.HasNaN(gradient) {
		clear(gradient)
		return math.Inf(1)
	}
	return cost
}

// descend returns the best parameters that about so many evaluations find from theta, and their cost.
func (s search) descend(ctx context.Context, theta []float64, evaluations int) (best []float64, least float64) {
	const negligible, patience = 0.05, 3 // a gain in the logarithm of the likelihood; steps
	best, least = slices.Clone(theta), math.Inf(1)
	last, gradient, cost := []float64(nil), make([]float64, len(theta)), 0.0
	evaluate := func(x []float64) float64 {
		if !slices.Equal(x, last) {
			if last, cost = slices.Clone(x), s.cost(gradient, x); cost < least {
				best, least = last, cost
			}
		}
		return cost
	}
	problem := optimize.Problem{
		Func:   evaluate,
		Grad:   func(dst, x []float64) { evaluate(x); copy(dst, gradient) },
		Status: func() (optimize.Status, error) { return optimize.NotTerminated, ctx.Err() },
	}
	settings := &optimize.Settings{FuncEvaluations: evaluations, Converger: &optimize.FunctionConverge{Absolute: negligible, Iterations: patience}}
	// A search that fails has met rounding, or a limit. Its best point stands.
	_, _ = optimize.Minimize(problem, theta, settings, &optimize.LBFGS{})
	return best, least
}
