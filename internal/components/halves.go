package components

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/kernels"
	"github.com/tensordeli/tensordeli/tensor"
)

// fewestSamples gives each half two. One sample is a matrix, whose components are not unique.
const fewestSamples = 4

// splitHalf returns the least congruence between fits to two halves of the samples,
// or nil if there are too few.
func (s *survey) splitHalf(ctx context.Context, rank int, whole *tensor.CP) (*float64, error) {
	samples := s.p.Seen[s.Samples]
	if len(samples) < fewestSamples {
		return nil, nil
	}
	second := halve(whole.Factors[s.Samples], samples, s.rng)
	var halves [2]*tensor.CP
	var unmet []place
	for h := range halves {
		found, err := s.restart(ctx, func(c int) bool { return second[s.p.Cells.At(c)[s.Samples]] == (h == 1) }, rank, halfStarts)
		if err != nil {
			return nil, err
		}
		// The model of all samples has seen the other half, so it is a start that
		// counts only if it ends clearly lower.
		warm, err := s.descend(ctx, s.problem.Import(whole))
		if err != nil {
			return nil, err
		}
		if halves[h] = found[0].cp; !found[0].asGoodAs(warm) {
			halves[h] = warm.cp
		}
		unmet = append(unmet, s.unmet()...)
	}
	for _, at := range unmet { // The halves are compared where both have entries.
		clear(halves[0].Factors[at.mode].RawRowView(at.index))
		clear(halves[1].Factors[at.mode].RawRowView(at.index))
	}
	least, err := leastCongruence(halves[0], halves[1], s.Samples)
	if min(halves[0].Rank(), halves[1].Rank()) < rank {
		least = 0
	}
	return &least, err
}

type place struct{ mode, index int }

// unmet lists the indices at which no entry is in use.
func (s *survey) unmet() (places []place) {
	for k, side := range s.p.Shape {
		for i := range side {
			if s.problem.Count(k, i) == 0 {
				places = append(places, place{k, i})
			}
		}
	}
	return places
}

// halve deals the given rows of a factor into two halves, and marks the second. Just
// any half could lack the few samples that have some component, or hold two components
// in one ratio, and would then count against a true rank. So it takes, of many random
// deals, the one whose halves best tell the components apart.
func halve(factor *mat.Dense, rows []int32, rng *rand.Rand) (second []bool) {
	const deals = 100
	f, _ := dense.UnitColumns(factor)
	rows, second = slices.Clone(rows), make([]bool, f.RawMatrix().Rows)
	best := math.Inf(-1)
	for range deals {
		rng.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
		middle := len(rows) / 2
		if score := separation(f, rows[:middle]) + separation(f, rows[middle:]); score > best {
			best = score
			for n, i := range rows {
				second[i] = n >= middle
			}
		}
	}
	return second
}

// separation sums the logarithms of the squared length of each column of f, and of the
// squared area between each two, on the given rows.
func separation(f *mat.Dense, rows []int32) (sum float64) {
	rank := f.RawMatrix().Cols
	gram := make([]float64, rank*rank)
	_ = kernels.Gram(gram, nil, []*mat.Dense{f}, rows, nil) // The sizes are right.
	for a := range rank {
		sum += math.Log(max(gram[a*rank+a], dependent*dependent))
		for b := range a {
			sum += math.Log(max(gram[a*rank+a]*gram[b*rank+b]-gram[a*rank+b]*gram[a*rank+b], dependent*dependent))
		}
	}
	return sum
}
