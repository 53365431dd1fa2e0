//go:build !noasm

package rowkernels

// pack writes a row of 2·length bytes to z for each pair of cells, with their products
// times their roots interleaved, and adds those times their values and roots to rhs.
// It returns false at an index out of range.
func pack(first, last *mode, index *int32, step, pairs, length int, z *float32, rhs, values *float64, roots *float32) bool {
	if lanes == 8 {
		return packAVX512(first, last, index, step, pairs, length, z, rhs, values, roots)
	}
	return packAVX2(first, last, index, step, pairs, length, z, rhs, values, roots)
}

// square sets the lower triangle of matrix to ZᵀZ, or adds that.
func square(z *float32, pitch, pairs, length int, matrix *float64, add bool) {
	if lanes == 8 {
		squareAVX512(z, pitch, pairs, length, matrix, add)
	} else {
		squareAVX2(z, pitch, pairs, length, matrix, add)
	}
}

// mirror completes what square has left.
func mirror(matrix *float64, length int) {
	if lanes == 8 {
		mirrorAVX512(matrix, length)
	} else {
		mirrorAVX2(matrix, length)
	}
}

func addScaled(dst, a, d *float64, sign float64, length int) {
	if lanes == 8 {
		addScaledAVX512(dst, a, d, sign, length)
	} else {
		addScaledAVX2(dst, a, d, sign, length)
	}
}

//go:noescape
func packAVX512(first, last *mode, index *int32, step, pairs, length int, z *float32, rhs, values *float64, roots *float32) bool

//go:noescape
func packAVX2(first, last *mode, index *int32, step, pairs, length int, z *float32, rhs, values *float64, roots *float32) bool

//go:noescape
func squareAVX512(z *float32, pitch, pairs, length int, matrix *float64, add bool)

//go:noescape
func squareAVX2(z *float32, pitch, pairs, length int, matrix *float64, add bool)

//go:noescape
func mirrorAVX512(matrix *float64, length int)

//go:noescape
func mirrorAVX2(matrix *float64, length int)

//go:noescape
func addScaledAVX512(dst, a, d *float64, sign float64, length int)

//go:noescape
func addScaledAVX2(dst, a, d *float64, sign float64, length int)
