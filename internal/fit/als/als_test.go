package als

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// near returns a problem on truth, and factors a little off its solution.
func near(truth *planted.Tensor, cells, threads int, nonNeg []int) (*Problem, *Factors) {
	p := New(truth.Entries(planted.Cells(truth.Shape(), cells, 1)), nil, threads, nonNeg)
	f, rng := p.Import(&truth.CP), rand.New(rand.NewPCG(1, 2))
	for i := range f.Data {
		f.Data[i] *= 1 + 0.2*rng.NormFloat64()
	}
	p.clip(f)
	return p, f
}

// sweeps and steps improve f under a plain ridge, and return the mean squared residual.
func sweeps(t testing.TB, p *Problem, f *Factors, count int, ridge float64) float64 {
	t.Helper()
	meanSquare, _, err := p.Descend(t.Context(), f, Effort{Sweeps: count}, func(float64) Penalty { return Ridge(f, ridge) })
	if err != nil {
		t.Fatal(err)
	}
	return meanSquare
}

func steps(t testing.TB, n *Newton, count, iterations int, ridge float64) float64 {
	t.Helper()
	for range count {
		if _, _, err := n.Step(t.Context(), Ridge(n.f, ridge), iterations); err != nil {
			t.Fatal(err)
		}
	}
	return n.p.Loss(n.f) / float64(n.p.Len())
}

func TestSolversRecoverAPlantedTensor(t *testing.T) {
	shape := tensor.Shape{12, 9, 1, 10, 7}
	for name, solve := range map[string]func(*Problem, *Factors){
		"ALS":    func(p *Problem, f *Factors) { sweeps(t, p, f, 60, 0) },
		"Newton": func(p *Problem, f *Factors) { steps(t, p.Newton(f), 60, 50, 0) },
		"diagonal": func(p *Problem, f *Factors) {
			n := p.Newton(f)
			n.blocks.whole = false
			steps(t, n, 60, 100, 0)
		},
	} {
		for _, scale := range []float64{1e-200, 1e200} {
			truth := planted.New(planted.Spec{Shape: shape, Rank: 3, Seed: 2, Scale: scale})
			p, f := near(truth, 1500, 0, nil)
			solve(p, f)
			if d := truth.Distance(p.Export(f)); d > 1e-9 {
				t.Errorf("%s at scale %g: error %g", name, scale, d)
			}
		}
	}
}

// The conditions of optimality are recomputed here with plain loops: the
// gradient is 0 at a free variable, and points outwards at one on its bound.
func TestSolutionsMeetTheirOptimalityConditions(t *testing.T) {
	const ridge = 0.3
	truth := planted.New(planted.Spec{Shape: tensor.Shape{9, 8, 7}, Rank: 3, Seed: 3, Noise: 0.2})
	for _, nonNeg := range [][]int{nil, {0, 2}} {
		for name, plan := range map[string][2]int{"ALS": {400, 0}, "Newton": {2, 60}} {
			p, f := near(truth, 400, 0, nonNeg)
			told := sweeps(t, p, f, plan[0], ridge)
			if plan[1] > 0 {
				told = steps(t, p.Newton(f), plan[1], 50, ridge)
			}
			gradient, loss := f.Clone(), 0.0
			for i := range gradient.Data {
				gradient.Data[i] *= ridge
			}
			e := p.Entries()
			for c, residual := range e.Values {
				cell := e.Cells.At(c)
				term := func(l, skip int) float64 {
					v := 1.0
					for k, i := range cell {
						if k != skip {
							v *= f.Modes[k].At(int(i), l)
						}
					}
					return v
				}
				for l := range f.Rank {
					residual -= term(l, -1)
				}
				loss += residual * residual
				for k, i := range cell {
					for l := range f.Rank {
						gradient.Modes[k].RawRowView(int(i))[l] -= residual * term(l, k)
					}
				}
			}
			if math.Abs(told*float64(e.Len())/loss-1) > 1e-9 {
				t.Errorf("%s, %v: the mean square is %g, not %g", name, nonNeg, loss/float64(e.Len()), told)
			}
			bound := 0
			for k, m := range f.Modes {
				for i, v := range m.RawMatrix().Data {
					g, constrained := gradient.Modes[k].RawMatrix().Data[i], slices.Contains(nonNeg, k)
					if constrained && v == 0 {
						bound, g = bound+1, min(g, 0)
					}
					if math.Abs(g) > 1e-4 || constrained && v < 0 {
						t.Fatalf("%s, %v: mode %d has the value %g with gradient %g", name, nonNeg, k, v, g)
					}
				}
			}
			if (bound > 0) != (nonNeg != nil) {
				t.Errorf("%s, %v: %d variables are on their bound", name, nonNeg, bound)
			}
		}
	}
}

