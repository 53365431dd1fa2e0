package deli

import (
	"fmt"
	"slices"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/score"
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
	// Cosines holds, for each mode compared, the absolute cosine between the two columns.
	Cosines []float64 `json:"cosines"`
}

// Match pairs the components of two models of one shape so that the sum of
// their congruences is greatest. It disregards order, sign and scale, weights
// included. The ranks may differ.
func Match(a, b *tensor.CP) (Matching, error) { return MatchExcept(a, b) }

// MatchExcept is [Match] without the modes of skip, in which the sides may differ.
// It compares models of different samples by their other factors.
func MatchExcept(a, b *tensor.CP, skip ...int) (Matching, error) {
	if err := checkMatch(a, b, skip); err != nil {
		return Matching{}, err
	}
	found, err := score.Match(a, b, skip...)
	if err != nil {
		return Matching{}, err
	}
	m := Matching{Score: found.Score, UnmatchedA: found.UnmatchedA, UnmatchedB: found.UnmatchedB}
	for _, pair := range found.Pairs {
		m.Pairs = append(m.Pairs, Pair(pair))
	}
	return m, nil
}

func checkMatch(a, b *tensor.CP, skip []int) error {
	if err := a.Validate(); err != nil {
		return fmt.Errorf("first model: %w", err)
	}
	if err := b.Validate(); err != nil {
		return fmt.Errorf("second model: %w", err)
	}
	ours, theirs := a.Shape(), b.Shape()
	for _, k := range skip {
		if err := checkMode(k, ours); err != nil {
			return err
		}
		if k < len(theirs) {
			ours[k], theirs[k] = 0, 0
		}
	}
	switch {
	case !slices.Equal(ours, theirs):
		return fmt.Errorf("the models have shapes %v and %v; only models of one shape can be matched, but for modes that are skipped", a.Shape(), b.Shape())
	case slices.Max(ours) == 0:
		return notice.Settingf("every mode is skipped; leave at least one to compare")
	}
	return nil
}
