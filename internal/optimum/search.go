package optimum

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
)

// search climbs from many starts, those given among them, and returns the best of the distinct optima.
func (s *space) search(ctx context.Context, top int, given []point, rng *rand.Rand) ([]point, error) {
	const shallow = 1e-3 // of the values' standard deviation; such a valley parts no optima
	const spare = 64
	starts, spread, err := s.starts(ctx, top, given, rng)
	if err != nil {
		return nil, err
	}
	found, err := each(starts, rng, func(i int, p point, rng *rand.Rand) (point, error) {
		if i%2 == 1 && !s.discrete() { // A sweep would leave the lesser optimum that this start is near.
			return s.refine(ctx, p, rng)
		}
		return s.climb(ctx, p, rng)
	})
	if err != nil {
		return nil, err
	}
	if !s.discrete() {
		return s.explore(ctx, found, top, shallow*spread, rng)
	}
	// One of the best cells may be next to none that is as good, so more are kept than are wanted.
	found, err = s.explore(ctx, append(found, starts...), top+spare, 0, rng)
	return found[:min(top, len(found))], err
}

// explore keeps the best distinct points, and tries their alternatives until all have been tried. Where a
// mode is a choice, the next best point is often the best with another choice made.
func (s *space) explore(ctx context.Context, found []point, keep int, depth float64, rng *rand.Rand) (_ []point, err error) {
	expanded, tried := map[string]bool{}, map[string]bool{}
	for {
		if found, err = s.distinct(ctx, found, keep, depth); err != nil {
			return nil, err
		}
		var others []point
		for _, p := range found {
			if key := s.choices(p); !expanded[key] {
				more, err := s.alternatives(ctx, p, keep, tried)
				if err != nil {
					return nil, err
				}
				expanded[key], others = true, append(others, more...)
			}
		}
		if len(others) == 0 {
			return found, nil
		}
		if others, err = each(others, rng, func(_ int, p point, rng *rand.Rand) (point, error) { return s.refine(ctx, p, rng) }); err != nil {
			return nil, err
		}
		found = append(found, others...)
	}
}

// each improves some points side by side.
func each(points []point, rng *rand.Rand, improve func(int, point, *rand.Rand) (point, error)) ([]point, error) {
	improved, seed := make([]point, len(points)), rng.Uint64()
	return improved, parallel.For(0, len(points), func(_, i int) (err error) {
		improved[i], err = improve(i, points[i], rand.New(rand.NewPCG(seed, uint64(i))))
		return err
	})
}

// starts returns the given points, the best of many random ones, and some that are merely random. It also
// returns the standard deviation of the values.
func (s *space) starts(ctx context.Context, top int, given []point, rng *rand.Rand) (starts []point, spread float64, err error) {
	const scattered, fewest, usual, most, sweepWork = 1 << 12, 4, 48, 256, 1 << 17
	at, sweep := places(given), 0
	for range scattered {
		x := make([]float64, len(s.axes))
		for k, a := range s.axes {
			x[k] = a.at(a.spans[rng.IntN(len(a.spans))], rng.Float64())
		}
		at = append(at, x)
	}
	points, err := s.evaluate(ctx, at)
	if err != nil {
		return nil, 0, err
	}
	starts = slices.DeleteFunc(slices.Clone(points[:len(given)]), valueless)
	points = slices.DeleteFunc(points[len(given):], valueless)
	var scores []float64
	for _, p := range points {
		scores = append(scores, p.score)
	}
	if len(scores) > 1 {
		spread = stat.StdDev(scores, nil)
	}
	for _, a := range s.axes {
		sweep += len(a.spans)
	}
	count := min(usual+4*top, most)
	if s.discrete() { // A climb then takes a few sweeps and no more, and each pattern of signs in a component has an optimum.
		count = scattered
	}
	count = min(max(fewest, min(count, sweepWork/sweep))/2, len(points)/2)
	starts = append(starts, points[:count]...)
	return append(starts, leading(points[count:], count+1)...), spread, nil
}