func TestSameBytesOnAnyNumberOfThreads(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{40, 50, 30}, Rank: 9, Seed: 4, Noise: 0.1})
	var results [][]float64
	for _, threads := range []int{1, 4} {
		p, f := near(truth, 30000, threads, nil)
		sweeps(t, p, f, 3, 0.1)
		steps(t, p.Newton(f), 2, 5, 0.1)
		results = append(results, f.Data)
	}
	if !slices.Equal(results[0], results[1]) {
		t.Error("the factors differ")
	}
}

func TestRowsWithFewOrNoEntries(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{10, 10, 10}, Rank: 3, Seed: 5})
	e, left := truth.Entries(planted.Cells(truth.Shape(), 1000, 1)), 1
	for c := range e.Values {
		if row := e.Cells.At(c)[1]; row == 0 || row == 1 && left == 0 {
			e.Values[c] = math.NaN()
		} else if row == 1 {
			left--
		}
	}
	p := New(e, nil, 0, nil)
	f := p.Import(&truth.CP)
	if meanSquare := sweeps(t, p, f, 5, 0); meanSquare > 1e-11 || p.Len() != 801 {
		t.Errorf("mean square %g on %d entries", meanSquare, p.Len())
	}
	if row := f.Modes[1].RowView(0); mat.Norm(row, 2) != 0 {
		t.Errorf("the row without entries is %v", row)
	}
}

func BenchmarkStep(b *testing.B) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{200, 200, 200}, Rank: 16, Seed: 1, Noise: 0.1})
	p, f := near(truth, 200000, 0, nil)
	b.Run("method=als", func(b *testing.B) {
		for f := f.Clone(); b.Loop(); {
			sweeps(b, p, f, 1, 0.1)
		}
	})
	b.Run("method=newton", func(b *testing.B) {
		for b.Loop() {
			steps(b, p.Newton(f.Clone()), 1, 15, 0.1)
		}
	})
}

func TestACoarseSolveAgreesWithAFineOne(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{6, 40, 50}, Rank: 5, Noise: 0.1})
	p, f := near(truth, 6000, 0, nil)
	roots := make([]float32, p.Len())
	for c := range roots {
		roots[c] = 1 + float32(c%7)
	}
	p.Weigh(roots)
	// In single precision this component's squares are 0.
	f.Modes[1].SetCol(4, slices.Repeat([]float64{1e-25}, 40))
	variances := f.Clone()
	for i, v := range f.Data {
		variances.Data[i] = 1e-3 * v * v
	}
	for k := range f.Modes {
		var solved [2]*Factors
		for way := range solved {
			prior := Ridge(f, 1e-60)[k]
			prior.Coarse, solved[way] = way == 1, f.Clone()
			prior.Blur = &Blur{Variances: variances.Modes, Correlation: mat.DenseCopyOf(mat.NewDiagDense(5, []float64{1, 1, 1, 1, 1})).RawMatrix().Data, Most: 1}
			if _, err := p.SolveMode(t.Context(), solved[way].Modes, k, prior, nil); err != nil {
				t.Fatal(err)
			}
		}
		if !mat.EqualApprox(solved[0].Modes[k], solved[1].Modes[k], 1e-4) {
			t.Errorf("mode %d: the first row is %v, and coarsely %v", k, solved[0].Modes[k].RawRowView(0), solved[1].Modes[k].RawRowView(0))
		}
	}
}

func TestUseTakesMoreEntriesAndDropsTheWeights(t *testing.T) {
	e := &tensor.Entries{Shape: tensor.Shape{2, 3, 2}, Cells: tensor.Cells{Order: 3, Index: []int32{1, 0, 1, 0, 2, 0, 1, 2, 0}}, Values: []float64{1, 2, 3}}
	p := NewScaled(e, 1, func(c int) bool { return c == 0 }, 1, nil)
	p.Weigh([]float32{5})
	p.Use(nil)
	if loss, row := p.Loss(nil), p.modes[1].row(2); loss != 14 || !slices.Equal(row.index, []int32{0, 0, 1, 0}) || !slices.Equal(row.values, []float64{2, 3}) || row.roots != nil {
		t.Errorf("the loss is %g, and row 2 of mode 1 is %+v", loss, row)
	}
}
