package blas

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// The errors of this package wrap one of these.
var (
	ErrShape               = errors.New("wrong shape")
	ErrNotFinite           = errors.New("not finite")
	ErrNotPositiveDefinite = errors.New("matrix is not positive definite")
	ErrNoConvergence       = errors.New("iteration did not converge")
)

// check returns the storage of a, and its squared norm, which may overflow or
// underflow. name says which argument of which operation a is.
func check(name string, a *mat.Dense) (g general, square float64, err error) {
	if a == nil || a.IsEmpty() {
		return g, 0, fmt.Errorf("blas: %s: %w: the matrix is empty", name, ErrShape)
	}
	g = a.RawMatrix()
	if square = squaredNorm(g); finite(square) {
		return g, square, nil
	}
	for i := range g.Rows {
		for j, x := range row(g, i) {
			if !finite(x) {
				return g, 0, fmt.Errorf("blas: %s: %w: entry (%d, %d) is %v", name, ErrNotFinite, i, j, x)
			}
		}
	}
	return g, square, nil
}

// checkScaled returns g and scale with a = scale·g, where squares of g's
// entries are safe. g is a's own storage unless its values are extreme.
func checkScaled(name string, a *mat.Dense) (g general, scale float64, err error) {
	g, square, err := check(name, a)
	if err != nil || (square > 1e-100 && square < 1e100) {
		return g, 1, err
	}
	largest := 0.0
	for i := range g.Rows {
		largest = max(largest, floats.Norm(row(g, i), math.Inf(1)))
	}
	_, exponent := math.Frexp(largest)
	scale = math.Ldexp(1, exponent-1)
	g = clone(g)
	for i := range g.Data {
		g.Data[i] /= scale
	}
	return g, scale, nil
}

func checkSquare(name string, a *mat.Dense) (g general, scale float64, err error) {
	g, scale, err = checkScaled(name, a)
	if err == nil && g.Rows != g.Cols {
		err = fmt.Errorf("blas: %s: %w: %d×%d is not square", name, ErrShape, g.Rows, g.Cols)
	}
	return g, scale, err
}

// rescale multiplies a result by scale and reports an overflow.
func rescale(name string, scale float64, x []float64) error {
	if scale != 1 {
		floats.Scale(scale, x)
	}
	if finite(floats.Dot(x, x)) {
		return nil
	}
	for _, value := range x {
		if !finite(value) {
			return fmt.Errorf("blas: %s: %w: the result overflows; scale the input down", name, ErrNotFinite)
		}
	}
	return nil
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func squaredNorm(g general) float64 {
	if g.Stride == g.Cols {
		all := g.Data[:g.Rows*g.Cols]
		return floats.Dot(all, all)
	}
	sum := 0.0
	for i := range g.Rows {
		sum += floats.Dot(row(g, i), row(g, i))
	}
	return sum
}

func newGeneral(rows, cols int) general {
	return general{Rows: rows, Cols: cols, Stride: cols, Data: make([]float64, rows*cols)}
}

// dense wraps a matrix that has no padding.
func dense(g general) *mat.Dense { return mat.NewDense(g.Rows, g.Cols, g.Data) }

func row(g general, i int) []float64 { return g.Data[i*g.Stride:][:g.Cols] }

func rowRange(g general, start, end int) general {
	g.Rows, g.Data = end-start, g.Data[start*g.Stride:(end-1)*g.Stride+g.Cols]
	return g
}

func colRange(g general, start, end int) general {
	g.Cols, g.Data = end-start, g.Data[start:]
	return g
}

func copyInto(dst, src general) {
	if dst.Stride == src.Cols && src.Stride == src.Cols {
		copy(dst.Data, src.Data[:src.Rows*src.Cols])
		return
	}
	for i := range src.Rows {
		copy(row(dst, i), row(src, i))
	}
}

func clone(g general) general {
	c := newGeneral(g.Rows, g.Cols)
	copyInto(c, g)
	return c
}

func transpose(g general) general {
	const tile = 32
	t := newGeneral(g.Cols, g.Rows)
	for start := 0; start < g.Cols; start += tile {
		end := min(start+tile, g.Cols)
		for i := range g.Rows {
			for j, x := range row(g, i)[start:end] {
				t.Data[(start+j)*t.Stride+i] = x
			}
		}
	}
	return t
}
