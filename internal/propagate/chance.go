package propagate

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// risk is the chance that the truth lies beyond each end of the range.
const risk = 0.025

// A chance is the share of the inputs at which the model passes a threshold, and the range of the true share.
type chance struct {
	share, low, high float64
	// unsure is the part of that range's width which is due to the model's error, and judged says that this is known.
	unsure float64
	judged bool
	// resolution is the least share that the sample can tell from 0.
	resolution float64
}

// margin is above 0 for a value that passes.
func (t Threshold) margin(v float64) float64 {
	if t.Above {
		return v - t.Value
	}
	return t.Value - v
}

func (s *sample) passing(t Threshold) (count int) {
	for _, v := range s.values {
		if t.margin(v) > 0 {
			count++
		}
	}
	return count
}

// chance finds it. std gives the model's standard deviations, and may be nil.
func (s *sample) chance(ctx context.Context, t Threshold, std func([][]float64) ([]float64, error)) (*chance, error) {
	n := float64(len(s.values))
	c := &chance{share: float64(s.passing(t)) / n, judged: std != nil}
	// Index 0 is for the points that stay short of the threshold, and 1 for those that pass.
	var sides [2][]int
	var untested, doubtful [2]float64
	for i, v := range s.values {
		side := 0
		if t.margin(v) > 0 {
			side = 1
		}
		if s.moved[i] || s.fails[i] {
			untested[side]++
		} else {
			sides[side] = append(sides[side], i)
		}
	}
	for side := 0; side < len(sides) && std != nil; side++ {
		var err error
		if doubtful[side], err = s.doubtful(ctx, sides[side], t, std); err != nil {
			return nil, err
		}
	}
	c.unsure = (doubtful[0] + doubtful[1]) / n
	c.low, c.high = max(c.share-(untested[1]+doubtful[1])/n, 0), min(c.share+(untested[0]+doubtful[0])/n, 1)
	if !s.whole() {
		z := distuv.UnitNormal.Quantile(1 - risk)
		c.low, c.high, c.resolution = min(wilson(c.low, n, -z), c.low), max(wilson(c.high, n, z), c.high), wilson(0, n, z)
	}
	return c, nil
}

// wilson returns an end of Wilson's interval for a share of n draws.
func wilson(share, n, z float64) float64 {
	if z < 0 && share == 0 {
		return 0
	}
	return min(max((share+z*z/(2*n)+z*math.Sqrt(share*(1-share)/n+z*z/(4*n*n)))/(1+z*z/n), 0), 1)
}

// doubtful bounds how many of some points, all on one side of the threshold, are in truth on the other.
//
// A point is there with the chance q = Φ(−|margin|/std). A model errs alike at points that are near each other,
// so the count does not average out to Σq. Whatever the correlations, its mean over the worst cases that make up
// the share risk is at most Σ min(1, q/risk), and so it is over that in no more than those cases.
//
// Standard deviations are costly. The points nearest the threshold each get one, and further ones ever more rarely.
func (s *sample) doubtful(ctx context.Context, points []int, t Threshold, std func([][]float64) ([]float64, error)) (float64, error) {
	const each = 512 // points stand for each doubling of the rank
	distance := func(i int) float64 { return math.Abs(t.margin(s.values[i])) }
	slices.SortFunc(points, func(i, j int) int { return cmp.Or(cmp.Compare(distance(i), distance(j)), i-j) })
	weights := map[int]float64{}
	for first := 0; first < len(points); {
		size := min(max(1, first/each), len(points)-first)
		weights[points[first+size/2]], first = float64(size), first+size
	}
	chosen := slices.Sorted(maps.Keys(weights))
	stds, err := std(s.recall(chosen))
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return 0, err
	}
	count := 0.0
	for j, i := range chosen {
		if stds[j] > 0 {
			count += weights[i] * min(1, distuv.UnitNormal.Survival(distance(i)/stds[j])/risk)
		}
	}
	return count, nil
}
