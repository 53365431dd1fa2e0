package khatrirao

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/tensor"
)

// Solve is censored least squares. It returns the n×r factor c that best fits
//
//	values[p] ≈ Σₗ a[i,l]·b[j,l]·c[k,l]   for each cell p = (i, j, k).
//
// A NaN value is a gap. Each row of c is a problem of its own, solved by QR;
// rows that are known at the same pairs (i, j), as whole fibres are, share one
// factorisation. Where the cells do not determine a row, Solve takes the one
// whose components have the least norm: zero for an index with no entry.
func Solve(a, b *mat.Dense, n int, cells tensor.Cells, values []float64) (*mat.Dense, error) {
	n1, n2, rank, err := check(a, b)
	if err != nil {
		return nil, err
	}
	if err := checkEntries(tensor.Shape{n1, n2, n}, cells, values); err != nil {
		return nil, err
	}
	a, normsA := dense.UnitColumns(a)
	b, normsB := dense.UnitColumns(b)
	known := entriesByIndex(n, cells, values)
	groups := groupByPattern(known)
	c := mat.NewDense(n, rank, nil)
	err = parallel.For(0, len(groups), func(_, g int) error { return solveGroup(c, a, b, known, groups[g]) })
	if err != nil {
		return nil, err
	}
	for k := range n {
		row := c.RawRowView(k)
		for l := range row {
			if normsA[l] == 0 || normsB[l] == 0 {
				row[l] = 0
			} else {
				row[l] = row[l] / normsA[l] / normsB[l]
			}
		}
	}
	if _, err := dense.Largest(c); err != nil {
		return nil, fmt.Errorf("khatrirao: the solution overflows, so scale the values down: %w", err)
	}
	return c, nil
}

func checkEntries(shape tensor.Shape, cells tensor.Cells, values []float64) error {
	if n := shape[2]; n < 1 || n > math.MaxInt32 {
		return fmt.Errorf("khatrirao: the third side is %d; it must be from 1 to %d", n, math.MaxInt32)
	}
	if err := cells.Validate(shape); err != nil {
		return fmt.Errorf("khatrirao: %w", err)
	}
	if cells.Len() != len(values) {
		return fmt.Errorf("khatrirao: %d cells have %d values", cells.Len(), len(values))
	}
	for p, value := range values {
		if math.IsInf(value, 0) {
			return fmt.Errorf("khatrirao: cell %v is %v; use NaN for a gap", cells.At(p), value)
		}
	}
	return nil
}

type entry struct {
	i, j  int32
	value float64
}

// entriesByIndex returns the known entries of each slice, sorted by (i, j).
func entriesByIndex(n int, cells tensor.Cells, values []float64) [][]entry {
	counts := make([]int, n)
	for p := range values {
		counts[cells.Index[3*p+2]]++
	}
	known, store := make([][]entry, n), make([]entry, len(values))
	for k, count := range counts {
		known[k], store = store[:0:count], store[count:]
	}
	for p, value := range values {
		if cell := cells.Index[3*p:]; !math.IsNaN(value) {
			known[cell[2]] = append(known[cell[2]], entry{cell[0], cell[1], value})
		}
	}
	for _, entries := range known {
		slices.SortFunc(entries, func(x, y entry) int { return cmp.Or(int(x.i-y.i), int(x.j-y.j)) })
	}
	return known
}

// groupByPattern gathers the indices that are known at the same pairs, and
// leaves out those with no entry.
func groupByPattern(known [][]entry) (groups [][]int) {
	seen := map[string]int{}
	var key []byte
	for k, entries := range known {
		if len(entries) == 0 {
			continue
		}
		key = key[:0]
		for _, e := range entries {
			key = binary.LittleEndian.AppendUint64(key, uint64(e.i)<<32|uint64(e.j))
		}
		g, ok := seen[string(key)]
		if !ok {
			g, groups = len(groups), append(groups, nil)
			seen[string(key)] = g
		}
		groups[g] = append(groups[g], k)
	}
	return groups
}

// solveGroup sets the rows of c that group lists.
func solveGroup(c, a, b *mat.Dense, known [][]entry, group []int) error {
	pattern := known[group[0]]
	design := mat.NewDense(len(pattern), c.RawMatrix().Cols, nil)
	for p, e := range pattern {
		floats.MulTo(design.RawRowView(p), a.RawRowView(int(e.i)), b.RawRowView(int(e.j)))
	}
	rhs := mat.NewDense(len(pattern), len(group), nil)
	for column, k := range group {
		for p, e := range known[k] {
			rhs.Set(p, column, e.value)
		}
	}
	x, _, err := blas.LeastSquares(design, rhs)
	if err != nil {
		return fmt.Errorf("khatrirao: index %d: %w", group[0], err)
	}
	for column, k := range group {
		mat.Col(c.RawRowView(k), column, x)
	}
	return nil
}
