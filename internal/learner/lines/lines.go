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
	walk      walk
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
		v.smooth()
		for _, e := range heard {
			squares = append(squares, math.Pow((e.value-e.f.means[e.i])/(e.f.stds[e.i]+math.SmallestNonzeroFloat64), 2))
		}
		return squares, nil
	})
}

// smooth learns the walk, and sets the means and deviations. A fibre without entries gets those of the whole variable.
func (v *variable) smooth() {
	var known []float64
	for _, f := range v.fibres {
		known = append(known, slices.DeleteFunc(slices.Clone(f.values), math.IsNaN)...)
	}
	level, unit := measure.MeanAndSpread(known)
	series := make([][]float64, len(v.fibres))
	for j, f := range v.fibres {
		for _, value := range f.values {
			series[j] = append(series[j], (value-level)/unit)
		}
	}
	v.learn(series)
	back := slices.Clone(v.distances)
	slices.Reverse(back)
	steps, turned := v.walk.steps(v.distances), v.walk.steps(back)
	for j, scale := range v.scales(series, steps) {
		f := &v.fibres[j]
		f.means, f.stds = v.walk.smooth(series[j], steps, turned)
		for i, variance := range f.stds {
			if f.means[i], f.stds[i] = level+unit*f.means[i], unit*math.Sqrt(scale*variance); !(variance < vague/4) {
				f.means[i], f.stds[i] = level, unit
			}
		}
	}
}

// flat is the variance of a step in a series that shows none, in units of the variable's spread.
const flat = 1e-24

// scales returns the variance that each series gains in a step. On a logarithmic scale, a short one is drawn to the usual.
func (v *variable) scales(series [][]float64, steps []step) []float64 {
	const prior, quietest = 2, 1e-8
	counts, scales, varying := make([]float64, len(series)), make([]float64, len(series)), []float64{}
	for j, values := range series {
		count, squares, _ := v.walk.evidence(values, steps)
		if counts[j] = count; squares > 0 {
			scales[j], varying = squares/count, append(varying, squares/count)
		}
	}
	usual := flat
	if len(varying) > 0 {
		usual = measure.Median(varying)
	}
	for j, scale := range scales {
		scales[j] = usual * math.Pow(max(scale/usual, quietest), counts[j]/(counts[j]+prior))
	}
	return scales
}

// learn sets the walk to the likeliest for some stretches of the series, one number at a time.
func (v *variable) learn(series [][]float64) {
	const enough, bound = 4000, 12
	length := min(len(series[0]), enough)
	every := 1 + len(series)*length/(4*enough)
	cost := func(w walk) (sum float64) {
		steps := w.steps(v.distances[:length-1])
		for j := 0; j < len(series); j += every {
			if count, squares, logs := w.evidence(series[j][:length], steps); squares > 0 {
				sum += logs + count*math.Log(squares)
			}
		}
		return sum
	}
	v.walk = walk{-2, -2, 1}
	least := cost(v.walk)
	for _, by := range []float64{3, 1.5, 0.7} {
		for k := range v.walk {
			for _, move := range []float64{by, -by} {
				for w := v.walk; ; {
					w[k] += move
					tried := cost(w)
					if !(tried < least) || math.Abs(w[k]) > bound || w[2] < 0 || w[2] > bound/2 {
						break
					}
					v.walk, least = w, tried
				}
			}
		}
	}
}
