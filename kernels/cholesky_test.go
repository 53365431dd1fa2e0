package kernels

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// definite returns scale·(ZᵀZ + ridge·I) for a Gaussian Z with the given number of rows.
func definite(rank, rows int, ridge, scale float64) []float64 {
	rng := rand.New(rand.NewPCG(uint64(rank), 1))
	g, z := plain(rank*rank), plain(rank)
	for range rows {
		for l := range z {
			z[l] = rng.NormFloat64()
		}
		for i := range z {
			floats.AddScaled(g[i*rank:(i+1)*rank], z[i], z)
		}
	}
	for i := range rank {
		g[i*rank+i] += ridge
	}
	floats.Scale(scale, g)
	return g
}

func times(g, x []float64) []float64 {
	y := plain(len(x))
	for i := range y {
		y[i] = floats.Dot(g[i*len(x):(i+1)*len(x)], x)
	}
	return y
}

// solved factorizes and solves in memory from numbers.
func solved(t *testing.T, g, b []float64, numbers func(int) []float64) (factor, x []float64) {
	t.Helper()
	factor, x = numbers(len(g)), numbers(len(b))
	copy(factor, g)
	copy(x, b)
	if !Factorize(factor, len(b)) {
		t.Fatalf("rank %d: a positive definite matrix was refused", len(b))
	}
	Solve(factor, x)
	return factor, x
}

func ramp(n int) []float64 { return floats.Span(plain(n+1), -1, 2)[:n] }

func TestSolveFindsThePlantedSolution(t *testing.T) {
	atLevels(t, func(t *testing.T) {
		for rank := 1; rank <= 101; rank += 1 + rank/36*12 {
			g, want := definite(rank, rank, float64(rank), 1), ramp(rank)
			factor, x := solved(t, g, times(g, want), plain)
			requireClose(t, fmt.Sprint("solution at rank ", rank), x, want)
			portableFactorize(g, rank)
			requireClose(t, fmt.Sprint("factor against portable at rank ", rank), factor, g)
		}
	})
}

// A fit of polynomials solves for all of its coefficients at once.
func TestSolveTakesSystemsBeyondTheHighestRank(t *testing.T) {
	const size = 1031
	// The inverse of the matrix min(i, j) + 1 takes second differences.
	g, want := make([]float64, size*size), make([]float64, size)
	for at := range g {
		g[at] = float64(min(at/size, at%size) + 1)
	}
	want[499], want[500], want[501] = -1, 2, -1
	atLevels(t, func(t *testing.T) {
		factor, x := slices.Clone(g), make([]float64, size)
		if x[500] = 1; !Factorize(factor, size) {
			t.Fatal("the matrix was refused")
		}
		if Solve(factor, x); !floats.EqualApprox(x, want, 1e-9) {
			t.Errorf("the solution is off by %g", floats.Distance(x, want, 2))
		}
	})
}

// requireInverse inverts into x, and checks that the result is symmetric and undoes g.
func requireInverse(t *testing.T, g, factor, x []float64, rank int) {
	t.Helper()
	fill(x, math.NaN())
	Invert(factor, x, rank)
	inverse := mat.NewDense(rank, rank, x)
	if !mat.Equal(inverse, inverse.T()) {
		t.Fatalf("rank %d: the inverse is not symmetric", rank)
	}
	for i := range rank {
		unit := plain(rank)
		unit[i] = 1
		requireClose(t, fmt.Sprintf("column %d of the product at rank %d", i, rank), times(g, inverse.RawRowView(i)), unit)
	}
}

