package kernels

import (
	"fmt"

	"gonum.org/v1/gonum/mat"
)

// instructions is an instruction set. A processor that has one has those before it.
type instructions int

const (
	portable instructions = iota
	avx2
	avx512
)

// level is the instruction set in use. Only tests change it.
var level = detect()

// Name returns the instruction set in use: "avx512", "avx2" or "go".
func Name() string {
	return [...]string{portable: "go", avx2: "avx2", avx512: "avx512"}[level]
}

// Each operation checks sizes and tries its vector form, which checks indices
// as it goes. That form declines if it does not apply or meets a bad index;
// the portable form then finds the index, or does the work.

// Values sets dst to the model's value at each cell:
//
//	dst[c] = Σₗ weights[l] Πₖ factors[k][iₖ, l].
//
// Nil weights are ones. A cell's value does not depend on the other cells in
// the list. It takes O(dr) time a cell.
func Values(dst, weights []float64, factors []*mat.Dense, index []int32) error {
	rank, cells, err := checkModel(factors, index)
	if err != nil {
		return err
	}
	if len(dst) != cells {
		return lengthError("dst", dst, cells)
	}
	if weights != nil && len(weights) != rank {
		return lengthError("weights", weights, rank)
	}
	if vectorValues(dst, weights, factors, index, rank) {
		return nil
	}
	return portableValues(dst, weights, factors, index, rank)
}

// Gram sets up the normal equations of one row of a factor, which the caller
// leaves nil. With z the elementwise product of a cell's rows, it sets
//
//	gram = Σ z zᵀ  (r×r, both triangles),  rhs = Σ values[c] z.
//
// If rhs and values are both nil, it sets only gram. It takes O(dr + r²) time a cell.
func Gram(gram, rhs []float64, factors []*mat.Dense, index []int32, values []float64) error {
	return WeightedGram(gram, rhs, factors, index, values, nil)
}

// WeightedGram is [Gram] for cells of weight roots[c]²:
//
//	gram = Σ roots[c]² z zᵀ,  rhs = Σ roots[c]² values[c] z.
func WeightedGram(gram, rhs []float64, factors []*mat.Dense, index []int32, values []float64, roots []float32) error {
	rank, cells, err := checkWeighted(factors, index, roots)
	if err != nil {
		return err
	}
	if !isSquare(gram, rank) {
		return fmt.Errorf("kernels: gram has length %d, but must hold %d×%d numbers", len(gram), rank, rank)
	}
	if rhs != nil || values != nil {
		if len(rhs) != rank {
			return lengthError("rhs", rhs, rank)
		}
		if len(values) != cells {
			return lengthError("values", values, cells)
		}
	}
	if vectorGram(gram, rhs, factors, index, values, roots, rank, cells) {
		return nil
	}
	return portableGram(gram, rhs, factors, index, values, roots, rank)
}

// WeightedSum sets dst, of length r, to Σ roots[c]² z, with z as in [Gram].
// It takes O(dr) time a cell.
func WeightedSum(dst []float64, factors []*mat.Dense, index []int32, roots []float32) error {
	rank, cells, err := checkWeighted(factors, index, roots)
	if err != nil {
		return err
	}
	if len(dst) != rank {
		return lengthError("dst", dst, rank)
	}
	if vectorSum(dst, factors, index, roots, cells) {
		return nil
	}
	return portableSum(dst, factors, index, roots)
}

// Gradient adds Jᵀ·scale to dst, where J is the Jacobian of the cells' values,
// at unit weights, with respect to the factors:
//
//	dst[k][iₖ, l] += scale[c] Π_{j≠k} factors[j][iⱼ, l].
//
// Each dst[k] has the shape of factors[k], or is nil and is skipped.
// It takes O(dr) time a cell.
func Gradient(dst, factors []*mat.Dense, index []int32, scale []float64) error {
	rank, cells, err := checkModel(factors, index)
	if err != nil {
		return err
	}
	if err := checkLike("dst", dst, factors); err != nil {
		return err
	}
	if len(scale) != cells {
		return lengthError("scale", scale, cells)
	}
	if vectorGradient(dst, factors, index, scale, rank) {
		return nil
	}
	return portableGradient(dst, factors, index, scale, rank)
}

// Curvature adds JᵀJ·direction to dst, with J as in [Gradient], in one pass
// over the cells. Each dst[k] and direction[k] has the shape of factors[k] or
// is nil: a nil direction is zero, and a nil dst is skipped.
// It takes O(dr) time a cell.
func Curvature(dst, direction, factors []*mat.Dense, index []int32) error {
	return WeightedCurvature(dst, direction, factors, index, nil)
}

// WeightedCurvature is [Curvature] for cells of weight roots[c]²: it adds
// Jᵀ·diag(roots²)·J·direction to dst.
func WeightedCurvature(dst, direction, factors []*mat.Dense, index []int32, roots []float32) error {
	rank, cells, err := checkWeighted(factors, index, roots)
	if err != nil {
		return err
	}
	if err := checkLike("dst", dst, factors); err != nil {
		return err
	}
	if err := checkLike("direction", direction, factors); err != nil {
		return err
	}
	if vectorCurvature(dst, direction, factors, index, roots, rank, cells) {
		return nil
	}
	return portableCurvature(dst, direction, factors, index, roots, rank)
}
