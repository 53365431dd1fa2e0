//go:build !noasm

package kernels

// The functions in asm_amd64.s. A row has length bytes and a cell step
// bytes; there is at least one cell. Those that take cells check every index
// before they use it, and return false at the first that is out of range.
// They trust all other sizes. Nil roots are ones.

// The values kernels add each cell's value to dst.

//go:noescape
func valuesAVX512(first, last *mode, index *int32, step, cells, length int, dst, weights *float64) bool

//go:noescape
func valuesAVX2(first, last *mode, index *int32, step, cells, length int, dst, weights *float64) bool

// The tangent kernels add each cell's derivative along the other views to dst.

//go:noescape
func tangentAVX512(first, last *mode, index *int32, step, cells, length int, dst *float64) bool

//go:noescape
func tangentAVX2(first, last *mode, index *int32, step, cells, length int, dst *float64) bool

// The spread kernels add Jᵀ·scale to the other views that are not nil.

//go:noescape
func spreadAVX512(first, last *mode, index *int32, step, cells, length int, scale *float64) bool

//go:noescape
func spreadAVX2(first, last *mode, index *int32, step, cells, length int, scale *float64) bool

// The curvature kernels do the work of tangent on inputs and of spread on
// outputs, where fusable allows it.

//go:noescape
func curvature3AVX512(inputs, outputs *mode, index *int32, cells, length int, roots *float32) bool

//go:noescape
func curvature3AVX2(inputs, outputs *mode, index *int32, cells, length int, roots *float32) bool

//go:noescape
func curvature4AVX512(inputs, outputs *mode, index *int32, cells, length int, roots *float32) bool

//go:noescape
func curvature4AVX2(inputs, outputs *mode, index *int32, cells, length int, roots *float32) bool

//go:noescape
func curvature3LongAVX2(inputs, outputs *mode, index *int32, cells, length int, roots *float32) bool

//go:noescape
func curvature4LongAVX2(inputs, outputs *mode, index *int32, cells, length int, roots *float32) bool

// The gram kernels set or add to the squares of matrix on and below the
// diagonal, and add to rhs unless it is nil. The cells' products, each padded
// to whole vectors, must fit in packedNumbers.

//go:noescape
func gramAVX512(first, last *mode, index *int32, step, cells, length int, matrix, rhs, values *float64, roots *float32, add bool) bool

//go:noescape
func gramAVX2(first, last *mode, index *int32, step, cells, length int, matrix, rhs, values *float64, roots *float32, add bool) bool

// The sum kernels add each cell's product, times the square of its root, to rhs.

//go:noescape
func sumAVX512(first, last *mode, index *int32, step, cells, length int, rhs *float64, roots *float32) bool

//go:noescape
func sumAVX2(first, last *mode, index *int32, step, cells, length int, rhs *float64, roots *float32) bool

// The mirror kernels copy the squares below the diagonal to those above it.

//go:noescape
func mirrorAVX512(matrix *float64, length int)

//go:noescape
func mirrorAVX2(matrix *float64, length int)

// The panel kernels factorize one vector's height of rows from row top/8 on,
// and report whether the pivots were positive and finite.

//go:noescape
func panelAVX512(matrix *float64, length, top int) bool

//go:noescape
func panelAVX2(matrix *float64, length, top int) bool

// The solve kernels overwrite rhs with the solution.

//go:noescape
func solveAVX512(matrix *float64, length int, rhs *float64)

//go:noescape
func solveAVX2(matrix *float64, length int, rhs *float64)

// The invert kernels set the rows top/8 to bottom/8 of the inverse, from the
// diagonal on, and their mirror image. The rows below must be done, and be a
// whole number of vectors; the panel is at most one vector high.

//go:noescape
func invertAVX512(matrix, factor *float64, length, top, bottom int)

//go:noescape
func invertAVX2(matrix, factor *float64, length, top, bottom int)
