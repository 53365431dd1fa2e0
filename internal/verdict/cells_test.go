package verdict

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// The variance is exp(−Σₖ iₖ), so a millionth of the cells hold most of it. Two large
// components that cancel give no sign of where.
func TestAVarianceInATinyCornerIsFound(t *testing.T) {
	const side, order = 40, 5
	shape := slices.Repeat(tensor.Shape{side}, order)
	post := &fit.Posterior{CP: &tensor.CP{Weights: []float64{1, 1, 1}}, Variance: fit.EvenNoise(shape, 1, 1e-12), Polynomial: true}
	draw := make([]*mat.Dense, order)
	for k := range order {
		f := mat.NewDense(side, 3, nil)
		for i := range side {
			f.SetRow(i, []float64{10, -10, math.Exp(-float64(i) / 2)})
		}
		if post.CP.Factors, post.Doubts = append(post.CP.Factors, f), append(post.Doubts, make([]float64, side)); k == 0 {
			draw[k] = mat.NewDense(side, 3, nil)
			draw[k].SetCol(2, mat.Col(nil, 2, f))
		}
	}
	post.Variance.Draws = [][]*mat.Dense{draw}
	e := &tensor.Entries{Shape: shape, Cells: planted.Cells(shape, 1000, 1), Values: slices.Repeat([]float64{1}, 1000)}
	want := math.Pow(1/(1-math.Exp(-1))/side, order)
	for seed := range uint64(3) {
		gaps, err := newJudge(post, pattern.New(e, nil), nil, false).atGaps(1, seed)
		got := 0.0
		for _, b := range gaps {
			got += b.value * b.own * b.own
		}
		if err != nil || math.Abs(got/want-1) > 0.1 {
			t.Errorf("seed %d: the mean variance is %.3g, not %.3g (%v)", seed, got, want, err)
		}
	}
}

// The standard deviation is Πₖ u(iₖ). It is greatest in the highest corner, and has a narrow rise in the lowest,
// whose witness is missed. The miss then falls by e in each step, so it counts for 1/(1 − 1/e) cells in each mode.
func TestAMissIsFoundWhereTheVarianceIsSmall(t *testing.T) {
	const side, order = 24, 5
	shape, u := slices.Repeat(tensor.Shape{side}, order), mat.NewDense(side, 1, nil)
	for i := range side / 2 {
		u.Set(i, 0, math.Exp(-float64(i)/3))
		u.Set(side-1-i, 0, 5*u.At(i, 0))
	}
	post := &fit.Posterior{
		CP: &tensor.CP{Weights: []float64{1}, Factors: slices.Repeat([]*mat.Dense{u}, order)}, Variance: fit.EvenNoise(shape, 1, 1e-30),
		Doubts: slices.Repeat([][]float64{make([]float64, side)}, order),
	}
	post.Variance.Draws = [][]*mat.Dense{append(make([]*mat.Dense, order-1), u)}
	p := pattern.New(&tensor.Entries{Shape: shape, Cells: planted.Cells(shape, 1000, 1), Values: slices.Repeat([]float64{1}, 1000)}, nil)
	p.Witnesses = &tensor.Entries{Shape: shape, Cells: planted.Cells(slices.Repeat(tensor.Shape{2}, order), math.MaxInt, 0)}
	for at := range p.Witnesses.Cells.Index {
		p.Witnesses.Cells.Index[at] *= side - 1
	}
	const miss = 1e5
	p.Witnesses.Values, _ = post.CP.Predict(p.Witnesses.Cells)
	p.Witnesses.Values[slices.Index(p.Witnesses.Values, 1)] += miss
	want := miss * miss * math.Pow(1/(1-math.Exp(-1))/side, order)
	for seed := range uint64(3) {
		j := newJudge(post, p, nil, false)
		if err := j.hearWitnesses(1); err != nil {
			t.Fatal(err)
		}
		if _, err := j.atGaps(1, seed); err != nil || math.Abs(j.inCorners()/want-1) > 0.1 {
			t.Errorf("seed %d: the miss adds %.3g, not %.3g (%v)", seed, j.inCorners(), want, err)
		}
	}
}
