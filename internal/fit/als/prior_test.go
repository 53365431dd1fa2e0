package als

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// weighted returns a small problem with uneven weights, and priors of which the
// second is ordered.
func weighted(nonNeg []int) (*Problem, *Factors, Penalty) {
	const rank = 2
	p, f := near(planted.New(planted.Spec{Shape: tensor.Shape{4, 7, 3}, Rank: rank, Seed: 6, Noise: 0.3}), 40, 0, nonNeg)
	rng, roots := rand.New(rand.NewPCG(1, 1)), make([]float32, p.Len())
	for c := range roots {
		roots[c] = 0.5 + rng.Float32()
	}
	p.Weigh(roots)
	var penalty Penalty
	for range p.Shape {
		penalty = append(penalty, &Prior{Mean: []float64{0.3, -0.2}, Precision: []float64{1, 2}})
	}
	penalty[1].Keep, penalty[1].Stiffness = mat.NewDense(7, rank, nil), mat.NewDense(7, rank, nil)
	for i := range 7 {
		penalty[1].Keep.SetRow(i, []float64{0.9 * float64(min(i, 1)), 0.4 * float64(min(i, 1))})
		penalty[1].Stiffness.SetRow(i, []float64{1 + rng.Float64(), 3})
	}
	return p, f, penalty
}

// normalEquations writes out, for all variables, the weighted Jacobian's Gram
// matrix plus the priors' precision, and minus half the objective's gradient.
func normalEquations(p *Problem, f *Factors, penalty Penalty) (h *mat.SymDense, descent *mat.VecDense, first []int) {
	h, descent, first = mat.NewSymDense(len(f.Data), nil), mat.NewVecDense(len(f.Data), nil), []int{0}
	for _, side := range p.Shape {
		first = append(first, first[len(first)-1]+side*f.Rank)
	}
	add := func(row *mat.VecDense, weight, residual float64) {
		h.SymRankOne(h, weight, row)
		descent.AddScaledVec(descent, weight*residual, row)
	}
	e := p.Entries()
	for c, residual := range e.Values {
		row := mat.NewVecDense(len(f.Data), nil)
		for l := range f.Rank {
			product := 1.0
			for k, i := range e.Cells.At(c) {
				product *= f.Modes[k].At(int(i), l)
			}
			residual -= product
			for k, i := range e.Cells.At(c) {
				row.SetVec(first[k]+int(i)*f.Rank+l, product/f.Modes[k].At(int(i), l))
			}
		}
		add(row, math.Pow(float64(p.modes[0].roots[c]), 2), residual)
	}
	for k, prior := range penalty {
		for at := first[k]; at < first[k+1]; at++ {
			i, l, row := (at-first[k])/f.Rank, at%f.Rank, mat.NewVecDense(len(f.Data), nil)
			row.SetVec(at, 1)
			weight, distance := prior.Precision[l], f.Data[at]-prior.Mean[l]
			if prior.Keep != nil {
				if weight = prior.Stiffness.At(i, l); i > 0 {
					row.SetVec(at-f.Rank, -prior.Keep.At(i, l))
					distance -= prior.Keep.At(i, l) * (f.Data[at-f.Rank] - prior.Mean[l])
				}
			}
			add(row, weight, -distance)
		}
	}
	return h, descent, first
}

func TestSolveModeGivesTheDensePosterior(t *testing.T) {
	for k := range 3 {
		p, f, penalty := weighted(nil)
		h, _, first := normalEquations(p, f, penalty)
		block := h.SliceSym(first[k], first[k+1])
		var want mat.Dense
		if err := want.Inverse(block); err != nil {
			t.Fatal(err)
		}
		rows := 0
		logDet, err := p.SolveMode(t.Context(), f.Modes, k, penalty[k], func(_, i int, _, covariance, lagged []float64) {
			if rows++; !mat.EqualApprox(mat.NewDense(2, 2, covariance), want.Slice(2*i, 2*i+2, 2*i, 2*i+2), 1e-9) {
				t.Errorf("mode %d, row %d has the covariance %v", k, i, covariance)
			}
			for l := 0; l < 2 && k == 1 && i > 0; l++ {
				if math.Abs(lagged[l]-want.At(2*i+l, 2*i-2+l)) > 1e-9 {
					t.Errorf("row %d has the covariances %v with the row before", i, lagged)
				}
			}
		})
		_, descent, _ := normalEquations(p, f, penalty)
		if wantDet, _ := mat.LogDet(block); err != nil || rows != p.Shape[k] || math.Abs(logDet-wantDet) > 1e-9 || mat.Norm(descent.SliceVec(first[k], first[k+1]), 2) > 1e-9 {
			t.Errorf("mode %d: %d rows, log det %g for %g, %v", k, rows, logDet, wantDet, err)
		}
	}
}

func TestAnOrderedModeUnderAConstraintIsOptimal(t *testing.T) {
	p, f, penalty := weighted([]int{1})
	for range 5 {
		if _, err := p.SolveMode(t.Context(), f.Modes, 1, penalty[1], nil); err != nil {
			t.Fatal(err)
		}
	}
	objective, data, bound := func() float64 { return p.Loss(f) + penalty.cost(f, nil) }, f.Modes[1].RawMatrix().Data, 0
	best := objective()
	for at, v := range data {
		for _, step := range []float64{-1e-4, 1e-4} {
			if data[at] = max(v+step, 0); v < 0 || objective() < best-1e-12 {
				t.Errorf("variable %d is better at %g than at %g", at, data[at], v)
			}
		}
		if data[at] = v; v == 0 {
			bound++
		}
	}
	if bound == 0 {
		t.Error("no variable is on its bound")
	}
}

func TestNewtonEndsWhereTheDenseGradientVanishes(t *testing.T) {
	p, f, penalty := weighted(nil)
	for n, step := p.Newton(f), 0; step < 200; step++ {
		if _, _, err := n.Step(t.Context(), penalty, 50); err != nil {
			t.Fatal(err)
		}
	}
	if _, descent, _ := normalEquations(p, f, penalty); mat.Norm(descent, 2) > 1e-4 {
		t.Errorf("the gradient has the norm %g", mat.Norm(descent, 2))
	}
}

func TestDrawsHaveTheDenseCovariance(t *testing.T) {
	const count, noise = 1500, 0.1
	p, f, penalty := weighted(nil)
	penalty[1].Keep, penalty[1].Stiffness = nil, nil
	h, _, _ := normalEquations(p, f, penalty)
	var want mat.Dense
	d, err := p.Drawer(t.Context(), f, penalty, nil)
	if err != nil || want.Inverse(h) != nil {
		t.Fatal(err)
	}
	rng, squares := rand.New(rand.NewPCG(2, 2)), make([]float64, len(f.Data))
	for range count {
		draw := NewFactors(p.Shape, f.Rank)
		for at := range draw.Data {
			draw.Data[at] = noise * rng.NormFloat64() / math.Sqrt(penalty[0].Precision[at%f.Rank])
		}
		if err := d.Draw(t.Context(), draw, penalty, noise, 100, rng.Uint64()); err != nil {
			t.Fatal(err)
		}
		for at, v := range draw.Data {
			squares[at] += v * v / count
		}
	}
	for at, square := range squares {
		if ratio := square / (noise * noise * want.At(at, at)); ratio < 0.85 || ratio > 1.25 {
			t.Errorf("variable %d has %.2f times its variance", at, ratio)
		}
	}
}
