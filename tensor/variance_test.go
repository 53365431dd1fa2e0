package tensor_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
)

// uncertain returns a random model with a variance, and more cells than one block holds.
func uncertain() (*tensor.Model, tensor.Cells) {
	rng, shape := rand.New(rand.NewPCG(1, 2)), tensor.Shape{4, 5, 6}
	numbers := func(n int, shift float64) []float64 {
		x := make([]float64, n)
		for i := range x {
			x[i] = rng.Float64() + shift
		}
		return x
	}
	matrices := func() (all []*mat.Dense) {
		for _, side := range shape {
			all = append(all, mat.NewDense(side, 3, numbers(3*side, -0.5)))
		}
		return all
	}
	m := &tensor.Model{CP: tensor.CP{Weights: []float64{30, 20, 5}, Factors: matrices()}, Variance: &tensor.Variance{
		Units: [][]float64{numbers(4, 1), nil, numbers(6, 1)}, Noise: [][]float64{nil, numbers(5, 0), numbers(6, 0)},
		Floor: 0.3, Power: 1.4, Draws: [][]*mat.Dense{matrices(), matrices(), matrices()},
	}}
	m.Variance.Draws[1][2] = nil
	cells := tensor.Cells{Order: 3}
	for range 2500 {
		cells.Index = append(cells.Index, rng.Int32N(4), rng.Int32N(5), rng.Int32N(6))
	}
	return m, cells
}

func stdOf(t *testing.T, m *tensor.Model, cells tensor.Cells) []float64 {
	t.Helper()
	std, err := m.Std(cells)
	if err = errors.Join(err, m.Validate()); err != nil {
		t.Fatal(err)
	}
	return std
}

// The change of μ comes from a complex step here, not from the product rule.
func TestStdFollowsItsFormula(t *testing.T) {
	const step = 1e-20
	m, cells := uncertain()
	v := m.Variance
	for c, got := range stdOf(t, m, cells) {
		cell, value, own := cells.At(c), 0.0, 0.0
		for _, draw := range v.Draws {
			var sum complex128
			for l, w := range m.Weights {
				term := complex(w, 0)
				for k, i := range cell {
					moved := 0.0
					if draw[k] != nil {
						moved = step * draw[k].At(int(i), l)
					}
					term *= complex(m.Factors[k].At(int(i), l), moved)
				}
				sum += term
			}
			value, own = real(sum), own+math.Pow(imag(sum)/step, 2)/3
		}
		u, n := v.Units[0][cell[0]]*v.Units[2][cell[2]], v.Noise[1][cell[1]]*v.Noise[2][cell[2]]
		if want := math.Sqrt(u*u*n*n*math.Pow(math.Abs(value)/u+0.3, 1.4) + own); !(math.Abs(got/want-1) < 1e-12) {
			t.Fatalf("cell %d has %v, want %v", c, got, want)
		}
	}
}

func TestStdScalesWithTheValues(t *testing.T) {
	m, cells := uncertain()
	want := stdOf(t, m, cells)
	for _, scale := range []float64{1e200, 1e-200} {
		m, _ := uncertain()
		floats.Scale(scale, m.Weights)
		floats.Scale(scale, m.Variance.Units[0])
		got := stdOf(t, m, cells)
		if floats.Scale(1/scale, got); !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("at scale %g it starts %v, want %v", scale, got[:3], want[:3])
		}
	}
}

func TestStdOfBareModels(t *testing.T) {
	m, _ := uncertain()
	cells := tensor.Cells{Order: 3, Index: []int32{0, 1, 0, 0, 2, 0}}
	m.Variance, m.Unseen = &tensor.Variance{}, [][]int{nil, {2}}
	if std := stdOf(t, m, cells); std[0] != 1 || !math.IsNaN(std[1]) {
		t.Errorf("got %v, want 1 and NaN", std)
	}
	m.Variance = nil
	if _, err := m.Std(cells); !errors.Is(err, tensor.ErrNoVariance) {
		t.Errorf("without a variance: %v", err)
	}
}

func TestBadVariances(t *testing.T) {
	for want, spoil := range map[string]func(*tensor.Variance){
		"units for 2 modes":   func(v *tensor.Variance) { v.Units = v.Units[:2] },
		"noise for 4 indices": func(v *tensor.Variance) { v.Noise[1] = v.Noise[1][:4] },
		"has 2 matrices":      func(v *tensor.Variance) { v.Draws[0] = v.Draws[0][:2] },
		"is 4×2":              func(v *tensor.Variance) { v.Draws[0][0] = mat.NewDense(4, 2, nil) },
		"units in mode 2":     func(v *tensor.Variance) { v.Units[2][1] = 0 },
		"noise in mode 1":     func(v *tensor.Variance) { v.Noise[1][1] = -1 },
		"floor NaN":           func(v *tensor.Variance) { v.Floor = math.NaN() },
		"power -1":            func(v *tensor.Variance) { v.Power = -1 },
		"row 3 of mode 1":     func(v *tensor.Variance) { v.Draws[2][1].Set(3, 0, math.Inf(1)) },
	} {
		m, cells := uncertain()
		spoil(m.Variance)
		if err := m.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		_, _ = m.Std(cells) // It must not panic.
	}
}
