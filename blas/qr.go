package blas

import (
	"math"
	"sync"

	gblas "gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/pivot"
)

// QR returns the thin factorisation a = q·r of an m×n matrix: q has min(m, n)
// orthonormal columns and r is upper triangular.
func QR(a *mat.Dense) (q, r *mat.Dense, err error) {
	g, scale, err := checkScaled("QR", a)
	if err != nil {
		return nil, nil, err
	}
	basis, triangle := factorQR(g)
	if err := rescale("QR", scale, triangle.Data); err != nil {
		return nil, nil, err
	}
	return dense(basis), dense(triangle), nil
}

func factorQR(a general) (q, r general) {
	q = reduce(a, func(core general) general {
		k := min(core.Rows, core.Cols)
		r = newGeneral(k, core.Cols)
		backendFor(core.Rows, core.Cols, k).qr(core, r)
		if k < core.Cols {
			return clone(colRange(core, 0, k))
		}
		return core
	})
	return q, r
}

// blockEntries is the size of a block of rows: 128 KiB, so that it and
// LAPACKE's copy stay in the second-level cache.
const blockEntries = 1 << 14

var scratchPool = sync.Pool{New: func() any { return new([]float64) }}

// reduce writes a = Q·core, with orthonormal Q and a core that is not tall, and
// returns Q·left(core). left may overwrite the core; for a tall a it must
// return a matrix of the core's shape.
func reduce(a general, left func(core general) general) general {
	n := a.Cols
	blocks := a.Rows / max(8*n, blockEntries/n)
	if blocks < 2 {
		return left(clone(a))
	}
	q, stack := newGeneral(a.Rows, n), newGeneral(blocks*n, n)
	forBlocks(a.Rows, blocks, func(block, start, end int) {
		part := rowRange(q, start, end)
		copyInto(part, rowRange(a, start, end))
		preferred.qr(part, rowRange(stack, block*n, (block+1)*n))
	})
	mix := reduce(stack, left)
	forBlocks(a.Rows, blocks, func(block, start, end int) {
		scratch := scratchPool.Get().(*[]float64)
		defer scratchPool.Put(scratch)
		part := rowRange(q, start, end)
		*scratch = append((*scratch)[:0], part.Data...)
		before := part
		before.Data = *scratch
		preferred.gemm(gblas.NoTrans, gblas.NoTrans, before, rowRange(mix, block*n, (block+1)*n), part)
	})
	return q
}

// PivotRows returns the min(m, n) rows of an m×n matrix that a pivoted QR of aᵀ
// picks: each is the farthest from the span of those before it. size holds
// those distances, |diag R|, which fall; past the rank of a they are rounding
// errors and the rows are arbitrary.
func PivotRows(a *mat.Dense) (rows []int, size []float64, err error) {
	g, scale, err := checkScaled("pivoted QR", a)
	if err != nil {
		return nil, nil, err
	}
	if g.Rows >= 8*g.Cols {
		rows, size = pivotTall(g)
	} else {
		rows, size = pivotCopy(g)
	}
	if err := rescale("pivoted QR", scale, size); err != nil {
		return nil, nil, err
	}
	return rows, size, nil
}

func pivotTall(a general) (rows []int, size []float64) {
	squares := make([]float64, a.Rows)
	for i := range squares {
		squares[i] = floats.Dot(row(a, i), row(a, i))
	}
	return pivot.Rows(squares, a.Cols, a.Cols, func(i int, _ []float64) []float64 { return row(a, i) })
}

func pivotCopy(a general) (rows []int, size []float64) {
	t, k := transpose(a), min(a.Rows, a.Cols)
	rows = backendFor(a.Rows, a.Cols, k).pivot(t)[:k:k]
	size = make([]float64, k)
	for i := range size {
		size[i] = math.Abs(row(t, i)[i])
	}
	return rows, size
}