// line returns the points that differ from p in mode k alone: one in each span, or steps through those that are wide.
func (s *space) line(ctx context.Context, p point, k, steps int) ([]point, error) {
	var at [][]float64
	add := func(x float64) {
		at = append(at, slices.Clone(p.at))
		at[len(at)-1][k] = x
	}
	a := s.axes[k]
	for _, span := range a.spans {
		if !wide(span) {
			add(span.Low)
			continue
		}
		for i := range steps + 1 {
			add(a.at(span, float64(i)/float64(steps)))
		}
	}
	return s.evaluate(ctx, at)
}

// climb takes the best of each mode in turn, and refines what is continuous, until neither helps.
func (s *space) climb(ctx context.Context, p point, rng *rand.Rand) (_ point, err error) {
	const steps, mostSweeps = 24, 30
	refined := false
	for range mostSweeps {
		moved := false
		for _, k := range rng.Perm(len(s.axes)) {
			line, err := s.line(ctx, p, k, steps)
			if err != nil {
				return p, err
			}
			if best := slices.MinFunc(line, bestFirst); best.score > p.score {
				p, moved = best, true
			}
		}
		if !moved && refined {
			break
		}
		if p, err = s.refine(ctx, p, rng); err != nil {
			return p, err
		}
		refined = true
	}
	return p, nil
}

// choices names the spans in which p lies.
func (s *space) choices(p point) string {
	spans := make([]int, len(s.axes))
	for k, a := range s.axes {
		spans[k] = a.find(p.at[k])
	}
	return fmt.Sprint(spans)
}

// alternatives returns the best points that make one choice otherwise than p, and notes them as tried.
func (s *space) alternatives(ctx context.Context, p point, top int, tried map[string]bool) (others []point, err error) {
	const steps, refinable = 4, 12
	if !s.discrete() {
		top = refinable
	}
	var all []point
	for k, a := range s.axes {
		if len(a.spans) == 1 {
			continue
		}
		line, err := s.line(ctx, p, k, steps)
		if err != nil {
			return nil, err
		}
		all = append(all, line...)
	}
	tried[s.choices(p)] = true
	for _, other := range leading(all, len(all)) {
		if key := s.choices(other); !tried[key] {
			if tried[key], others = true, append(others, other); len(others) == top {
				break
			}
		}
	}
	return others, nil
}

// distinct returns the best few points, without any from which the way to a better one has no valley deeper than depth.
func (s *space) distinct(ctx context.Context, points []point, top int, depth float64) (kept []point, err error) {
	alike := map[string][]point{}
	for _, p := range leading(points, len(points)) {
		key, apart := s.choices(p), true
		for _, better := range alike[key] {
			if apart, err = s.parted(ctx, p, better, depth); err != nil || !apart {
				break
			}
		}
		if err != nil {
			return nil, err
		}
		if apart {
			if kept, alike[key] = append(kept, p), append(alike[key], p); len(kept) == top {
				break
			}
		}
	}
	return kept, nil
}

// parted reports whether a valley or a region without values lies between p and a better point in the same spans.
func (s *space) parted(ctx context.Context, p, better point, depth float64) (bool, error) {
	const steps, near = 32, 0.02 // Points that near may lie on both sides of a ripple.
	b := s.boxOf(p)
	from, to := b.shares(p), b.shares(better)
	if floats.Distance(from, to, math.Inf(1)) < near {
		return false, nil
	}
	var way [][]float64
	for i := 1; i < steps; i++ {
		way = append(way, floats.AddScaledTo(make([]float64, len(from)), from, float64(i)/steps, floats.SubTo(make([]float64, len(from)), to, from)))
	}
	between, err := b.evaluate(ctx, way)
	return slices.ContainsFunc(between, func(q point) bool { return q.score < p.score-depth }), err
}
