package poly

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/tensor"
)

// A Series is a model of whole fibres. It takes their principal components, and fits
// the score of each as a function of the other modes.
type Series struct {
	mode int
	o    fit.Options
	// through holds a cell for each whole fibre, with a side of 1 in its mode, and
	// places that fibre's first entry.
	through tensor.Entries
	places  []int
	shapes  *mat.Dense // of the principal components, as columns
	scores  []*Learner
	rest    float64 // the root mean square of what they leave
	capped  bool    // by the bound on the rank
}

// LearnSeries fits the whole fibres of e along o.Series that pass keep. It returns nil
// if they are too few, or no smooth function of the other modes.
func LearnSeries(ctx context.Context, e *tensor.Entries, modes []tensor.Mode, keep func(int) bool, o fit.Options) (*Series, error) {
	// A score is fitted until its error is this share of the others' so far.
	const share = 0.2
	s := &Series{mode: *o.Series, o: o}
	fibres := s.gather(e)
	var kept []float64
	for f, c := range s.places {
		if keep(c) {
			kept = append(kept, fibres.RawRowView(f)...)
		}
	}
	if len(kept) == 0 {
		return nil, nil
	}
	own := mat.NewDense(len(kept)/e.Shape[s.mode], e.Shape[s.mode], kept)
	_, sigma, shapes, err := blas.SVD(own)
	if err != nil {
		return nil, err
	}
	o.Positions, o.Smooth = slices.Clone(o.Positions), slices.DeleteFunc(slices.Clone(o.Smooth), func(k int) bool { return k == s.mode })
	o.Positions[s.mode], s.shapes = nil, shapes
	missed, rank := 1e-13*sigma[0], 0
	for j := 0; j < len(sigma) && sigma[j] > share*missed; j++ {
		scores := s.through
		scores.Values = make([]float64, len(s.places))
		mat.NewVecDense(len(s.places), scores.Values).MulVec(fibres, shapes.ColView(j))
		o.Rank, o.MaxRank, o.Enough = 0, scoreRank, max(share*missed, s.o.Enough*sigma[0])/sigma[j]
		l, keepFibre := New(scores.Shape, modes, o), func(f int) bool { return keep(s.places[f]) }
		// A score is much like the one before, with one more bend.
		if j > 0 {
			l.best = s.scores[j-1].best.clone()
			l.best.damping = firstDamping
		} else if smooth, err := l.Look(ctx, &scores, keepFibre); err != nil || !smooth {
			return nil, err
		}
		if err := l.Learn(ctx, &scores, keepFibre); err != nil {
			return nil, err
		}
		if l.leftOut() >= 1 {
			break
		}
		s.scores, missed, rank = append(s.scores, l), math.Hypot(missed, l.leftOut()*sigma[j]), rank+l.best.rank
	}
	if len(s.scores) == 0 {
		return nil, nil
	}
	if most := cmp.Or(s.o.Rank, s.o.MaxRank, rank); most < rank {
		if err := s.cut(ctx, most); err != nil {
			return nil, unlessDiverged(err)
		}
	}
	s.rest = floats.Norm(sigma[len(s.scores):], 2) / math.Sqrt(float64(len(kept)))
	return s, nil
}

// scoreRank bounds the rank of one score, since there are many.
const scoreRank = 12

// cut lowers the sum of the scores' ranks to most. Each component goes to the score that is
// missed by most without it.
func (s *Series) cut(ctx context.Context, most int) error {
	models, misses := make([]*model, len(s.scores)), make([]float64, len(s.scores))
	misses[0] = math.Inf(1)
	for used := 0; most > 0; most-- {
		j, rank := floats.MaxIdx(misses), 1
		if models[j] != nil {
			rank += models[j].rank
		} else if used++; used < len(s.scores) {
			misses[used] = s.scores[used].scale // the root mean square of the next score
		}
		l := s.scores[j]
		if models[j], misses[j] = l.best, 0; rank < l.best.rank {
			models[j] = l.approximation(l.best, rank)
			miss := l.miss(models[j])
			models[j].noise, misses[j] = max(models[j].noise, surpriseShare*miss*miss), l.scale*miss
		}
	}
	for j, m := range models {
		if m == nil {
			s.scores = s.scores[:j]
			break
		}
		if l := s.scores[j]; m != l.best {
			if err := l.settle(ctx, m, usualYouth, usualSteps); err != nil {
				return err
			}
			l.best = m
		}
	}
	s.capped = true
	return nil
}

