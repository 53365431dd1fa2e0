package kernels

import (
	"errors"
	"fmt"
	"math/bits"

	"gonum.org/v1/gonum/mat"
)

// checkModel returns the rank and the number of cells. It does not look at the indices.
func checkModel(factors []*mat.Dense, index []int32) (rank, cells int, err error) {
	for k, f := range factors {
		if f == nil {
			continue
		}
		if !isSound(f) {
			return 0, 0, unsoundError("factors", k, f)
		}
		_, columns := f.Dims()
		if rank != 0 && columns != rank {
			return 0, 0, fmt.Errorf("kernels: factors[%d] has %d columns, but those before it have %d", k, columns, rank)
		}
		rank = columns
	}
	if rank == 0 {
		return 0, 0, errors.New("kernels: at least one factor must not be nil")
	}
	if len(index)%len(factors) != 0 {
		return 0, 0, fmt.Errorf("kernels: index has length %d, but must hold %d indices for each cell", len(index), len(factors))
	}
	return rank, len(index) / len(factors), nil
}

// checkWeighted is checkModel for cells that may have weights.
func checkWeighted(factors []*mat.Dense, index []int32, roots []float32) (rank, cells int, err error) {
	rank, cells, err = checkModel(factors, index)
	if err == nil && roots != nil && len(roots) != cells {
		err = lengthError("roots", roots, cells)
	}
	return rank, cells, err
}

// checkLike checks that each matrix in list is nil or has its factor's shape.
func checkLike(name string, list, factors []*mat.Dense) error {
	if len(list) != len(factors) {
		return fmt.Errorf("kernels: %s has %d matrices, but there are %d factors", name, len(list), len(factors))
	}
	for k, m := range list {
		if m == nil {
			continue
		}
		if factors[k] == nil {
			return fmt.Errorf("kernels: %s[%d] must be nil, as its factor is", name, k)
		}
		if !isSound(m) {
			return unsoundError(name, k, m)
		}
		rows, columns := m.Dims()
		if side, rank := factors[k].Dims(); rows != side || columns != rank {
			return fmt.Errorf("kernels: %s[%d] is %d×%d, but its factor is %d×%d", name, k, rows, columns, side, rank)
		}
	}
	return nil
}

func checkIndex(factors []*mat.Dense, index []int32) error {
	for k, f := range factors {
		if f == nil {
			continue
		}
		side, _ := f.Dims()
		for at := k; at < len(index); at += len(factors) {
			if i := int(index[at]); i < 0 || i >= side {
				return fmt.Errorf("kernels: cell %d has index %d in mode %d, outside 0 to %d", at/len(factors), i, k, side-1)
			}
		}
	}
	return nil
}

// isSound reports whether every row of m lies inside its data. SetRawMatrix
// accepts any header, and the assembly trusts this check.
func isSound(m *mat.Dense) bool {
	raw := m.RawMatrix()
	if raw.Rows < 1 || raw.Cols < 1 || raw.Stride < raw.Cols || len(raw.Data) < raw.Cols {
		return false
	}
	overflow, lastRow := bits.Mul(uint(raw.Rows-1), uint(raw.Stride))
	return overflow == 0 && lastRow <= uint(len(raw.Data)-raw.Cols)
}

// isSquare reports whether a holds exactly n×n numbers, for a positive n.
func isSquare(a []float64, n int) bool {
	overflow, size := bits.Mul(uint(n), uint(n))
	return n > 0 && overflow == 0 && size == uint(len(a))
}

func unsoundError(name string, k int, m *mat.Dense) error {
	raw := m.RawMatrix()
	return fmt.Errorf("kernels: %s[%d] is empty or malformed: %d×%d with stride %d on %d numbers",
		name, k, raw.Rows, raw.Cols, raw.Stride, len(raw.Data))
}

func lengthError[T any](name string, s []T, want int) error {
	return fmt.Errorf("kernels: %s has length %d, but must have length %d", name, len(s), want)
}
