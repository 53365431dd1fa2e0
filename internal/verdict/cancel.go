package verdict

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/tensor"
)

// Cosines returns the cosines between the components that the factors make.
func Cosines(factors []*mat.Dense) (*mat.Dense, error) {
	var cosines *mat.Dense
	for _, f := range factors {
		gram, err := blas.Mul(f.T(), f)
		if err != nil {
			return nil, err
		}
		var unit mat.Dense
		unit.Apply(func(i, j int, v float64) float64 {
			return v / max(math.Sqrt(gram.At(i, i))*math.Sqrt(gram.At(j, j)), math.SmallestNonzeroFloat64)
		}, gram)
		if cosines != nil {
			unit.MulElem(&unit, cosines)
		}
		cosines = &unit
	}
	return cosines, nil
}

// Cancelling warns of components that are larger than the whole tensor and
// nearly opposite. That is how a fit diverges where no best model of its rank
// exists. cp is in normal form.
func Cancelling(cp *tensor.CP) ([]string, error) {
	const opposite, oversized = -0.8, 2
	cosines, err := Cosines(cp.Factors)
	if err != nil {
		return nil, err
	}
	weights := mat.NewVecDense(cp.Rank(), nil)
	for l, w := range cp.Weights {
		weights.SetVec(l, w/cp.Weights[0])
	}
	whole := math.Sqrt(max(0, mat.Inner(weights, cosines, weights)))
	for a := range cp.Rank() {
		for b := a + 1; b < cp.Rank(); b++ {
			if cosines.At(a, b) < opposite && weights.AtVec(b) > whole/oversized && weights.AtVec(a) > whole {
				return []string{fmt.Sprintf("Components %d and %d diverge and cancel (cosine %.3f). The predictions hold as the verdict says, "+
					"but do not interpret these components; try a lower --rank, a larger --ridge or --nonneg.", a, b, cosines.At(a, b))}, nil
			}
		}
	}
	return nil, nil
}
