package verdict

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// The variance is exp(−Σₖ iₖ), so a millionth of the cells hold most of it. Two large
// components that cancel give no sign of where.
func TestAVarianceInATinyCornerIsFound(t *testing.T) {
	const side, order = 40, 5
	shape := slices.Repeat(tensor.Shape{side}, order)
	post := &learner.Posterior{CP: &tensor.CP{Weights: []float64{1, 1, 1}}, Variance: learner.EvenNoise(shape, 1, 1e-12)}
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
		gaps, err := newJudge(post, pattern.New(e, nil), nil).atGaps(seed)
		got := 0.0
		for _, b := range gaps {
			got += b.value * b.own * b.own
		}
		if err != nil || math.Abs(got/want-1) > 0.1 {
			t.Errorf("seed %d: the mean variance is %.3g, not %.3g (%v)", seed, got, want, err)
		}
	}
}
