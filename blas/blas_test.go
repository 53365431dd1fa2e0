package blas_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
)

// gaussian returns a view whose padding is NaN, so that a wrong stride shows.
func gaussian(m, n int, seed uint64) *mat.Dense {
	rng := rand.New(rand.NewPCG(seed, uint64(m*n)))
	a := mat.NewDense(m, n+1, nil)
	a.Apply(func(_, j int, _ float64) float64 {
		if j == n {
			return math.NaN()
		}
		return rng.NormFloat64()
	}, a)
	return a.Slice(0, m, 0, n).(*mat.Dense)
}

func product(factors ...mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Product(factors...)
	return &p
}

func scaled(f float64, a mat.Matrix) *mat.Dense {
	var s mat.Dense
	s.Scale(f, a)
	return &s
}

func lowRank(m, n, rank int) *mat.Dense { return product(gaussian(m, rank, 1), gaussian(rank, n, 2)) }

func diagonal(values []float64) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(len(values), values))
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func near(t *testing.T, what string, got, want mat.Matrix) {
	t.Helper()
	var d mat.Dense
	d.Sub(got, want)
	if e, size := mat.Norm(&d, 2), mat.Norm(want, 2); !(e <= 1e-11*size) {
		t.Errorf("%s is off by %.2g in %.2g", what, e, size)
	}
}

func orthonormal(t *testing.T, what string, q *mat.Dense) {
	t.Helper()
	_, n := q.Dims()
	near(t, what+"ᵀ"+what, product(q.T(), q), diagonal(slices.Repeat([]float64{1}, n)))
}

// forMatrices covers the tiny, the plain and the blocked route, with full
// rank, low rank, rank zero and extreme scales. The input must stay as it was.
func forMatrices(t *testing.T, check func(t *testing.T, a *mat.Dense, rank int)) {
	for _, size := range [][2]int{{1, 1}, {1, 5}, {5, 1}, {4, 4}, {40, 40}, {60, 25}, {25, 60}, {300, 12}, {7001, 5}, {5, 7001}} {
		m, n := size[0], size[1]
		full := min(m, n)
		for _, c := range []struct {
			name string
			a    *mat.Dense
			rank int
		}{
			{"full", gaussian(m, n, 0), full},
			{"low", lowRank(m, n, (full+1)/2), (full + 1) / 2},
			{"zero", mat.NewDense(m, n, nil), 0},
			{"huge", scaled(1e200, gaussian(m, n, 0)), full},
			{"minute", scaled(1e-200, gaussian(m, n, 0)), full},
		} {
			t.Run(fmt.Sprintf("%dx%d/%s", m, n, c.name), func(t *testing.T) {
				before := mat.DenseCopyOf(c.a)
				check(t, c.a, c.rank)
				if !mat.Equal(c.a, before) {
					t.Error("the input changed")
				}
			})
		}
	}
}

func TestMul(t *testing.T) {
	for _, size := range [][3]int{{1, 1, 1}, {3, 4, 5}, {30, 20, 10}, {901, 100, 95}, {95, 100, 901}, {31, 9001, 32}} {
		m, k, n := size[0], size[1], size[2]
		a, b := gaussian(m, k, 1), gaussian(k, n, 2)
		want := product(a, b)
		for _, left := range []mat.Matrix{a, mat.DenseCopyOf(a.T()).T()} {
			for _, right := range []mat.Matrix{b, mat.DenseCopyOf(b.T()).T()} {
				got, err := blas.Mul(left, right)
				must(t, err)
				near(t, fmt.Sprint("product ", size), got, want)
			}
		}
	}
	got, err := blas.Mul(mat.NewDiagDense(2, []float64{2, 3}), mat.NewVecDense(2, []float64{1, 1}))
	must(t, err)
	near(t, "product of other types", got, mat.NewVecDense(2, []float64{2, 3}))
}

func TestQR(t *testing.T) {
	forMatrices(t, func(t *testing.T, a *mat.Dense, _ int) {
		q, r, err := blas.QR(a)
		must(t, err)
		orthonormal(t, "q", q)
		near(t, "q·r", product(q, r), a)
		for i := range r.RawMatrix().Rows {
			if floats.Norm(r.RawRowView(i)[:i], 1) != 0 {
				t.Fatalf("row %d of r is not zero below the diagonal", i)
			}
		}
	})
}

func countAbove(values []float64, share float64) int {
	return floats.Count(func(x float64) bool { return x > share*values[0] }, values)
}

func falling(values []float64) bool {
	return slices.IsSorted(floats.ScaleTo(make([]float64, len(values)), -1, values))
}

func TestSVD(t *testing.T) {
	forMatrices(t, func(t *testing.T, a *mat.Dense, rank int) {
		u, s, v, err := blas.SVD(a)
		must(t, err)
		orthonormal(t, "u", u)
		orthonormal(t, "v", v)
		near(t, "u·s·vᵀ", product(u, diagonal(s), v.T()), a)
		if !falling(s) || countAbove(s, 1e-12) != rank {
			t.Errorf("singular values %v at rank %d", s, rank)
		}
	})
}

