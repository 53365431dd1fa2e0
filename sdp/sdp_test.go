package sdp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
)

type spectrum func(l int, rng *rand.Rand) float64

func level(int, *rand.Rand) float64 { return 1 }

// decaying is the spectrum of a slice of the paper's order-4 test tensor.
func decaying(l int, rng *rand.Rand) float64 {
	return 1e-5 * rng.NormFloat64() * rng.NormFloat64() / float64((l+1)*(l+1))
}

func tenfold(l int, _ *rand.Rand) float64 { return math.Pow(10, -float64(l)) }

type instance struct {
	rows, cols, rank int
	known            float64
	weight           spectrum
	noise            float64 // relative to the RMS entry
}

func (c instance) String() string {
	return fmt.Sprintf("%dx%d/r=%d/known=%g/noise=%g", c.rows, c.cols, c.rank, c.known, c.noise)
}

func (c instance) draw(seed uint64) (truth, observed *mat.Dense) {
	rng := rand.New(rand.NewPCG(seed, 1))
	weights := make([]float64, c.rank)
	for l := range weights {
		weights[l] = c.weight(l, rng)
	}
	truth, observed = &mat.Dense{}, &mat.Dense{}
	truth.Mul(dense.ScaledColumns(dense.Gaussian(c.rows, c.rank, rng), weights), dense.Gaussian(c.rank, c.cols, rng))
	deviation := c.noise * truth.Norm(2) / math.Sqrt(float64(c.rows*c.cols))
	observed.Apply(func(i, j int, x float64) float64 {
		if rng.Float64() >= c.known && i+j > 0 {
			return math.NaN()
		}
		return x + deviation*rng.NormFloat64()
	}, truth)
	return truth, observed
}

func distance(got, want *mat.Dense) float64 {
	var d mat.Dense
	d.Sub(got, want)
	return d.Norm(2) / want.Norm(2)
}

func singularValues(a *mat.Dense) []float64 {
	var svd mat.SVD
	svd.Factorize(a, mat.SVDNone)
	return svd.Values(nil)
}

// audit recomputes the three figures of a result from X and Dual alone.
func audit(t *testing.T, observed *mat.Dense, noise float64, r *Result) {
	t.Helper()
	var size, misfit, bound float64
	for i := range observed.RawMatrix().Rows {
		for j, m := range observed.RawRowView(i) {
			if !math.IsNaN(m) {
				size, misfit, bound = math.Hypot(size, m), math.Hypot(misfit, r.X.At(i, j)-m), bound+r.Dual.At(i, j)*m
			} else if r.Dual.At(i, j) != 0 {
				t.Fatalf("the dual is %v at gap (%d, %d)", r.Dual.At(i, j), i, j)
			}
		}
	}
	bound -= noise * size * r.Dual.Norm(2)
	nuclear := floats.Sum(singularValues(r.X))
	if primal := max(0, misfit/size-noise); !(math.Abs(primal-r.PrimalResidual) <= 1e-12) {
		t.Errorf("the primal residual is %.3e, not %.3e", primal, r.PrimalResidual)
	}
	if excess := singularValues(r.Dual)[0] - 1; !(excess <= r.DualResidual+1e-9) {
		t.Errorf("the dual's norm is 1%+.3e, over its bound %.3e", excess, r.DualResidual)
	}
	if gap := math.Abs(nuclear-bound) / max(nuclear, math.Abs(bound)); !(math.Abs(gap-r.Gap) <= 1e-12) {
		t.Errorf("the gap is %.3e, not %.3e", gap, r.Gap)
	}
}

func solve(t *testing.T, observed *mat.Dense, s Settings) *Result {
	t.Helper()
	r, err := Complete(t.Context(), observed, &s)
	if err != nil {
		t.Fatal(err)
	}
	tol := s.Tol
	if tol == 0 {
		tol = 1e-8
	}
	if worst := max(r.PrimalResidual, r.DualResidual, r.Gap); r.Status != Solved || !(worst <= tol) {
		t.Errorf("%s after %d iterations, at %.1e", r.Status, r.Iterations, worst)
	}
	audit(t, observed, s.Noise, r)
	return r
}

func trials(count uint64) uint64 {
	if testing.Short() {
		return (count + 3) / 4
	}
	return count
}

// The limits on iterations guard the adaptive step and the acceleration.
func TestRecoversLowRank(t *testing.T) {
	for _, c := range []struct {
		instance
		iterations int
	}{
		{instance{100, 100, 5, 0.5, level, 0}, 60},
		{instance{100, 100, 10, 0.6, level, 0}, 60},
		{instance{100, 100, 5, 0.6, decaying, 0}, 150},
		{instance{100, 100, 10, 0.6, decaying, 0}, 200},
		{instance{100, 100, 15, 0.7, decaying, 0}, 200},
		{instance{60, 60, 7, 0.8, tenfold, 0}, 200},
		{instance{30, 150, 2, 0.7, decaying, 0}, 150},
		{instance{150, 30, 2, 0.98, decaying, 0}, 100},
	} {
		t.Run(c.String(), func(t *testing.T) {
			for seed := range trials(3) {
				truth, observed := c.draw(seed)
				r := solve(t, observed, Settings{MaxIterations: c.iterations})
				if d := distance(r.X, truth); !(d <= 1e-7) || r.Rank < c.rank {
					t.Errorf("seed %d: off by %.1e at rank %d", seed, d, r.Rank)
				}
			}
		})
	}
}

