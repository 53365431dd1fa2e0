// Package vector has dense loops that need no C, and cost next to nothing to call: products of matrices, what
// follows from those, and the correlations of a Gaussian process. All run on one core. Their assembly comes
// from kernels/asmgen.
package vector

import (
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/kernels"
)

// lanes is the number of doubles in a vector, or 0 without assembly. Only tests change it.
var lanes = map[string]int{"avx512": 8, "avx2": 4}[kernels.Name()]

// A Number is of either precision.
type Number interface{ float32 | float64 }

// A Matrix is a view, with the number of row i and column j at Data[i·Stride + j·Step].
type Matrix[N Number] struct {
	Data                     []N
	Rows, Cols, Stride, Step int
}

// Dense returns the view of rows that lie one after another.
func Dense[N Number](data []N, rows, cols int) Matrix[N] { return Matrix[N]{data, rows, cols, cols, 1} }

// Of returns the view of a matrix of gonum's.
func Of(m *mat.Dense) Matrix[float64] {
	raw := m.RawMatrix()
	return Matrix[float64]{raw.Data, raw.Rows, raw.Cols, raw.Stride, 1}
}

// T returns the transpose.
func (m Matrix[N]) T() Matrix[N] { return Matrix[N]{m.Data, m.Cols, m.Rows, m.Step, m.Stride} }

// Slice returns the rows from top up to bottom, and of those the columns from left up to right.
func (m Matrix[N]) Slice(top, bottom, left, right int) Matrix[N] {
	return Matrix[N]{m.Data[min(top*m.Stride+left*m.Step, len(m.Data)):], bottom - top, right - left, m.Stride, m.Step}
}

// row needs a Step of 1.
func (m Matrix[N]) row(i int) []N { return m.Data[i*m.Stride:][:m.Cols] }

// A Sign says what becomes of a product.
type Sign int

// It is subtracted from the result, takes its place, or is added to it.
const Subtract, Set, Add Sign = -1, 0, 1

// Mul gives dst the product a·b. dst must have a Step of 1, and share no number with the others.
func Mul[N Number](dst Matrix[N], sign Sign, a, b Matrix[N]) {
	// A panel of b stays in the L2 cache, and a tile's rows of a in the L1.
	const depth, width = 256, 96
	if b.Rows == 0 || b.Step == 1 && b.Rows <= depth && (b.Cols <= width || b.Rows <= width) {
		mulPanel(dst, sign, a, b)
		return
	}
	space := make([]N, min(depth, b.Rows)*min(width, b.Cols))
	for top := 0; top < b.Rows; top += depth {
		for left := 0; left < b.Cols; left += width {
			bottom, right := min(top+depth, b.Rows), min(left+width, b.Cols)
			panel := Dense(space, bottom-top, right-left)
			Copy(panel, b.Slice(top, bottom, left, right))
			mulPanel(dst.Slice(0, dst.Rows, left, right), sign, a.Slice(0, a.Rows, top, bottom), panel)
		}
		if sign == Set {
			sign = Add
		}
	}
}

// Copy sets dst to m.
func Copy[N Number](dst, m Matrix[N]) {
	const short = 8 // numbers, which are not worth a call
	if m.Rows > m.Cols && (m.Cols < short || dst.Step != 1 || m.Step != 1) {
		dst, m = dst.T(), m.T()
	}
	for i := range m.Rows {
		if dst.Step == 1 && m.Step == 1 {
			copy(dst.row(i), m.row(i))
			continue
		}
		to, from := dst.Data[i*dst.Stride:], m.Data[i*m.Stride:]
		for j := range m.Cols {
			to[j*dst.Step] = from[j*m.Step]
		}
	}
}

func mulPanel[N Number](dst Matrix[N], sign Sign, a, b Matrix[N]) {
	const tile = 8
	if lanes == 0 || dst.Rows == 0 || dst.Cols == 0 || a.Cols == 0 {
		portableMul(dst, sign, a, b)
		return
	}
	size := int(unsafe.Sizeof(a.Data[0]))
	_, _, _ = dst.row(dst.Rows-1), a.Data[(dst.Rows-1)*a.Stride+(a.Cols-1)*a.Step], b.Data[(a.Cols-1)*b.Stride+dst.Cols-1]
	for i := 0; i < dst.Rows; i += tile {
		product(size, unsafe.Pointer(&dst.Data[i*dst.Stride]), size*dst.Stride, unsafe.Pointer(&a.Data[i*a.Stride]), size*a.Stride, size*a.Step,
			unsafe.Pointer(&b.Data[0]), size*b.Stride, min(tile, dst.Rows-i), size*dst.Cols, a.Cols, int(sign))
	}
}

// portableMul takes four terms at a time, so that a sum is seldom stored.
func portableMul[N Number](dst Matrix[N], sign Sign, a, b Matrix[N]) {
	factor := N(sign | 1)
	for i := 0; i < dst.Rows && dst.Cols > 0; i++ {
		to, k := dst.row(i), 0
		if sign == Set {
			clear(to)
		}
		term := func(k int) (N, []N) { return factor * a.Data[i*a.Stride+k*a.Step], b.Data[k*b.Stride:][:len(to)] }
		for ; k+4 <= a.Cols; k += 4 {
			a0, b0 := term(k)
			a1, b1 := term(k + 1)
			a2, b2 := term(k + 2)
			a3, b3 := term(k + 3)
			for j := range to {
				to[j] += (a0*b0[j] + a1*b1[j]) + (a2*b2[j] + a3*b3[j])
			}
		}
		for ; k < a.Cols; k++ {
			a0, b0 := term(k)
			for j := range to {
				to[j] += a0 * b0[j]
			}
		}
	}
}