// TestPivotRows replays the choice with plain Gram–Schmidt on every row.
func TestPivotRows(t *testing.T) {
	forMatrices(t, func(t *testing.T, a *mat.Dense, rank int) {
		rows, size, err := blas.PivotRows(a)
		must(t, err)
		m, n := a.Dims()
		if len(slices.Compact(slices.Sorted(slices.Values(rows)))) != min(m, n) || countAbove(size, 1e-12) != rank {
			t.Fatalf("rows %v with sizes %v at rank %d", rows, size, rank)
		}
		rest := mat.DenseCopyOf(a)
		for k, chosen := range rows[:rank] {
			q := slices.Clone(rest.RawRowView(chosen))
			if norm := floats.Norm(q, 2); math.Abs(norm-size[k]) > 1e-9*norm {
				t.Fatalf("pivot %d has size %g, want %g", k, size[k], norm)
			}
			floats.Scale(1/size[k], q)
			for i := range m {
				row := rest.RawRowView(i)
				if floats.Norm(row, 2) > size[k]*(1+1e-7) {
					t.Fatalf("pivot %d is row %d, but row %d is farther", k, chosen, i)
				}
				floats.AddScaled(row, -floats.Dot(row, q), q)
			}
		}
	})
}

func TestPivotRowsFindsAFaintDirection(t *testing.T) {
	for _, m := range []int{6, 70, 3000} {
		a := lowRank(m, 10, 4)
		a.Set(m-2, 3, a.At(m-2, 3)+1e-11)
		rows, size, err := blas.PivotRows(a)
		must(t, err)
		if !slices.Contains(rows[:5], m-2) || countAbove(size, 1e-14) != 5 {
			t.Errorf("%d rows: pivots %v with sizes %v miss row %d", m, rows, size, m-2)
		}
	}
}

// The solution of least norm is the one in the row space of a.
func TestLeastSquares(t *testing.T) {
	forMatrices(t, func(t *testing.T, a *mat.Dense, rank int) {
		m, _ := a.Dims()
		unit := scaled(1/max(mat.Norm(a, 2), 1e-300), a)
		want := product(unit.T(), gaussian(m, 3, 3))
		b := product(a, want)
		var svd mat.SVD
		svd.Factorize(unit, mat.SVDThin)
		if 0 < rank && rank < m { // add what no x can fit
			var full mat.Dense
			svd.UTo(&full)
			u, noise := full.Slice(0, m, 0, rank), mat.DenseCopyOf(gaussian(m, 3, 4))
			noise.Sub(noise, product(u, product(u.T(), noise)))
			b.Add(b, scaled(mat.Norm(b, 2)/mat.Norm(noise, 2), noise))
		}
		x, got, err := blas.LeastSquares(a, b)
		must(t, err)
		near(t, "x", x, want)
		if got != rank {
			t.Errorf("rank %d, want %d", got, rank)
		}
	})
}

func TestEigenSym(t *testing.T) {
	for _, n := range []int{1, 4, 60} {
		g := lowRank(n, n, (n+3)/4)
		var a mat.Dense
		a.Add(g, g.T())
		values, vectors, err := blas.EigenSym(&a)
		must(t, err)
		orthonormal(t, "v", vectors)
		near(t, "v·λ·vᵀ", product(vectors, diagonal(values), vectors.T()), &a)
		if !falling(values) {
			t.Errorf("values %v do not fall", values)
		}
	}
}

func TestEigen(t *testing.T) {
	pairs := 0
	for _, n := range []int{1, 4, 30, 90} {
		a := scaled(1e200, gaussian(n, n, 5))
		values, vectors, err := blas.Eigen(a)
		must(t, err)
		blocks := mat.NewDense(n, n, nil)
		for j, value := range values {
			blocks.Set(j, j, real(value))
			if imag(value) > 0 {
				pairs++
				blocks.Set(j, j+1, imag(value))
				blocks.Set(j+1, j, -imag(value))
				if values[j+1] != cmplx.Conj(value) {
					t.Errorf("%v is followed by %v", value, values[j+1])
				}
			}
		}
		near(t, "a·v", product(a, vectors), product(vectors, blocks))
		if mat.Cond(vectors, 2) > 1e6 {
			t.Errorf("n=%d: the vectors are dependent", n)
		}
	}
	if pairs == 0 {
		t.Error("no complex pair was tested")
	}
}

func TestCholesky(t *testing.T) {
	for _, n := range []int{1, 5, 80} {
		for _, scale := range []float64{1, 1e-250, 1e250} {
			g := gaussian(n+3, n, 6)
			a := scaled(scale, product(g.T(), g))
			l, err := blas.Cholesky(a)
			must(t, err)
			near(t, "l·lᵀ", product(l, l.T()), a)
			if n > 1 && l.At(0, n-1) != 0 {
				t.Error("l is not lower triangular")
			}
		}
	}
}
