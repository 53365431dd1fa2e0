package main

import (
	"fmt"
	"math"

	"github.com/tensordeli/tensordeli/tensor"
)

var buchwald = &dataSet{file: "runs/buchwald.npy"}

// An experiment is a full factorial design. Its modes are names, but for evenly spaced numbers in some.
type experiment struct {
	name    string
	shape   tensor.Shape
	numbers []int
	// response is given a standard normal trait for each name, and each number scaled from −1 to 1.
	response func(x []float64) float64
}

var experiments = []experiment{
	// A first-order conversion in per cent, by catalyst, solvent, temperature and time.
	{"conversion", tensor.Shape{8, 5, 7, 6}, []int{2, 3}, func(x []float64) float64 {
		rate := math.Exp(0.7*x[0] + 0.4*x[1] + 0.3*x[0]*x[1] + (1+0.25*x[0])*x[2])
		return -100 * math.Expm1(-rate*(1.3+x[3])/2)
	}},
	// The share of cells that survive, by drug, cell line and the logarithm of the dose.
	{"doses", tensor.Shape{12, 10, 9}, []int{2}, func(x []float64) float64 {
		return 0.1 + 0.9/(1+math.Exp(4*x[2]-1.2*x[0]-0.8*x[1]-0.5*math.Sin(2*x[0]*x[1])))
	}},
	// A crop's yield by variety, site, nitrogen and water, whose best amounts differ.
	{"crops", tensor.Shape{9, 6, 6, 5}, []int{2, 3}, func(x []float64) float64 {
		nitrogen, water := x[2]-0.3*x[0], x[3]-0.4*x[1]
		return 7 + 0.6*x[0] + 0.8*x[1] - 1.5*nitrogen*nitrogen - water*water + 0.7*nitrogen*water
	}},
}

// measure returns every cell of the design, with 3% of noise.
func (e experiment) measure(d dice) grid {
	levels := make([][]float64, len(e.shape))
	for k, n := range e.shape {
		for range n {
			levels[k] = append(levels[k], d.NormFloat64())
		}
	}
	for _, k := range e.numbers {
		for i := range levels[k] {
			levels[k][i] = 2*float64(i)/float64(e.shape[k]-1) - 1
		}
	}
	x := make([]float64, len(e.shape))
	return d.noisy(newGrid(e.shape, func(cell []int32) float64 {
		for k, i := range cell {
			x[k] = levels[k][i]
		}
		return e.response(x)
	}), 0.03)
}

// designedProblems give Complete a part of a factorial design.
func designedProblems() (list []problem) {
	const group = "designed"
	for _, c := range []struct{ percent, seeds int }{{5, 2}, {20, 1}, {70, 1}} {
		list = append(list, problem{group, fmt.Sprintf("yields-%d%%", c.percent), c.seeds, buchwald, func(d dice, x grid) (task, error) {
			return task{truth: x, shown: d.share(x, float64(c.percent)/100), figures: []figure{rSquared}, class: fmt.Sprintf("yields, %d%%", c.percent)}, nil
		}})
	}
	for _, count := range []int{100, 300} {
		for _, e := range experiments {
			list = append(list, problem{group, fmt.Sprintf("%s-%d-trials", e.name, count), 1, nil, func(d dice, _ grid) (task, error) {
				x := e.measure(d)
				return task{truth: x, shown: d.scatter(x, count), smooth: e.numbers, figures: []figure{rSquared}, class: fmt.Sprint(count, " runs")}, nil
			}})
		}
	}
	return list
}
