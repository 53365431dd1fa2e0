//go:build !noasm

package vector

import "unsafe"

// Strides, steps and lengths are in bytes.

// product is [Mul] for up to 8 rows, and at least one term.
func product(size int, dst unsafe.Pointer, dstStride int, a unsafe.Pointer, aStride, aStep int, b unsafe.Pointer, bStride, rows, length, depth, sign int) {
	switch {
	case lanes == 8 && size == 4:
		productSingleAVX512(dst, dstStride, a, aStride, aStep, b, bStride, rows, length, depth, sign)
	case lanes == 8:
		productDoubleAVX512(dst, dstStride, a, aStride, aStep, b, bStride, rows, length, depth, sign)
	case size == 4:
		productSingleAVX2(dst, dstStride, a, aStride, aStep, b, bStride, rows, length, depth, sign)
	default:
		productDoubleAVX2(dst, dstStride, a, aStride, aStep, b, bStride, rows, length, depth, sign)
	}
}

func decay(row, xs, ups, downs *float64, length int, point *point) {
	if lanes == 8 {
		decayAVX512(row, xs, ups, downs, length, point)
	} else {
		decayAVX2(row, xs, ups, downs, length, point)
	}
}

func decayMoments(row, xs, ups, downs *float64, length int, point *point, sums *float64) {
	if lanes == 8 {
		decayMomentsAVX512(row, xs, ups, downs, length, point, sums)
	} else {
		decayMomentsAVX2(row, xs, ups, downs, length, point, sums)
	}
}

//go:noescape
func productSingleAVX512(dst unsafe.Pointer, dstStride int, a unsafe.Pointer, aStride, aStep int, b unsafe.Pointer, bStride, rows, length, depth, sign int)

//go:noescape
func productSingleAVX2(dst unsafe.Pointer, dstStride int, a unsafe.Pointer, aStride, aStep int, b unsafe.Pointer, bStride, rows, length, depth, sign int)

//go:noescape
func productDoubleAVX512(dst unsafe.Pointer, dstStride int, a unsafe.Pointer, aStride, aStep int, b unsafe.Pointer, bStride, rows, length, depth, sign int)

//go:noescape
func productDoubleAVX2(dst unsafe.Pointer, dstStride int, a unsafe.Pointer, aStride, aStep int, b unsafe.Pointer, bStride, rows, length, depth, sign int)

//go:noescape
func decayAVX512(row, xs, ups, downs *float64, length int, point *point)

//go:noescape
func decayMomentsAVX512(row, xs, ups, downs *float64, length int, point *point, sums *float64)

//go:noescape
func decayAVX2(row, xs, ups, downs *float64, length int, point *point)

//go:noescape
func decayMomentsAVX2(row, xs, ups, downs *float64, length int, point *point, sums *float64)
