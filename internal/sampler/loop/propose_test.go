package loop

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
)

// scatteredCovariance returns that of a rough process at random points of a square.
func scatteredCovariance(rng *rand.Rand, count int) *mat.Dense {
	points, covariance := make([][]float64, count), mat.NewDense(count, count, nil)
	for c := range points {
		points[c] = []float64{rng.Float64(), rng.Float64()}
	}
	covariance.Apply(func(a, b int, _ float64) float64 { return math.Exp(-2 * floats.Distance(points[a], points[b], 2)) }, covariance)
	return covariance
}

// conditional returns K − K·ₛ(Kₛₛ + noise·I)⁻¹Kₛ· for the candidates s that have been seen.
func conditional(t *testing.T, covariance *mat.Dense, noise float64, seen []int) *mat.Dense {
	t.Helper()
	rows, block := mat.NewDense(len(seen), covariance.RawMatrix().Cols, nil), mat.NewDense(len(seen), len(seen), nil)
	for a, c := range seen {
		rows.SetRow(a, covariance.RawRowView(c))
		for b, other := range seen {
			block.Set(a, b, covariance.At(c, other))
		}
		block.Set(a, a, block.At(a, a)+noise)
	}
	var solved, left mat.Dense
	if err := solved.Solve(block, rows); err != nil {
		t.Fatal(err)
	}
	left.Mul(rows.T(), &solved)
	left.Sub(covariance, &left)
	return &left
}

func TestARemainderIsTheConditionalCovariance(t *testing.T) {
	const count, picks = 30, 12
	for seed, noise := range []float64{0, 1e-4, 0.3} {
		rng := rand.New(rand.NewPCG(uint64(seed), 1))
		covariance, order := scatteredCovariance(rng, count), rng.Perm(count)
		got, left := mat.DenseCopyOf(covariance), newRemainder(mat.DenseCopyOf(covariance), noise)
		for at, c := range order[:picks] {
			column := mat.NewVecDense(count, left.observe(c))
			got.RankOne(got, -1, column, column)
			want := conditional(t, covariance, noise, order[:at+1])
			if !mat.EqualApprox(got, want, 1e-9) || !mat.EqualApprox(mat.NewDiagDense(count, left.variances), want.DiagView(), 1e-9) {
				t.Fatalf("noise %g: what is left after %d values is wrong", noise, at+1)
			}
		}
	}
}

func TestEachPickTakesMostFromTheVarianceThatIsLeft(t *testing.T) {
	const count, picks, noise = 24, 6, 0.01
	for seed := range uint64(5) {
		rng := rand.New(rand.NewPCG(seed, 1))
		covariance, pool, doubts, shares := scatteredCovariance(rng, count), tensor.Cells{Order: 1}, make([]float64, count), make([]float64, count)
		for c := range count {
			// A third of the candidates may not be picked, and half stand for nothing.
			pool.Index, doubts[c], shares[c] = append(pool.Index, int32(c)), float64(c%3), float64(c%2)*rng.Float64()
		}
		var want []int
		for pick, got := range together(pool, doubts, shares, mat.DenseCopyOf(covariance), noise, picks).Index {
			totals := slices.Repeat([]float64{math.Inf(1)}, count)
			for c := range totals {
				if doubts[c] > 0 && !slices.Contains(want, c) {
					totals[c] = mat.Trace(product(mat.NewDiagDense(count, shares), conditional(t, covariance, noise, append(want, c))))
				}
			}
			if want = append(want, floats.MinIdx(totals)); int(got) != want[pick] {
				t.Fatalf("seed %d: pick %d is %d, but the best are %v", seed, pick, got, want)
			}
		}
		if len(want) != picks {
			t.Errorf("seed %d: %d picks of %d", seed, len(want), picks)
		}
	}
}

func product(a, b mat.Matrix) *mat.Dense {
	var c mat.Dense
	c.Mul(a, b)
	return &c
}
