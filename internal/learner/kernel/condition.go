package kernel

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/tensor"
)

// standardized returns e with values of mean 0 and variance 1, and what they had.
func standardized(e *tensor.Entries) (_ *tensor.Entries, mean, spread float64) {
	unit, values := cmp.Or(measure.RMS(e.Values), 1), slices.Clone(e.Values)
	for c := range values {
		values[c] /= unit
	}
	mean = stat.Mean(values, nil)
	floats.AddConst(-mean, values)
	spread = cmp.Or(measure.RMS(values), 1)
	floats.Scale(1/spread, values)
	return &tensor.Entries{Shape: e.Shape, Cells: e.Cells, Values: values}, mean * unit, spread * unit
}

func head(e *tensor.Entries, from, to int) *tensor.Entries {
	to = min(to, e.Len())
	return &tensor.Entries{Shape: e.Shape, Cells: e.Cells.Slice(from, to), Values: e.Values[from:to]}
}

// A conditioned process has seen its anchors. Without each, it would miss it by misses, and expect stds there.
type conditioned struct {
	*local.Term
	misses, stds []float64
}

// condition returns the process that has the given entries as its anchors.
func condition(modes []mode, theta []float64, e *tensor.Entries) (*conditioned, error) {
	const tries, more = 8, 10
	e, mean, spread := standardized(e)
	n, p := e.Len(), &local.Process{Mean: mean, Noise: noiseOf(theta)}
	c := &conditioned{Term: &local.Term{Process: p, Trust: 1}}
	for k, m := range modes {
		p.Kernel, p.Anchors = append(p.Kernel, m.likeness(theta, k)), append(p.Anchors, m.places(theta, &e.Cells, k))
		c.Places = append(c.Places, m.places(theta, nil, k))
	}
	// More entries than the noise was learnt from can leave the covariance indefinite by rounding.
	for range tries {
		p.Nugget = p.Noise
		factor, err := blas.Cholesky(mat.NewDense(n, n, p.Covariance()))
		if err != nil {
			p.Noise *= more
			continue
		}
		root, err := blas.InverseTranspose(factor)
		if err != nil {
			return nil, err
		}
		p.UseRoot(factor.RawMatrix().Data)
		p.Coefficients = solve(root, e.Values)
		p.Scale = spread * math.Sqrt(floats.Dot(p.Coefficients, e.Values)/float64(n))
		floats.Scale(spread, p.Coefficients)
		for i, a := range p.Coefficients {
			precision := floats.Dot(root.RawRowView(i)[i:], root.RawRowView(i)[i:])
			c.misses, c.stds = append(c.misses, a/precision), append(c.stds, p.Scale/math.Sqrt(precision))
		}
		return c, nil
	}
	return nil, errors.New("the covariance of the entries is not positive definite")
}

// inverseRoot returns the upper triangle whose product with its transpose is the inverse of a. It reads the lower triangle.
func inverseRoot(a *mat.Dense) (*mat.Dense, error) {
	factor, err := blas.Cholesky(a)
	if err != nil {
		return nil, err
	}
	return blas.InverseTranspose(factor)
}

// solve multiplies b by the inverse that has this root.
func solve(root *mat.Dense, b []float64) []float64 {
	var half, x mat.VecDense
	half.MulVec(root.T(), mat.NewVecDense(len(b), b))
	x.MulVec(root, &half)
	return x.RawVector().Data
}

// extended returns the process with the same anchors whose mean fits all entries of e, the anchors among them.
// With K the kernel from the entries to the anchors, its coefficients a minimise ‖y − Ka‖² + noise·aᵀK₀a.
// That takes time linear in the entries. It solves for the change of a, so that what rounding hides stays as it was.
func (c *conditioned) extended(ctx context.Context, e *tensor.Entries, threads int) (*local.Process, error) {
	const strip, tasks, jitter = 1024, 4, 1e-13
	old, n := c.Process, c.Process.Len()
	normals, pulls := make([]*mat.Dense, tasks), make([][]float64, tasks)
	err := parallel.For(threads, tasks, func(_, task int) error {
		normals[task], pulls[task] = mat.NewDense(n, n, nil), make([]float64, n)
		rows, scratch := mat.NewDense(strip, n, nil), make([]float64, n)
		for from := task * strip; from < e.Len() && ctx.Err() == nil; from += tasks * strip {
			some := head(e, from, from+strip)
			rows.Zero()
			for i, y := range some.Values {
				row := rows.RawRowView(i)
				old.Row(row, c.Places, some.Cells.At(i), scratch)
				floats.AddScaled(pulls[task], y-old.Mean-floats.Dot(row, old.Coefficients), row)
			}
			gram, err := blas.LowerGram(rows)
			if err != nil {
				return err
			}
			normals[task].Add(normals[task], gram)
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	normal, change := old.Covariance(), make([]float64, n)
	floats.Scale(old.Noise, normal)
	for i := range n {
		change[i] = -floats.Dot(normal[i*n:(i+1)*n], old.Coefficients) + old.Noise*old.Nugget*old.Coefficients[i]
	}
	for task, part := range normals {
		floats.Add(change, pulls[task])
		floats.Add(normal, part.RawMatrix().Data)
	}
	for i := range n {
		normal[i*n+i] *= 1 + jitter
	}
	root, err := inverseRoot(mat.NewDense(n, n, normal))
	if err != nil {
		return old, nil //nolint:nilerr // The anchors alone still give a model.
	}
	change = solve(root, change)
	floats.Add(change, old.Coefficients)
	nugget := max(old.Noise*float64(n)/float64(e.Len()), min(old.Noise, float64(n)*leastNoise))
	return &local.Process{Kernel: old.Kernel, Mean: old.Mean, Scale: old.Scale, Noise: old.Noise, Nugget: nugget, Anchors: old.Anchors, Coefficients: change}, nil
}
