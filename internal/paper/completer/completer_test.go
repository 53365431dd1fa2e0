package completer

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// matrix returns a planted slice, with its noise.
func matrix(spec planted.Spec) *mat.Dense {
	m := mat.NewDense(spec.Shape[0], spec.Shape[1], nil)
	cells := planted.Cells(spec.Shape, math.MaxInt32, 0)
	for c, v := range planted.New(spec).Values(cells) {
		m.Set(int(cells.At(c)[0]), int(cells.At(c)[1]), v)
	}
	return m
}

type trial struct {
	error         float64
	cells, rounds int
}

// try completes the slice that answers with the entries of shown, and measures
// the result against truth.
func try(t *testing.T, c Completer, shown, truth *mat.Dense, rank, budget int) trial {
	t.Helper()
	var result trial
	asked := make(map[[2]int32]bool)
	s := Slice{Rank: rank, Budget: budget, Rand: rand.New(rand.NewPCG(1, 2))}
	s.Rows, s.Cols = shown.Dims()
	if budget == 0 {
		s.Budget = c.Cost(s.Rows, s.Cols, rank)
	}
	s.Read = func(cells tensor.Cells) ([]float64, error) {
		result.rounds++
		values := make([]float64, cells.Len())
		for at := range values {
			cell := [2]int32(cells.At(at))
			asked[cell], values[at] = true, shown.At(int(cell[0]), int(cell[1]))
		}
		return values, nil
	}
	got, err := c.Complete(context.Background(), s)
	if err != nil {
		t.Fatal(err)
	}
	if result.cells = len(asked); result.cells > s.Budget {
		t.Errorf("read %d cells on a budget of %d", result.cells, s.Budget)
	}
	got.Sub(got, truth)
	result.error = mat.Norm(got, 2) / max(mat.Norm(truth, 2), math.SmallestNonzeroFloat64)
	return result
}

var (
	byColumns = []Completer{BalcanZhang{}, KrishnamurthySingh{}}
	all       = append([]Completer{Leverage{}}, byColumns...)
)

func each(t *testing.T, completers []Completer, test func(*testing.T, Completer)) {
	for _, c := range completers {
		t.Run(fmt.Sprintf("%T", c), func(t *testing.T) { test(t, c) })
	}
}

func TestExactSlicesAtTheDefaultCost(t *testing.T) {
	each(t, all, func(t *testing.T, c Completer) {
		limit := 1e-11
		if c == (Leverage{}) {
			limit = 1e-6
		}
		for _, spec := range []planted.Spec{
			{Shape: tensor.Shape{50, 50}, Rank: 1},
			{Shape: tensor.Shape{60, 45}, Rank: 6, Alpha: 2, Scale: 1e-200},
			{Shape: tensor.Shape{90, 7}, Rank: 3, Scale: 1e200},
			{Shape: tensor.Shape{4, 70}, Rank: 4},
		} {
			m := matrix(spec)
			if got := try(t, c, m, m, spec.Rank, 0); !(got.error <= limit) || got.rounds > Rounds(c, spec.Rank) {
				t.Errorf("%v at rank %d: %+v", spec.Shape, spec.Rank, got)
			}
		}
	})
}

func TestSlicesOfLowerRankCostLess(t *testing.T) {
	each(t, byColumns, func(t *testing.T, c Completer) {
		m := matrix(planted.Spec{Shape: tensor.Shape{60, 60}, Rank: 2})
		if got, most := try(t, c, m, m, 6, 0), columnCost(60, 60, probes(6), 2); got.error > 1e-12 || got.cells > most {
			t.Errorf("%+v, want at most %d cells", got, most)
		}
	})
}

func TestZeroAndMissingSlicesComeBackZero(t *testing.T) {
	each(t, all, func(t *testing.T, c Completer) {
		zero := mat.NewDense(30, 30, nil)
		for _, shown := range []*mat.Dense{zero, Blank(30, 30)} {
			if got := try(t, c, shown, zero, 2, 0); got.error != 0 {
				t.Errorf("%+v", got)
			}
		}
	})
}

// The theorems ask for incoherence of the columns' span only.
func TestComponentsConfinedToOneColumn(t *testing.T) {
	each(t, byColumns, func(t *testing.T, c Completer) {
		m := matrix(planted.Spec{Shape: tensor.Shape{60, 80}, Rank: 1})
		others := matrix(planted.Spec{Shape: tensor.Shape{60, 4}, Rank: 4, Seed: 1, Scale: 1e-3})
		for j := range 4 {
			m.SetCol(19*j+3, mat.Col(nil, j, others))
		}
		if got := try(t, c, m, m, 5, 0); got.error > 1e-12 {
			t.Errorf("%+v", got)
		}
	})
}

func TestGapsInTheAnswers(t *testing.T) {
	each(t, byColumns, func(t *testing.T, c Completer) {
		for _, rank := range []int{2, 5} {
			m := matrix(planted.Spec{Shape: tensor.Shape{60, 50}, Rank: rank, Alpha: 2})
			shown := mat.DenseCopyOf(m)
			gaps := planted.Cells(tensor.Shape{60, 50}, 150, 3)
			for at := range gaps.Len() {
				shown.Set(int(gaps.At(at)[0]), int(gaps.At(at)[1]), math.NaN())
			}
			if got := try(t, c, shown, m, 5, 0); got.error > 1e-10 {
				t.Errorf("rank %d: %+v", rank, got)
			}
		}
	})
}

func TestNoiseIsNotAmplifiedMuch(t *testing.T) {
	each(t, all, func(t *testing.T, c Completer) {
		spec := planted.Spec{Shape: tensor.Shape{40, 40}, Rank: 3}
		clean := matrix(spec)
		spec.Noise = 0.01
		if got := try(t, c, matrix(spec), clean, 3, 1000); got.error > 2*spec.Noise {
			t.Errorf("%+v", got)
		}
	})
}

func TestAnyBudgetIsKept(t *testing.T) {
	each(t, byColumns, func(t *testing.T, c Completer) {
		for _, shape := range []tensor.Shape{{12, 9}, {5, 20}, {20, 4}} {
			m := matrix(planted.Spec{Shape: shape, Rank: 3, Noise: 0.1})
			for budget := 1; budget <= shape[0]*shape[1]; budget++ {
				if got := try(t, c, m, m, 3, budget); math.IsNaN(got.error) {
					t.Errorf("%v on a budget of %d: %+v", shape, budget, got)
				}
			}
		}
	})
}

func TestLeverageFavoursHeavyRows(t *testing.T) {
	known := matrix(planted.Spec{Shape: tensor.Shape{40, 40}, Rank: 1, Positive: true})
	for j := range 40 {
		known.Set(7, j, 100*known.At(7, j))
	}
	s, places := Slice{Rows: 40, Cols: 40, Rank: 1, Rand: rand.New(rand.NewPCG(1, 2))}, dense.Indices(1600)
	if err := s.shuffleByLeverage(places, known); err != nil {
		t.Fatal(err)
	}
	heavy := 0
	for _, at := range places[:160] {
		if at/40 == 7 {
			heavy++
		}
	}
	if heavy < 25 { // A uniform draw would give 4.
		t.Errorf("%d of the heavy row's 40 cells are in the first tenth", heavy)
	}
}
