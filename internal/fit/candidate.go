package fit

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/kernels"
)

// candidate is a fit, with its record on the tuning entries.
type candidate struct {
	f *als.Factors // nil if every component died
	// The ridge is strength times the mean squared error. That is the ratio of
	// noise to prior variance, and it falls to 0 by itself on exact data.
	strength, ridge float64
	squares         []float64 // of the residuals at the tuning entries
	err             float64   // relative, on the tuning entries
	train           float64   // mean squared residual at the training entries
}

const firstStrength = 3

func (c *candidate) rank() int {
	if c.f == nil {
		return 0
	}
	return c.f.Rank
}

// better returns whichever has the lower error; a may be nil.
func better(a, b *candidate) *candidate {
	if a == nil || b.f != nil && (a.f == nil || b.err < a.err) {
		return b
	}
	return a
}

// rate sets c's record on the tuning entries, and returns its mean squared error.
func (s *search) rate(c *candidate) float64 {
	if c.squares == nil {
		c.squares = make([]float64, s.tune.Len())
	}
	if c.f == nil || kernels.Values(c.squares, nil, c.f.Modes, s.tune.Cells.Index) != nil {
		clear(c.squares)
	}
	floats.Sub(c.squares, s.tune.Values)
	floats.Mul(c.squares, c.squares)
	sum := floats.Sum(c.squares)
	if math.IsNaN(sum) {
		sum = math.Inf(1)
	}
	c.err = math.Sqrt(sum / s.energy)
	return sum / float64(max(len(c.squares), 1))
}

// try descends from f, which it takes over.
func (s *search) try(ctx context.Context, f *als.Factors, strength float64, e effort) (*candidate, error) {
	c := &candidate{f: f, strength: strength}
	highest := s.highestRidge(f.Rank) * min(max(strength/firstStrength, 1), 2.5)
	share := float64(s.p.Shape.Parameters(f.Rank)) / float64(s.p.Len())
	_, err := descend(ctx, s.p, f, e, func(train float64) float64 {
		noise := s.rate(c)
		c.train = train
		if s.tune.Len() == 0 {
			noise = train
		} else if share < 0.5 {
			// A few tuning cells in thin rows must not keep the ridge up.
			noise = min(noise, 4*train/((1-share)*(1-share)))
		}
		c.ridge = max(min(strength*noise, highest), s.o.ridge())
		return c.ridge
	})
	if err == nil && s.o.Ridge != nil && c.ridge != *s.o.Ridge {
		c.ridge = *s.o.Ridge
		_, err = descend(ctx, s.p, f, e, fixedRidge(c.ridge))
	}
	c.f = living(f)
	if errors.Is(err, als.ErrDiverged) {
		c.f, err = nil, nil
	}
	s.rate(c)
	s.record(c)
	return c, err
}

// highestRidge is a small share of what an average row's Gram matrix has on
// its diagonal. More would kill every component of a small problem.
func (s *search) highestRidge(rank int) float64 {
	order, perRow := float64(len(s.p.Shape)), float64(s.p.Len())
	for _, side := range s.p.Shape {
		perRow /= math.Pow(float64(side), 1/order)
	}
	return 0.06 * perRow * math.Pow(float64(rank), 1/order-1)
}

// solved reports whether there is no need to look for a better model than c.
func (s *search) solved(c *candidate) bool {
	const exact = 1e-10
	return c != nil && c.f != nil && s.tune.Len() > 0 && c.err <= max(exact, s.o.Tol)
}

// aboutAsGood reports whether c's error is within half a percent of best's, or
// within one standard error of their difference. The latter counts up to 2%,
// and further where the tuning entries are few. Best was picked on those same
// entries, so it takes three standard errors if it seems only to fit noise.
func (s *search) aboutAsGood(c, best *candidate) bool {
	if s.solved(best) || c.f == nil {
		return s.solved(c)
	}
	count := float64(len(c.squares))
	if count == 0 {
		return false
	}
	base := floats.Sum(best.squares)
	excess := floats.Sum(c.squares) - base
	distance := floats.Distance(c.squares, best.squares, 2)
	standardError := math.Sqrt(max(0, distance*distance-excess*excess/count))
	if s.fitsNoise(c, best) {
		standardError *= 3
	}
	return excess <= min((0.04+20/count)*base, max(0.01*base, standardError))
}

// fitsNoise reports whether the components that high has beyond low's gain no
// more on the training entries than they would from pure noise. The best
// component of noise takes up to three times the variance for each parameter.
func (s *search) fitsNoise(low, high *candidate) bool {
	entries, parameters := float64(s.p.Len()), s.p.Shape.Parameters
	spare, extra := entries-float64(parameters(high.rank())), float64(parameters(high.rank())-parameters(low.rank()))
	return spare > entries/2 && low.train-high.train <= 3*high.train*extra/spare
}

// tuneRidge moves c's strength by factors of 3 while that helps. It tries the
// direction that helped last; the other too if both is set.
func (s *search) tuneRidge(ctx context.Context, c *candidate, both bool) (*candidate, error) {
	const highest, worthwhile, noisy = 1000, 0.998, 5e-3
	// On noisy data a weak ridge wins only by luck, and lets components run off.
	lowest := 0.01
	if c.err > noisy {
		lowest = min(1, c.strength)
	}
	for moved := false; s.o.Ridge == nil && c.f != nil && !s.solved(c); {
		if strength := c.strength * s.stride; strength >= lowest && strength <= highest {
			next, err := s.try(ctx, c.f.Clone(), strength, brief)
			if err != nil {
				return nil, err
			}
			if next.f != nil && next.err < worthwhile*c.err {
				c, moved = next, true
				continue
			}
		}
		s.stride = 1 / s.stride
		if moved || !both {
			break
		}
		both = false
	}
	return c, nil
}