// Capped reports whether a bound on the rank has cost the model components.
func (s *Series) Capped() bool { return s != nil && s.capped }

// gather sets through and places, and returns the whole fibres of e as rows.
func (s *Series) gather(e *tensor.Entries) *mat.Dense {
	side, numbers := e.Shape[s.mode], map[uint64]int{}
	var firsts []int
	var fibres [][]float64
	for c, v := range e.Values {
		key := cellkey.Fibre(e.Cells.At(c), s.mode)
		if _, met := numbers[key]; !met {
			numbers[key], firsts, fibres = len(firsts), append(firsts, c), append(fibres, slices.Repeat([]float64{math.NaN()}, side))
		}
		fibres[numbers[key]][e.Cells.At(c)[s.mode]] = v
	}
	s.through = tensor.Entries{Shape: slices.Clone(e.Shape), Cells: tensor.Cells{Order: len(e.Shape)}}
	s.through.Shape[s.mode] = 1
	var values []float64
	for f, fibre := range fibres {
		if !floats.HasNaN(fibre) {
			s.through.Cells.Index = append(s.through.Cells.Index, e.Cells.At(firsts[f])...)
			s.through.Cells.At(len(s.places))[s.mode] = 0
			s.places, values = append(s.places, firsts[f]), append(values, fibre...)
		}
	}
	if values == nil {
		return nil
	}
	return mat.NewDense(len(s.places), side, values)
}

// Refit goes on with the fibres whose entries pass keep; nil keeps all.
func (s *Series) Refit(ctx context.Context, keep func(int) bool) error {
	for _, l := range s.scores {
		if err := l.Refit(ctx, func(f int) bool { return keep == nil || keep(s.places[f]) }); err != nil {
			return err
		}
	}
	return nil
}

// Posterior returns the sum of the scores', each times its principal component.
func (s *Series) Posterior(ctx context.Context, draws int) (*fit.Posterior, error) {
	var sum *fit.Posterior
	side, noise, residual := s.shapes.RawMatrix().Rows, s.rest, s.rest
	for j, l := range s.scores {
		l.o.Seed = s.o.Seed + uint64(j) // The scores err independently.
		post, err := l.Posterior(ctx, draws)
		if err != nil {
			return nil, err
		}
		for _, factors := range append(slices.Clone(post.Variance.Draws), post.CP.Factors) {
			var stretched mat.Dense
			stretched.Mul(s.shapes.ColView(j), factors[s.mode])
			factors[s.mode] = &stretched
		}
		noise = math.Hypot(noise, l.scale*math.Sqrt(l.best.noise/float64(side)))
		if residual = math.Hypot(residual, post.Residual/math.Sqrt(float64(side))); sum == nil {
			sum = post
			continue
		}
		sum.CP.Weights = append(sum.CP.Weights, post.CP.Weights...)
		join(sum.CP.Factors, post.CP.Factors)
		for d, draw := range post.Variance.Draws {
			join(sum.Variance.Draws[d], draw)
		}
	}
	unit, all := s.scores[0].scale*measure.RMS(s.scores[0].y), sum.Variance.Draws
	sum.Variance, sum.Residual = fit.EvenNoise(sum.CP.Shape(), unit, noise/unit), residual
	sum.Capped = s.capped
	sum.Variance.Draws, sum.Doubts[s.mode], sum.Scatters[s.mode] = all, make([]float64, side), make([]float64, side)
	if slices.Contains(fit.Ordered(sum.CP, s.o), s.mode) {
		sum.Smooth = slices.Sorted(slices.Values(append(sum.Smooth, s.mode)))
	}
	return sum, nil
}

// join appends the columns of more to those of factors.
func join(factors, more []*mat.Dense) {
	for k, f := range factors {
		factors[k] = &mat.Dense{}
		factors[k].Augment(f, more[k])
	}
}
