package deli

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/assign"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/tensor"
)

// Matching says how far two models have the same components.
type Matching struct {
	// Score is the factor match score, the mean congruence of the pairs:
	// 1 for the same components and near 0 for unrelated ones.
	Score float64 `json:"score"`
	// Pairs has as many items as the lower rank, in the first model's order.
	Pairs []Pair `json:"pairs"`
	// UnmatchedA and UnmatchedB list each model's components without a partner.
	UnmatchedA []int `json:"unmatched_a"`
	UnmatchedB []int `json:"unmatched_b"`
}

// Pair is a component of the first model with its partner in the second.
type Pair struct {
	A int `json:"a"`
	B int `json:"b"`
	// Congruence is the product of Cosines.
	Congruence float64 `json:"congruence"`
	// Cosines holds, for each mode, the absolute cosine between the two columns.
	Cosines []float64 `json:"cosines"`
}

// Match pairs the components of two models of one shape so that the sum of
// their congruences is greatest. It disregards order, sign and scale, weights
// included. The ranks may differ.
func Match(a, b *tensor.CP) (Matching, error) {
	if err := a.Validate(); err != nil {
		return Matching{}, fmt.Errorf("first model: %w", err)
	}
	if err := b.Validate(); err != nil {
		return Matching{}, fmt.Errorf("second model: %w", err)
	}
	if !slices.Equal(a.Shape(), b.Shape()) {
		return Matching{}, fmt.Errorf("the models have shapes %v and %v; only models of one shape can be matched", a.Shape(), b.Shape())
	}
	cosines := make([]*mat.Dense, len(a.Factors))
	congruence := mat.NewDense(a.Rank(), b.Rank(), slices.Repeat([]float64{1}, a.Rank()*b.Rank()))
	for k := range cosines {
		unitA, _ := dense.UnitColumns(a.Factors[k])
		unitB, _ := dense.UnitColumns(b.Factors[k])
		c, err := blas.Mul(unitA.T(), unitB)
		if err != nil {
			return Matching{}, err
		}
		c.Apply(func(_, _ int, v float64) float64 { return min(math.Abs(v), 1) }, c)
		congruence.MulElem(congruence, c)
		cosines[k] = c
	}

	partners := assign.Best(congruence)
	m := Matching{UnmatchedA: []int{}, UnmatchedB: []int{}}
	for i, j := range partners {
		if j < 0 {
			m.UnmatchedA = append(m.UnmatchedA, i)
			continue
		}
		pair := Pair{A: i, B: j, Congruence: congruence.At(i, j)}
		for _, c := range cosines {
			pair.Cosines = append(pair.Cosines, c.At(i, j))
		}
		m.Pairs = append(m.Pairs, pair)
		m.Score += pair.Congruence
	}
	m.Score /= float64(len(m.Pairs))
	for j := range b.Rank() {
		if !slices.Contains(partners, j) {
			m.UnmatchedB = append(m.UnmatchedB, j)
		}
	}
	return m, nil
}
