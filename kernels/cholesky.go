package kernels

import "math"

// Factorize overwrites the symmetric rank×rank matrix gram with its Cholesky
// factor, in a layout that only Solve reads. It reports false if gram is not
// positive definite, is not finite or has the wrong length.
func Factorize(gram []float64, rank int) bool {
	if rank < 1 || len(gram)/rank != rank || len(gram)%rank != 0 {
		return false
	}
	for i := range rank {
		row := gram[i*rank+i : (i+1)*rank]
		for k := range i {
			above := gram[k*rank+i : (k+1)*rank]
			axpy(row, -above[0], above)
		}
		if !(row[0] > 0 && row[0] <= math.MaxFloat64) {
			return false
		}
		inverse := 1 / math.Sqrt(row[0])
		for j := range row {
			row[j] *= inverse
		}
		row[0] = inverse
	}
	return true
}

// Solve overwrites rhs with G⁻¹rhs, where factor is G after Factorize.
// If the lengths do not match, it fills rhs with NaN.
func Solve(factor, rhs []float64) {
	rank := len(rhs)
	if len(factor) != rank*rank {
		for i := range rhs {
			rhs[i] = math.NaN()
		}
		return
	}
	for i := range rank {
		rhs[i] *= factor[i*rank+i]
		axpy(rhs[i+1:], -rhs[i], factor[i*rank+i+1:(i+1)*rank])
	}
	for i := rank - 1; i >= 0; i-- {
		sum := rhs[i]
		for j, u := range factor[i*rank+i+1 : (i+1)*rank] {
			sum -= u * rhs[i+1+j]
		}
		rhs[i] = sum * factor[i*rank+i]
	}
}