func TestInverseUndoesTheMatrixAtAnyScale(t *testing.T) {
	atLevels(t, func(t *testing.T) {
		for rank := 1; rank <= 140; rank += 1 + rank/66*12 {
			g := definite(rank, rank, 1, []float64{1e-280, 1, 1e280}[rank%3])
			factor, _ := solved(t, g, plain(rank), plain)
			before, got, twin := slices.Clone(factor), plain(len(g)), plain(len(g))
			requireInverse(t, g, factor, got, rank)
			if !slices.Equal(factor, before) {
				t.Fatalf("rank %d: the factorization changed", rank)
			}
			portableInvert(factor, twin, rank)
			if !(floats.Distance(got, twin, 1) < 1e-13*floats.Norm(twin, 1)) {
				t.Fatalf("rank %d: the inverse differs from the portable one", rank)
			}
		}
	})
}

func TestSolveIsBackwardStableAtAnyScale(t *testing.T) {
	atLevels(t, func(t *testing.T) {
		for _, rank := range []int{3, 10, 29} {
			for _, scale := range []float64{1e-280, 1, 1e280} {
				g := definite(rank, rank/2, 1e-11, scale)
				b := times(g, ramp(rank))
				_, x := solved(t, g, b, plain)
				residual := floats.Distance(times(g, x), b, 1) / floats.Norm(b, 1)
				if !(residual < 1e-14) {
					t.Errorf("rank %d, scale %g: residual %g", rank, scale, residual)
				}
			}
		}
	})
}

func TestFactorizeRefusesWhatIsNotDefinite(t *testing.T) {
	atLevels(t, func(t *testing.T) {
		for _, rank := range []int{1, 4, 9, 19} {
			good := definite(rank, rank, 1, 1)
			for at := range good {
				i, j := at/rank, at%rank
				bad := []float64{math.NaN(), math.Inf(1), math.Inf(-1), -1e6}
				if i == j {
					bad = append(bad, 0)
				}
				for _, v := range bad {
					g := slices.Clone(good)
					g[i*rank+j], g[j*rank+i] = v, v
					if Factorize(g, rank) {
						t.Fatalf("rank %d: accepted %v at (%d, %d)", rank, v, i, j)
					}
				}
			}
		}
	})
}

func TestCholeskyRefusesWrongLengths(t *testing.T) {
	for _, rank := range []int{-2, 0, 1, 3, math.MaxInt/2 + 3} {
		if Factorize([]float64{1, 0, 0, 1}, rank) {
			t.Errorf("four numbers were accepted at rank %d", rank)
		}
	}
	for _, s := range [][3]int{{4, 3, 2}, {4, 5, 2}, {3, 4, 2}, {4, 4, 3}, {4, 4, -2}, {0, 1, 0}} {
		inverse := plain(s[1])
		Invert(slices.Repeat([]float64{1}, s[0]), inverse, s[2])
		if floats.Count(math.IsNaN, inverse) != len(inverse) {
			t.Errorf("lengths and rank %v gave %v, want NaN", s, inverse)
		}
	}
	rhs := plain(3)
	Solve(plain(8), rhs)
	Solve(nil, nil)
	if !math.IsNaN(rhs[0]) || !math.IsNaN(rhs[2]) {
		t.Errorf("a short factor gave %v, want NaN", rhs)
	}
}

// At the extreme scales the determinant itself is no float.
func TestLogDetIsThatOfGonum(t *testing.T) {
	atLevels(t, func(t *testing.T) {
		for _, rank := range []int{1, 2, 7, 8, 33} {
			unscaled, _ := mat.LogDet(mat.NewDense(rank, rank, definite(rank, rank, 1, 1)))
			for _, scale := range []float64{1e-100, 1, 1e100} {
				factor, _ := solved(t, definite(rank, rank, 1, scale), ramp(rank), plain)
				if got, want := LogDet(factor, rank), unscaled+float64(rank)*math.Log(scale); !(math.Abs(got-want) < 1e-9) {
					t.Errorf("rank %d, scale %g: got %g, want %g", rank, scale, got, want)
				}
			}
		}
	})
	if got := LogDet(plain(5), 2); !math.IsNaN(got) {
		t.Errorf("a factor of the wrong length gives %g", got)
	}
}
