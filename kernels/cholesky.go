package kernels

import "math"

// Factorize overwrites gram, a symmetric rank×rank matrix with both triangles
// set, with its Cholesky factorization. The layout is private: pass it only to
// [Solve] and [Invert], and do not store it.
// Factorize reports false, and may spoil gram, if gram is not positive
// definite, is not finite or has the wrong length.
// It takes O(r³) time, with none of the fixed cost of a call to LAPACK.
func Factorize(gram []float64, rank int) bool {
	if !isSquare(gram, rank) {
		return false
	}
	if ok, done := vectorFactorize(gram, rank); done {
		return ok
	}
	return portableFactorize(gram, rank)
}

// Solve overwrites rhs with G⁻¹rhs, where factor is G after [Factorize].
// If their lengths do not match, it fills rhs with NaN. It takes O(r²) time.
func Solve(factor, rhs []float64) {
	if !isSquare(factor, len(rhs)) {
		fill(rhs, math.NaN())
	} else if !vectorSolve(factor, rhs) {
		portableSolve(factor, rhs)
	}
}

// Invert sets inverse to G⁻¹, both triangles, where factor is G after
// [Factorize]. Unless both hold rank×rank numbers, it fills inverse with NaN.
// It takes O(r³) time, with twice the arithmetic of Factorize.
func Invert(factor, inverse []float64, rank int) {
	if !isSquare(factor, rank) || len(inverse) != len(factor) {
		fill(inverse, math.NaN())
	} else if !vectorInvert(factor, inverse, rank) {
		portableInvert(factor, inverse, rank)
	}
}

// portableFactorize writes G = UᵀDU as U above the diagonal, D on it and Uᵀ
// below it, which is also the layout of the assembly.
func portableFactorize(g []float64, rank int) bool {
	for i := range rank {
		upper := g[i*rank+i : (i+1)*rank]
		for k := range i {
			above := g[k*rank+i : (k+1)*rank]
			subtractScaled(upper, above[0]*g[k*rank+k], above)
			g[i*rank+k] = above[0]
		}
		pivot := upper[0]
		if !(pivot > 0 && pivot <= math.MaxFloat64) {
			return false
		}
		for j := 1; j < len(upper); j++ {
			upper[j] /= pivot
		}
	}
	return true
}

func portableSolve(factor, rhs []float64) {
	rank := len(rhs)
	for i := range rank {
		subtractScaled(rhs[i+1:], rhs[i], factor[i*rank+i+1:])
		rhs[i] /= factor[i*rank+i]
	}
	for i := rank - 1; i > 0; i-- {
		subtractScaled(rhs[:i], rhs[i], factor[i*rank:])
	}
}

// portableInvert is Takahashi's recurrence. X = G⁻¹ solves UX = D⁻¹U⁻ᵀ, whose
// right side is D⁻¹ on the diagonal and zero above it. So each row of X follows,
// from the diagonal on, from the rows below it, and symmetry gives the rest.
func portableInvert(factor, x []float64, rank int) {
	for i := rank - 1; i >= 0; i-- {
		u, right := factor[i*rank+i+1:(i+1)*rank], x[i*rank+i+1:(i+1)*rank]
		clear(right)
		for k, a := range u {
			subtractScaled(right, a, x[(i+1+k)*rank+i+1:])
		}
		diagonal := 1 / factor[i*rank+i]
		for k, v := range right {
			x[(i+1+k)*rank+i] = v
			diagonal -= u[k] * v
		}
		x[i*rank+i] = diagonal
	}
}

// subtractScaled takes a times x, which may be longer, from y.
func subtractScaled(y []float64, a float64, x []float64) {
	for j, v := range x[:len(y)] {
		y[j] -= a * v
	}
}
