package spread

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// rescale makes a held-out error relative to the size of the whole tensor, not
// to that of the values held out. At high orders a few cells carry most of the
// norm, so a few hundred measure it badly, while they measure plain noise well.
// The model's own norm, with the noise added, is then the better divisor.
func rescale(out *verdict.Outcome, train, held *tensor.Entries) error {
	const mostChange = 4
	checked := held.Select(func(i int) bool { return i%2 == 1 }) // as fit.Conclude splits them
	if out.Evidence.Status != tensor.Approximate || checked.Len() != out.Evidence.Cells || !leavesPlainNoise(out.CP, train) {
		return nil
	}
	cp := out.CP.Normalized()
	cosines, err := verdict.Cosines(cp.Factors)
	if err != nil {
		return err
	}
	// Sizes are root mean squares, in units of that of the checked values.
	weights := mat.NewVecDense(cp.Rank(), cp.Weights)
	weights.ScaleVec(math.Sqrt(float64(checked.Len())/train.Shape.Size())/floats.Norm(checked.Values, 2), weights)
	size := math.Sqrt(mat.Inner(weights, cosines, weights) + out.Evidence.Error*out.Evidence.Error)
	if size > 0 {
		out.Evidence.Error /= min(max(size, 1.0/mostChange), mostChange)
	}
	return nil
}
