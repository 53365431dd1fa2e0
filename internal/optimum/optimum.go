// Package optimum finds the best points of a model, without building its tensor.
package optimum

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// Options say what to seek.
type Options struct {
	// Sign is 1 for the greatest values, and −1 for the least.
	Sign float64
	Top  int
	// Select narrows the modes that are its keys.
	Select map[int][]tensor.Span
	Seed   uint64
}

// Find returns the best points of m.
func Find(ctx context.Context, m *tensor.Model, o Options) (*tensor.Optima, error) {
	s, err := newSpace(m, o)
	if err != nil {
		return nil, err
	}
	entry, place := s.bestEntry()
	var found []point
	exhaustive := false
	switch {
	case s.small():
		found, err = s.enumerate(ctx, o.Top)
		exhaustive = true
	case s.plain():
		found, exhaustive, err = s.branch(ctx, o.Top, affordable)
	}
	if err == nil && !exhaustive {
		if entry != nil {
			found = append(found, point{at: place})
		}
		found, err = s.search(ctx, o.Top, found, rand.New(rand.NewPCG(o.Seed, 0)))
	}
	if err != nil {
		return nil, err
	}
	if len(found) == 0 && m.Domain != nil {
		return nil, errors.New("no point was found inside the model's domain; widen `Select`, or point it at cells that exist")
	}
	if len(found) == 0 {
		return nil, errors.New("no point was found outside the region in which the oracle failed; widen `Select`, or sample where it gives values")
	}
	optima := &tensor.Optima{Exhaustive: exhaustive, BestEntry: entry}
	if optima.Best, err = s.candidates(found); err != nil {
		return nil, err
	}
	if err := s.compare(optima, place); err != nil {
		return nil, err
	}
	s.checkWhole(optima)
	return optima, s.checkEdge(ctx, optima, found[0])
}

// checkEdge warns if the best point has been held back by the failing region, whose edge is only roughly known.
func (s *space) checkEdge(ctx context.Context, o *tensor.Optima, best point) error {
	const near = 0.01
	b := s.boxOf(best)
	if s.model.Region == nil || len(b.modes) == 0 {
		return nil
	}
	around, err := b.evaluate(ctx, compass(b.shares(best), near))
	if slices.ContainsFunc(around, valueless) {
		o.Notices = append(o.Notices, notice.New("optimum-at-edge", "The best point lies at the edge of the region in which the oracle fails. "+
			"That edge is only roughly known, so a run there may fail; step back from it."))
	}
	return err
}

// candidates gives points their names and error bars.
func (s *space) candidates(found []point) (best []tensor.Candidate, err error) {
	values, stds, err := predict(s.model, places(found)...)
	if err != nil {
		return nil, err
	}
	for c, p := range found {
		if best = append(best, tensor.Candidate{Point: s.name(p.at), Value: values[c], Coordinates: p.at}); stds != nil {
			best[c].Std = &stds[c]
		}
	}
	return best, nil
}

// A point has coordinates, and the model's value times the sign. That is −∞ where there is none.
type point struct {
	at    []float64
	score float64
}

func bestFirst(a, b point) int { return cmp.Compare(b.score, a.score) }

func places(points []point) [][]float64 {
	at := make([][]float64, len(points))
	for c, p := range points {
		at[c] = p.at
	}
	return at
}
