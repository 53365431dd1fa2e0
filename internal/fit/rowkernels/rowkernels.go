// Package rowkernels has the vector loops that only the fit's row solves need: normal
// equations in single precision, and a scaled sum of matrices. Its assembly comes
// from kernels/asmgen.
package rowkernels

import "github.com/tensordeli/tensordeli/kernels"

// lanes is the number of doubles in a vector, or 0 without assembly. Only tests change it.
var lanes = map[string]int{"avx512": 8, "avx2": 4}[kernels.Name()]

// AddScaled adds sign·diag(d)·a·diag(d) to the square matrix dst.
func AddScaled(dst []float64, sign float64, a, d []float64) {
	dst, a = dst[:len(d)*len(d)], a[:len(d)*len(d)]
	if lanes > 0 && len(d) > 0 {
		addScaled(&dst[0], &a[0], &d[0], sign, 8*len(d))
		return
	}
	for l, scale := range d {
		to, from := dst[l*len(d):][:len(d)], a[l*len(d):][:len(d)]
		scale *= sign
		for j, v := range d {
			to[j] += scale * v * from[j]
		}
	}
}