func TestAnyScale(t *testing.T) {
	truth, observed := instance{40, 30, 2, 0.7, level, 0}.draw(0)
	for _, scale := range []float64{1e-200, 1e200} {
		var want, scaled mat.Dense
		want.Scale(scale, truth)
		scaled.Scale(scale, observed)
		if d := distance(solve(t, &scaled, Settings{Tol: 1e-12}).X, &want); !(d <= 1e-11) {
			t.Errorf("scale %g: off by %.1e", scale, d)
		}
	}
}

func TestNoiseTolerance(t *testing.T) {
	for _, noise := range []float64{1e-6, 1e-3, 0.1} {
		truth, observed := instance{60, 60, 3, 0.6, level, noise}.draw(1)
		loose, tight := solve(t, observed, Settings{Noise: noise}), solve(t, observed, Settings{})
		if d := distance(loose.X, truth); !(d <= noise) || d >= distance(tight.X, truth) || loose.Rank >= tight.Rank {
			t.Errorf("noise %g: off by %.1e at rank %d; an exact fit by %.1e at rank %d", noise, d, loose.Rank, distance(tight.X, truth), tight.Rank)
		}
	}
}

// Whatever the shape and the pattern, and whether or not the planted matrix is
// the minimiser, the certificate must hold.
func TestCertificateOnArbitraryProblems(t *testing.T) {
	for seed := range trials(120) {
		rng := rand.New(rand.NewPCG(seed, 2))
		known := []float64{0.1, 0.3, 0.6, 0.9, 1}[rng.IntN(5)]
		noise := []float64{0, 0, 0.01, 0.5}[rng.IntN(4)]
		c := instance{1 + rng.IntN(30), 1 + rng.IntN(30), 1 + rng.IntN(12), known, []spectrum{level, decaying}[rng.IntN(2)], 0}
		t.Run(c.String(), func(t *testing.T) {
			_, observed := c.draw(seed)
			solve(t, observed, Settings{Noise: noise})
		})
	}
}

// The nuclear norm of [1 2; 2 x] is least at x = 1, not at the 4 of rank one.
func TestKnownMinimiser(t *testing.T) {
	r := solve(t, mat.NewDense(2, 2, []float64{1, 2, 2, math.NaN()}), Settings{})
	if x := r.X.At(1, 1); math.Abs(x-1) > 1e-6 || r.Rank != 2 {
		t.Errorf("x is %v at rank %d", x, r.Rank)
	}
}

func TestZeroFits(t *testing.T) {
	for value, noise := range map[float64]float64{0: 0, 3: 1} {
		r, err := Complete(t.Context(), mat.NewDense(1, 2, []float64{value, math.NaN()}), &Settings{Noise: noise})
		if err != nil || r.Status != Solved || r.X.Norm(2) != 0 {
			t.Errorf("got %+v, %v", r, err)
		}
	}
}

func TestIterationLimit(t *testing.T) {
	_, observed := instance{60, 60, 5, 0.6, decaying, 0}.draw(0)
	for _, limit := range []int{1, 2, 7, 15} {
		r, err := Complete(t.Context(), observed, &Settings{MaxIterations: limit})
		if err != nil || r.Status != IterationLimit || r.Iterations != limit {
			t.Fatalf("got %+v, %v", r, err)
		}
		audit(t, observed, 0, r)
	}
}

func TestCancellation(t *testing.T) {
	_, observed := instance{60, 60, 5, 0.6, level, 0}.draw(0)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	r, err := Complete(ctx, observed, nil)
	if !errors.Is(err, context.Canceled) || r.Status != Canceled || r.Iterations != 1 || r.X == nil {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestSameBytesOnAnyNumberOfCores(t *testing.T) {
	_, observed := instance{260, 200, 5, 0.5, level, 0}.draw(0)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var results []*Result
	for _, cores := range []int{1, 4} {
		runtime.GOMAXPROCS(cores)
		r, err := Complete(t.Context(), observed, &Settings{MaxIterations: 6})
		if err != nil {
			t.Fatal(err)
		}
		results = append(results, r)
	}
	if !mat.Equal(results[0].X, results[1].X) || !mat.Equal(results[0].Dual, results[1].Dual) {
		t.Error("the results differ")
	}
}

func TestBadInput(t *testing.T) {
	one := func(x float64) *mat.Dense { return mat.NewDense(1, 1, []float64{x}) }
	for want, c := range map[string]struct {
		observed *mat.Dense
		settings Settings
	}{
		"is empty":             {nil, Settings{}},
		"entry (0, 0) is -Inf": {one(math.Inf(-1)), Settings{}},
		"every entry is NaN":   {one(math.NaN()), Settings{}},
		"Tol is NaN":           {one(1), Settings{Tol: math.NaN()}},
		"Noise is -1":          {one(1), Settings{Noise: -1}},
		"MaxIterations is -1":  {one(1), Settings{MaxIterations: -1}},
	} {
		if _, err := Complete(t.Context(), c.observed, &c.settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkComplete(b *testing.B) {
	for _, c := range []instance{
		{100, 100, 5, 0.5, level, 0},
		{100, 100, 10, 0.6, level, 0},
		{100, 100, 15, 0.7, decaying, 0},
		{145, 145, 145, 0.7, decaying, 0.02},
		{400, 400, 20, 0.5, level, 0},
	} {
		b.Run(c.String(), func(b *testing.B) {
			_, observed := c.draw(0)
			b.ReportAllocs()
			for b.Loop() {
				p, err := newProblem(observed, c.noise)
				if err != nil {
					b.Fatal(err)
				}
				s := newSolver(p, Settings{Tol: 1e-8, MaxIterations: 10_000})
				r, err := s.run(b.Context())
				if err != nil || r.Status != Solved {
					b.Fatal(r, err)
				}
				b.ReportMetric(float64(r.Iterations), "iterations")
				b.ReportMetric(s.shrinker.flops/1e6, "Mflop")
			}
		})
	}
}
