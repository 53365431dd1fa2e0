package score

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/assign"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/tensor"
)

// Matching is as documented on deli.Matching.
type Matching struct {
	Score                  float64
	Pairs                  []Pair
	UnmatchedA, UnmatchedB []int
}

// A Pair is component A of one model with component B of another.
type Pair struct {
	A, B int
	// Congruence is the product of Cosines, which are absolute, and one for each mode compared.
	Congruence float64
	Cosines    []float64
}

// Match pairs the components of a and b, in a's order, so that the sum of their
// congruences is greatest. The sides must agree in all modes but those of skip.
func Match(a, b *tensor.CP, skip ...int) (Matching, error) {
	var cosines []*mat.Dense
	congruence := mat.NewDense(a.Rank(), b.Rank(), slices.Repeat([]float64{1}, a.Rank()*b.Rank()))
	for k := range a.Factors {
		if slices.Contains(skip, k) {
			continue
		}
		unitA, _ := dense.UnitColumns(a.Factors[k])
		unitB, _ := dense.UnitColumns(b.Factors[k])
		c, err := blas.Mul(unitA.T(), unitB)
		if err != nil {
			return Matching{}, err
		}
		c.Apply(func(_, _ int, v float64) float64 { return min(math.Abs(v), 1) }, c)
		congruence.MulElem(congruence, c)
		cosines = append(cosines, c)
	}
	var m Matching
	pairedA, pairedB := make([]bool, a.Rank()), make([]bool, b.Rank())
	for i, j := range assign.Best(congruence) {
		if j < 0 {
			continue
		}
		pair := Pair{A: i, B: j, Congruence: congruence.At(i, j)}
		for _, c := range cosines {
			pair.Cosines = append(pair.Cosines, c.At(i, j))
		}
		m.Pairs = append(m.Pairs, pair)
		m.Score += pair.Congruence
		pairedA[i], pairedB[j] = true, true
	}
	m.Score /= float64(len(m.Pairs))
	m.UnmatchedA, m.UnmatchedB = unpaired(pairedA), unpaired(pairedB)
	return m, nil
}

func unpaired(paired []bool) []int {
	left := []int{}
	for l, is := range paired {
		if !is {
			left = append(left, l)
		}
	}
	return left
}
