// Package lines is the learner that looks along one ordered mode, at each fibre alone. It is the straight line across
// a gap, unless a variable shows noise or a lasting drift. Steps may be uneven, and series short.
package lines

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/noise"
)

// A Learner keeps nothing between tasks, since a fit is quick.
type Learner struct{ o fit.Options }

// New returns a learner for a pattern that runs along some mode.
func New(o fit.Options) *Learner { return &Learner{o} }

// Fit is that of [learner.Learner].
func (l *Learner) Fit(ctx context.Context, t learner.Task) (*learner.Posterior, error) {
	mode, listed := t.Along[0], t.Variables()
	values, stride, side := t.Pattern.Array(t.Uses), t.Stride(mode), t.Shape[mode]
	distances, shares := make([]float64, side-1), t.Shares(mode)
	floats.SubTo(distances, shares[1:], shares[:side-1])
	if floats.Scale(1/measure.Median(distances), distances); t.Positions[mode] == nil {
		distances = slices.Repeat([]float64{1}, side-1)
	}
	variables := []variable{{}}
	if listed >= 0 {
		variables = make([]variable, t.Shape[listed])
	}
	for _, first := range t.Fibres(mode) {
		v, f := &variables[0], fibre{first: first, values: make([]float64, side)}
		if listed >= 0 {
			v = &variables[first/t.Stride(listed)%len(variables)]
		}
		for i := range f.values {
			f.values[i] = values[first+i*stride]
		}
		v.distances, v.fibres = distances, append(v.fibres, f)
	}
	table, aside := &local.Table{Shape: t.Shape, Values: values, Stds: make([]float64, len(values))}, make([]bool, len(values))
	err := parallel.For(l.o.Threads, len(variables), func(_, j int) error {
		variables[j].fit(l.o)
		for _, f := range variables[j].fibres {
			for i, v := range f.values {
				at := f.first + i*stride
				if table.Stds[at], aside[at] = f.stds[i], math.IsNaN(v) && !math.IsNaN(values[at]); math.IsNaN(v) {
					table.Values[at] = f.means[i]
				}
			}
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	outliers := t.Select(func(c int) bool { return aside[table.Offset(t.Cells.At(c))] })
	return &learner.Posterior{Table: table, Outliers: outliers.Cells, Smooth: []int{mode}, Settled: true}, nil
}

// A fibre has NaN at its gaps and its outliers. means and stds are those given all other entries.
type fibre struct {
	first               int
	values, means, stds []float64
}

// The fibres of a variable share a walk, and each has a scale of its own.
type variable struct {
	distances []float64
	fibres    []fibre
}

// fit learns the walk and finds the outliers. An entry that repeats the last, as dry hours do, tells nothing of those.
func (v *variable) fit(o fit.Options) {
	type entry struct {
		f     *fibre
		i     int
		value float64
	}
	var heard []entry
	for j := range v.fibres {
		last := math.NaN()
		for i, value := range v.fibres[j].values {
			if !math.IsNaN(value) && value != last && o.Loss != fit.Squared {
				heard, last = append(heard, entry{&v.fibres[j], i, value}), value
			}
		}
	}
	_, _ = noise.Hear(make([]bool, len(heard)), o.Tails(noise.Heavy), func(aside []bool) (squares []float64, _ error) {
		for c, e := range heard {
			if e.f.values[e.i] = e.value; aside[c] {
				e.f.values[e.i] = math.NaN()
			}
		}
		v.smooth(o.Threads)
		for _, e := range heard {
			squares = append(squares, measure.Square((e.value-e.f.means[e.i])/(e.f.stds[e.i]+math.SmallestNonzeroFloat64)))
		}
		return squares, nil
	})
}

// smooth learns the walk, and sets the means and deviations. A fibre without entries gets those of the whole variable.
func (v *variable) smooth(threads int) {
	var both [2]*scaled
	parallel.Each(threads, len(both), func(_, j int) { both[j] = v.onScale(j == 1) })
	s := both[0]
	if both[1].cost < s.cost {
		s = both[1]
	}
	back := slices.Clone(v.distances)
	slices.Reverse(back)
	steps, turned := s.walk.steps(v.distances), s.walk.steps(back)
	scales := s.scales(steps, threads)
	parallel.Each(threads, len(scales), func(_, j int) {
		f, scale := &v.fibres[j], scales[j]
		// Growth in logarithms must not run away: beyond a fibre's entries it may add only what those span.
		known, highest := slices.DeleteFunc(slices.Clone(f.values), math.IsNaN), math.Inf(1)
		if len(known) > 0 {
			highest = math.Log(2*slices.Max(known) - slices.Min(known))
		}
		f.means, f.stds = s.walk.smooth(s.series[j], steps, turned)
		for i, variance := range f.stds {
			mean, std := s.level+s.unit*f.means[i], s.unit*math.Sqrt(scale*variance)
			if !(variance < vague/4) {
				mean, std = s.level, s.unit
			}
			if f.means[i], f.stds[i] = mean, std; s.logarithmic {
				f.means[i] = math.Exp(min(mean, highest))
				f.stds[i] = f.means[i] * std
			}
		}
	})
}

// scaled holds a variable's values, or their logarithms, less a level and over a unit; and their likeliest walk.
type scaled struct {
	logarithmic bool
	level, unit float64
	series      [][]float64
	walk        walk
	cost        float64 // −2 log of the likelihood of the values, but for a constant
}

func (v *variable) onScale(logarithmic bool) *scaled {
	s, known := &scaled{logarithmic: logarithmic, cost: math.Inf(1)}, []float64{}
	for _, f := range v.fibres {
		values := slices.Clone(f.values)
		for i := 0; i < len(values) && logarithmic; i++ {
			if values[i] <= 0 {
				return s
			}
			values[i] = math.Log(values[i])
		}
		s.series, known = append(s.series, values), append(known, slices.DeleteFunc(slices.Clone(values), math.IsNaN)...)
	}
	s.level, s.unit = measure.MeanAndSpread(known)
	for _, values := range s.series {
		for i, value := range values {
			values[i] = (value - s.level) / s.unit
		}
	}
	s.learn(v.distances)
	return s
}

// flat is the variance of a step in a series that shows none, in units of the variable's spread.
const flat = 1e-24

// scales returns the variance that each series gains in a step. On a logarithmic scale, a short one is drawn to the usual.
func (s *scaled) scales(steps []step, threads int) []float64 {
	const prior, quietest = 2, 1e-8
	counts, scales := make([]float64, len(s.series)), make([]float64, len(s.series))
	parallel.Each(threads, len(scales), func(_, j int) {
		count, squares, _ := s.walk.evidence(s.series[j], steps)
		counts[j], scales[j] = count, squares/max(count, 1)
	})
	usual := flat
	if varying := slices.DeleteFunc(slices.Clone(scales), func(scale float64) bool { return !(scale > 0) }); len(varying) > 0 {
		usual = measure.Median(varying)
	}
	for j, scale := range scales {
		scales[j] = usual * math.Pow(max(scale/usual, quietest), counts[j]/(counts[j]+prior))
	}
	return scales
}

// learn sets the walk to the likeliest for some stretches of the series, one number at a time.
func (s *scaled) learn(distances []float64) {
	const enough, bound = 2000, 16
	length := min(len(distances)+1, enough)
	every := 1 + len(s.series)*length/(4*enough)
	cost := func(w walk, whole bool) (sum float64) {
		steps := w.steps(distances[:length-1])
		for j := 0; j < len(s.series); j += every {
			count, squares, logs := w.evidence(s.series[j][:length], steps)
			if !(squares > 0) {
				continue
			}
			if sum += logs + count*math.Log(squares); whole { // The change of scale has its Jacobian.
				sum += 2 * count * math.Log(s.unit)
			}
			if whole && s.logarithmic {
				sum += 2 * (count*s.level + s.unit*floats.Sum(slices.DeleteFunc(slices.Clone(s.series[j][:length]), math.IsNaN)[1:]))
			}
		}
		return sum
	}
	s.walk = walk{-2, -2, 1}
	least := cost(s.walk, false)
	for _, by := range []float64{3, 1.5, 0.7} {
		for k := range s.walk {
			for _, move := range []float64{by, -by} {
				for w := s.walk; ; {
					w[k] += move
					tried := cost(w, false)
					if !(tried < least) || math.Abs(w[k]) > bound || w[2] < 0 || w[2] > 3*bound/4 {
						break
					}
					s.walk, least = w, tried
				}
			}
		}
	}
	s.cost = cost(s.walk, true)
}
