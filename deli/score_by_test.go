package deli_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestScoreByTellsOddSamplesFromWeakAndStrongOnes(t *testing.T) {
	const blank, noisy, strong, absent = 2, 5, 7, 9
	shape := tensor.Shape{60, 12, 10}
	truth := planted.New(planted.Spec{Shape: shape, Rank: 3})
	f := truth.Factors[0]
	floats.Scale(1e-3, f.RawRowView(blank))
	floats.Scale(20, f.RawRowView(strong))
	cells := planted.Cells(shape, 7200, 1)
	values, _ := truth.Predict(cells)
	e := &tensor.Entries{Shape: shape, Cells: cells, Values: values}
	rng, sigma, squares := rand.New(rand.NewPCG(1, 2)), 1e-2*floats.Norm(values, 2)/85, 0.0
	for c := range values {
		switch noise := sigma * rng.NormFloat64(); cells.At(c)[0] {
		case noisy:
			values[c] += 300 * noise
			squares += 300 * noise * 300 * noise
		case absent:
			values[c] = math.NaN()
		default:
			values[c] += noise
		}
	}
	rows, err := deli.ScoreBy(&tensor.Model{CP: truth.CP}, e, 0)
	if err != nil || len(rows) != shape[0] {
		t.Fatal(rows, err)
	}
	var gram, solved, hat mat.Dense
	gram.Mul(f.T(), f)
	if err := solved.Solve(&gram, f.T()); err != nil {
		t.Fatal(err)
	}
	hat.Mul(f, &solved)
	for i, row := range rows {
		if math.Abs(row.Leverage-hat.At(i, i)) > 1e-10 || row.Misfit != (i == noisy) || row.Dominant != (i == strong) || (row.RMSE == nil) != (i == absent) {
			t.Errorf("index %d has %+v, and a leverage of %v", i, row, hat.At(i, i))
		}
	}
	if row := rows[noisy]; row.Label != "5" || row.Entries != 120 || math.Abs(*row.RMSE/math.Sqrt(squares/120)-1) > 1e-10 {
		t.Errorf("the noisy sample has %+v", row)
	}
	if _, err := deli.ScoreBy(&tensor.Model{CP: truth.CP}, e, 3); !errors.Is(err, deli.ErrSetting) {
		t.Errorf("got %v for mode 3", err)
	}
}

func TestMatchExceptLeavesAModeOut(t *testing.T) {
	a := &planted.New(planted.Spec{Shape: tensor.Shape{9, 8, 7}, Rank: 3}).CP
	b := &planted.New(planted.Spec{Shape: tensor.Shape{9, 5, 7}, Rank: 3, Seed: 1}).CP
	b.Factors[0], b.Factors[2] = a.Factors[0], a.Factors[2]
	if m, err := deli.MatchExcept(a, b, 1); err != nil || math.Abs(m.Score-1) > 1e-14 || len(m.Pairs[0].Cosines) != 2 {
		t.Errorf("got %+v, %v", m, err)
	}
	for _, skip := range [][]int{nil, {0}, {1, 3}, {-1}, {0, 1, 2}} {
		if _, err := deli.MatchExcept(a, b, skip...); err == nil {
			t.Errorf("skipping %v is not refused", skip)
		}
	}
}

func TestScoreByFindsABadVariableInSmallUnits(t *testing.T) {
	const bad = 1
	shape := tensor.Shape{8, 20, 20}
	truth := planted.New(planted.Spec{Shape: shape, Rank: 2})
	for i := range shape[0] {
		floats.Scale(math.Pow10(i), truth.Factors[0].RawRowView(i))
	}
	e := &tensor.Entries{Shape: shape, Cells: planted.Cells(shape, 3000, 1)}
	e.Values, _ = truth.Predict(e.Cells)
	rng := rand.New(rand.NewPCG(1, 2))
	for c := range e.Values {
		noise := 0.02 * rng.NormFloat64()
		if e.Cells.At(c)[0] == bad {
			noise *= 15
		}
		e.Values[c] *= 1 + noise
	}
	rows, err := deli.ScoreBy(&tensor.Model{CP: truth.CP}, e, 0)
	if err != nil {
		t.Fatal(err)
	}
	for i, row := range rows {
		if row.Misfit != (i == bad) {
			t.Errorf("variable %d has %+v", i, row)
		}
	}
}
