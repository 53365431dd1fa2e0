package main

import (
	"math"
	"slices"
	"time"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

const seriesGroup = "series"

var (
	airQuality = &dataSet{file: "series/pm25_ground.txt", shown: &dataSet{file: "series/pm25_missing.txt"}}
	economy    = &dataSet{file: "series/economy.csv", options: tensorio.Options{Value: "GDP..Population"}}
)

// seriesProblems have gaps along time or space, and stand beside straight lines.
func seriesProblems() (list []problem) {
	recorded := func(name string) *dataSet { return &dataSet{file: "series/" + name + ".npy"} }
	for _, name := range []string{"meteo", "stock-exchange", "traffic", "motion", "chlorine", "electricity"} {
		list = append(list, problem{seriesGroup, "sensors-" + name, 1, recorded(name), func(d dice, x grid) (task, error) { return d.sensors(x), nil }})
	}
	list = append(list,
		problem{seriesGroup, "sensors-made-up", 3, nil, func(d dice, _ grid) (task, error) { return d.sensors(d.weather(720, 6)), nil }},
		problem{seriesGroup, "air-quality", 1, airQuality, publishedMonths},
		road("highd"), road("ngsim"),
		problem{seriesGroup, "panel-economy", 1, economy, panel})
	for _, f := range []struct {
		name          string
		period, steps int
	}{{"meteo", 144, 36}, {"traffic", 168, 24}, {"electricity", 168, 48}} {
		list = append(list, problem{seriesGroup, "forecast-" + f.name, 4, recorded(f.name), func(d dice, x grid) (task, error) {
			return d.forecast(x.first(x.shape[0]-d.IntN(x.shape[0]/8+1)), f.period, f.steps), nil
		}})
	}
	return append(list, problem{seriesGroup, "forecast-made-up", 3, nil, func(d dice, _ grid) (task, error) { return d.forecast(d.weather(720, 6), 24, 48), nil }})
}

// first returns the first steps of mode 0.
func (g grid) first(steps int) grid {
	return grid{slices.Concat(tensor.Shape{steps}, g.shape[1:]), g.values[:steps*len(g.values)/g.shape[0]]}
}

// halves parts the grid of a data set that has a published mask.
func (g grid) halves() (truth, shown grid) {
	return grid{g.shape[1:], g.values[:len(g.values)/2]}, grid{g.shape[1:], g.values[len(g.values)/2:]}
}

// weather returns hours × sensors. They share two slow drifts, and each has a daily cycle, a drift and noise of its own.
func (d dice) weather(hours, sensors int) grid {
	drift := func(memory float64) []float64 {
		x := []float64{d.NormFloat64()}
		for range hours {
			x = append(x, memory*x[len(x)-1]+math.Sqrt(1-memory*memory)*d.NormFloat64())
		}
		return x
	}
	slow, fast := drift(0.995), drift(0.95)
	var at []func(hour int32) float64
	for range sensors {
		level, a, b, swing, phase, own := 10+5*d.Float64(), 1+d.Float64(), d.NormFloat64(), 2+2*d.Float64(), d.Float64(), drift(0.9)
		at = append(at, func(h int32) float64 {
			return level + a*slow[h] + b*fast[h] + swing*math.Sin(2*math.Pi*float64(h)/24+phase) + 0.3*own[h] + 0.1*d.NormFloat64()
		})
	}
	return newGrid(tensor.Shape{hours, sensors}, func(c []int32) float64 { return at[c[1]](c[0]) })
}

// outages takes a fifth of each column's steps, in runs of 1 to 48 whose logarithms are uniform.
func (d dice) outages(g grid) grid {
	const longest = 48
	steps, lost := g.shape[0], make([]map[int32]bool, g.shape[1])
	for j := range lost {
		for lost[j] = map[int32]bool{}; 5*len(lost[j]) < steps; {
			length := min(int(math.Pow(longest, d.Float64())), steps)
			for start, i := d.IntN(steps-length+1), 0; i < length; i++ {
				lost[j][int32(start+i)] = true
			}
		}
	}
	return g.where(func(c []int32) bool { return !lost[c[1]][c[0]] })
}

func (d dice) sensors(x grid) task {
	shown := d.outages(x)
	return task{truth: x, shown: shown, smooth: []int{0}, class: "sensors", plain: &plain{[]grid{straightLines(shown, 0)}, scaledMiss(x)}}
}

// forecast asks for the last steps of x, from a past that has outages.
func (d dice) forecast(x grid, period, steps int) task {
	past := x.shape[0] - steps
	shown := grid{x.shape, slices.Concat(d.outages(x.first(past)).values, slices.Repeat([]float64{math.NaN()}, steps*x.shape[1]))}
	truth := x.where(func(c []int32) bool { return int(c[0]) >= past || !math.IsNaN(shown.at(c)) })
	return task{truth: truth, shown: shown, ahead: steps, class: "forecasts", plain: &plain{[]grid{straightLines(shown, 0), samePhase(shown, past, period)}, scaledMiss(x)}}
}

// publishedMonths judges the air quality as its papers do: in March, June, September and December.
func publishedMonths(_ dice, both grid) (task, error) {
	x, shown := both.halves()
	start := time.Date(2014, time.May, 1, 1, 0, 0, 0, time.UTC)
	truth := x.where(func(c []int32) bool {
		return !math.IsNaN(shown.at(c)) || start.Add(time.Duration(c[0])*time.Hour).Month()%3 == 0
	})
	return task{truth: truth, shown: shown, smooth: []int{0}, figures: []figure{mae}, class: "air", plain: &plain{[]grid{straightLines(shown, 0)}, mae.of}}, nil
}

// road has speeds by place and time, under a published mask.
func road(name string) problem {
	part := func(array string) *dataSet {
		return &dataSet{file: "series/" + name + ".npz", options: tensorio.Options{Var: array}}
	}
	data := part("truth")
	data.shown = part("gaps")
	return problem{seriesGroup, "road-" + name, 1, data, func(_ dice, both grid) (task, error) {
		truth, shown := both.halves()
		return task{
			truth: truth, shown: shown, smooth: []int{0, 1}, figures: []figure{rmse},
			class: "roads", plain: &plain{[]grid{straightLines(shown, 0), straightLines(shown, 1)}, rmse.of},
		}, nil
	}}
}

// panel takes two runs of one to five years from each variable of each country.
func panel(d dice, x grid) (task, error) {
	lost := map[[3]int32]bool{}
	for at := range int32(2 * x.shape[0] * x.shape[2]) {
		country, variable, start := at/2/int32(x.shape[2]), at/2%int32(x.shape[2]), d.Int32N(int32(x.shape[1]))
		for year := range 1 + d.Int32N(5) {
			lost[[3]int32{country, start + year, variable}] = true
		}
	}
	shown := x.where(func(c []int32) bool { return !lost[[3]int32(c)] })
	return task{truth: x, shown: shown, smooth: []int{1}, class: "panels", plain: &plain{[]grid{straightLines(shown, 1)}, missOfEachVariable}}, nil
}
