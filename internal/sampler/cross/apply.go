package cross

import "gonum.org/v1/gonum/blas/blas64"

// apply sets dst to a·y for a small square a. It takes four rows at a time, for
// four independent sums; at these sizes a call to BLAS costs more than it saves.
func apply(dst []float64, a blas64.General, y []float64) {
	row := func(l int) []float64 { return a.Data[min(l, a.Rows-1)*a.Stride:][:len(y)] }
	for l := 0; l < len(dst); l += 4 {
		r0, r1, r2, r3 := row(l), row(l+1), row(l+2), row(l+3)
		var s0, s1, s2, s3 float64
		for p, v := range y {
			s0 += r0[p] * v
			s1 += r1[p] * v
			s2 += r2[p] * v
			s3 += r3[p] * v
		}
		last := len(dst) - 1
		dst[min(l+3, last)], dst[min(l+2, last)], dst[min(l+1, last)], dst[l] = s3, s2, s1, s0
	}
}
