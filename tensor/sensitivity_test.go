package tensor_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/tensor"
)

func sensitivityOf(t *testing.T, m *tensor.Model) *tensor.Sensitivity {
	t.Helper()
	s, err := surrogate(t, m).Sensitivity()
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestIshigamisIndices(t *testing.T) {
	pi4 := math.Pow(math.Pi, 4)
	x, y, xz := (1+0.1*pi4/5)*(1+0.1*pi4/5)/2, 49.0/8, 0.01*pi4*pi4*8/225
	all := x + y + xz
	for _, c := range []struct{ unit, offset float64 }{{1, 0}, {1, 1e12}, {1e200, 0}, {1e-200, 0}} {
		m := ishigami(interval(tensor.Linear, -math.Pi, math.Pi))
		m.Weights, m.Report.HoldoutError = []float64{c.unit, 7 * c.unit, c.offset}, new(0.01)
		for k, f := range m.Factors {
			m.Factors[k] = new(mat.Dense)
			m.Factors[k].Augment(f, mat.NewDense(f.RawMatrix().Rows, 1, slices.Repeat([]float64{1}, f.RawMatrix().Rows)))
		}
		s := sensitivityOf(t, m)
		mean := 3.5 + c.offset
		within(t, "mean, deviation and error", []float64{s.Mean / c.unit / mean, s.Std / c.unit, *s.ErrorOverStd / mean},
			[]float64{1, math.Sqrt(all), 0.01 * math.Sqrt(1/all+1/mean/mean)}, 1e-10)
		within(t, "first order", s.FirstOrder, []float64{x / all, y / all, 0}, 1e-10)
		within(t, "total", s.Total, []float64{(x + xz) / all, y / all, xz / all}, 1e-10)
		within(t, "the effect of y at its end", []float64{s.MainEffects[1][0] / c.unit}, []float64{-3.5}, 1e-10)
	}
}

// With x log-uniform on [1, e³], ln x is uniform on [0, 3]. With y uniform on [1, 1000], E ln y is known.
func TestIntervalsAreUniformInTheirOwnScale(t *testing.T) {
	modes := []tensor.Mode{interval(tensor.Logarithmic, 1, math.Exp(3)), interval(tensor.Linear, 1, 1000)}
	s := sensitivityOf(t, tabulated(modes, []float64{1, 1}, []function{math.Log, one}, []function{one, math.Log}))
	l := math.Log(1000)
	mean := 1000*l/999 - 1
	variance := (1000*(l*l-2*l+2)-2)/999 - mean*mean
	within(t, "the moments", []float64{s.Mean, s.Std * s.Std, s.Total[0]}, []float64{1.5 + mean, 0.75 + variance, 0.75 / (0.75 + variance)}, 1e-8)
}

func TestIndicesAgainstEveryCell(t *testing.T) {
	rng, shape := rand.New(rand.NewPCG(5, 6)), tensor.Shape{3, 4, 5}
	m := &tensor.Model{CP: tensor.CP{Weights: []float64{3, -2, 1}}, Unseen: [][]int{nil, {4}}}
	for _, side := range []int{3, 5, 5} {
		f := mat.NewDense(side, 3, nil)
		f.Apply(func(int, int, float64) float64 { return 0.5 + rng.NormFloat64() }, f)
		m.Factors = append(m.Factors, f)
	}
	cells := tensor.Cells{Order: 3}
	for c := range int32(60) {
		cells.Index = append(cells.Index, c/20, c/5%4, c%5)
	}
	values, _ := m.Predict(cells)
	mean, variance := stat.PopMeanVariance(values, nil)
	s := sensitivityOf(t, m)
	within(t, "the moments", []float64{s.Mean, s.Std}, []float64{mean, math.Sqrt(variance)}, 1e-12)
	for k, side := range shape {
		effect, fibres := make([]float64, side), map[[3]int32][]float64{}
		for c, v := range values {
			cell := [3]int32(cells.At(c))
			effect[cell[k]] += (v - mean) * float64(side) / 60
			cell[k] = 0
			fibres[cell] = append(fibres[cell], v)
		}
		total := 0.0
		for _, fibre := range fibres {
			total += stat.PopVariance(fibre, nil) / float64(len(fibres))
		}
		within(t, "the indices", []float64{s.FirstOrder[k], s.Total[k]}, []float64{stat.PopVariance(effect, nil) / variance, total / variance}, 1e-12)
		within(t, "the main effect", s.MainEffects[k][:side], effect, 1e-12)
	}
	within(t, "an unseen index", s.MainEffects[1][4:], []float64{math.NaN()}, 0)
}

func TestModelsWithoutAVarianceToShare(t *testing.T) {
	modes := []tensor.Mode{interval(tensor.Linear, 0, 1), listed(1, 2, 3)}
	for _, weight := range []float64{0, 0.3} {
		s := sensitivityOf(t, tabulated(modes, []float64{weight}, []function{one, one}))
		within(t, "a constant", slices.Concat([]float64{s.Mean, s.Std}, s.FirstOrder, s.Total), []float64{weight, 0, 0, 0, 0, 0}, 1e-16)
	}
	m := tabulated(modes, []float64{1e7, 1 - 1e7}, []function{math.Exp, same}, []function{math.Exp, same})
	within(t, "the deviation of y·eˣ", []float64{sensitivityOf(t, m).Std}, []float64{math.Sqrt(7*(math.E*math.E-1)/3 - 4*(math.E-1)*(math.E-1))}, 1e-7)
	m.Weights = []float64{1e12, 1 - 1e12}
	if _, err := surrogate(t, m).Sensitivity(); err == nil || !strings.Contains(err.Error(), "cancel") {
		t.Errorf("cancelling components: %v", err)
	}
	m.Unseen = [][]int{nil, {0, 1, 2}}
	if _, err := surrogate(t, m).Sensitivity(); err == nil || !strings.Contains(err.Error(), "no index of mode 1") {
		t.Errorf("an unseen mode: %v", err)
	}
}
