package dense

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"
)

// NormalOrder says how to put a sum of components in normal form. kept lists those
// that are not zero, by their falling weights, which are positive. Column l of
// factor k, over divisors[k][l], has norm 1 and a sum of at least 0, but in the
// mode signed, which carries the component's sign.
func NormalOrder(given []float64, factors []*mat.Dense, signed int) (weights []float64, kept []int, divisors [][]float64) {
	sizes := slices.Clone(given)
	for k, f := range factors {
		norms, sums := columnSizes(f)
		for l, norm := range norms {
			if k != signed && sums[l] < 0 {
				norms[l] = -norm
			}
			sizes[l] *= norms[l]
		}
		divisors = append(divisors, norms)
	}
	for l, size := range sizes {
		if size < 0 {
			sizes[l], divisors[signed][l] = -size, -divisors[signed][l]
		}
		if size != 0 {
			kept = append(kept, l)
		}
	}
	slices.SortStableFunc(kept, func(a, b int) int { return cmp.Compare(sizes[b], sizes[a]) })
	for _, l := range kept {
		weights = append(weights, sizes[l])
	}
	return weights, kept, divisors
}

// DividedColumns returns the given columns of a, each over its divisor.
func DividedColumns(a *mat.Dense, columns []int, divisors []float64) *mat.Dense {
	divided := mat.NewDense(a.RawMatrix().Rows, len(columns), nil)
	for i := range a.RawMatrix().Rows {
		from, row := a.RawRowView(i), divided.RawRowView(i)
		for to, l := range columns {
			row[to] = from[l] / divisors[l]
		}
	}
	return divided
}

// columnSizes returns the norm and the sum of each column, in one pass over
// the rows unless the squares leave the range of a float.
func columnSizes(f *mat.Dense) (norms, sums []float64) {
	raw := f.RawMatrix()
	norms, sums = make([]float64, raw.Cols), make([]float64, raw.Cols)
	for i := range raw.Rows {
		for l, v := range f.RawRowView(i) {
			norms[l] += v * v
			sums[l] += v
		}
	}
	for l, square := range norms {
		norms[l] = math.Sqrt(square)
		if square < 1e-280 || square > 1e280 {
			norms[l] = blas64.Nrm2(blas64.Vector{N: raw.Rows, Inc: raw.Stride, Data: raw.Data[l:]})
		}
	}
	return norms, sums
}
