package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/bench/internal/workload/surrogate"
	"github.com/tensordeli/tensordeli/tensor"
)

const runsGroup = "runs"

var (
	steel   = &dataSet{file: "runs/ss304.csv"}
	uranium = &dataSet{file: "runs/uranium.csv"}
	airfoil = &dataSet{file: "runs/naca0012.csv"}
	diode   = &dataSet{file: "runs/diode.csv"}
)

// runsProblems give Complete tables of runs at arbitrary values.
func runsProblems() (list []problem) {
	for _, count := range []int{30, 100, 300} {
		for _, f := range surrogate.Solvers() {
			list = append(list, problem{runsGroup, fmt.Sprintf("%s-%d-runs", f.Name, count), 1, nil, func(d dice, _ grid) (task, error) {
				return d.solved(fmt.Sprint(count, " runs"), d.hypercube(f.Ranges(), count), f.At), nil
			}})
		}
	}
	return slices.Concat(list, simulationProblems(), faultProblems())
}

// fromRuns returns the task of a table, with every mode smooth.
func fromRuns(class string, runs, checks table) task {
	t := task{runs: runs, checks: checks, class: class}
	for k := range runs.x[0] {
		t.smooth = append(t.smooth, k)
	}
	return t
}

// solved runs f at the rows of x, and judges at fresh points of their box.
func (d dice) solved(class string, x [][]float64, f func([]float64) float64) task {
	runs := tabulate(x, f)
	return fromRuns(class, runs, tabulate(d.uniform(runs.box(), checkPoints), f))
}

// simulationProblems show some rows of a file, and judge on the others that lie in their box.
func simulationProblems() []problem {
	simulation := func(name, class string, data *dataSet, inputs, output, count int) problem {
		return problem{runsGroup, fmt.Sprintf("%s-%d-runs", name, count), 1, data, func(d dice, file grid) (task, error) {
			if file.shape[0] <= count || file.shape[1] <= output {
				return task{}, fmt.Errorf("%s has only %v numbers", data.file, file.shape)
			}
			var runs, checks table
			add := func(t *table, row []float64) { t.x, t.y = append(t.x, row[:inputs]), append(t.y, row[output]) }
			rows := slices.Collect(slices.Chunk(file.values, file.shape[1]))
			d.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
			for _, row := range rows[:count] {
				add(&runs, row)
			}
			b := runs.box()
			for _, row := range rows[count:] {
				if b.holds(row) {
					add(&checks, row)
				}
			}
			return fromRuns(class, runs, checks), nil
		}}
	}
	const larger = "real, 200 or 350 runs"
	return []problem{
		simulation("diode", "real, 100 runs", diode, 5, 5, 100),
		simulation("lift", larger, airfoil, 18, 18, 200),
		simulation("drag", larger, airfoil, 18, 19, 200),
		simulation("steel", larger, steel, 6, 6, 350),
		simulation("uranium", larger, uranium, 6, 6, 350),
	}
}

// gentle is easy from a sound table of three parameters from 0 to 1.
func gentle(x []float64) float64 {
	return 2 + math.Cos(2*x[0]+x[1])*x[2] + math.Log(1+x[1]+x[0]*x[2])
}

// faultProblems have a run that is wrong, or runs that do not span their box.
func faultProblems() []problem {
	const class = "faults"
	unit := box{{0, 1}, {0, 1}, {0, 1}}
	badRun := func(name string, spoil func(y float64) float64) problem {
		return problem{runsGroup, "fault-" + name, 1, nil, func(d dice, _ grid) (task, error) {
			t := d.solved(class, d.hypercube(unit, 200), gentle)
			t.runs.y[0] = spoil(t.runs.y[0])
			return t, nil
		}}
	}
	unsettled := func(name string, f func([]float64) float64, design func(d dice) [][]float64) problem {
		return problem{runsGroup, "fault-" + name, 2, nil, func(d dice, _ grid) (task, error) {
			t := d.solved(class, design(d), f)
			t.neverExact = true
			return t, nil
		}}
	}
	// lattice keeps some points of a grid of 15 levels, of which 7 is the middle.
	lattice := func(keep func(c []int32) bool) func(dice) [][]float64 {
		return func(dice) (x [][]float64) {
			for _, c := range newGrid(tensor.Shape{15, 15, 15}, func([]int32) float64 { return 0 }).cells() {
				if keep(c) {
					x = append(x, []float64{float64(c[0]) / 14, float64(c[1]) / 14, float64(c[2]) / 14})
				}
			}
			return x
		}
	}
	following := func(scatter float64) func(dice) [][]float64 {
		return func(d dice) [][]float64 {
			x := d.hypercube(unit, 90)
			for _, row := range x {
				row[2] = row[0]*(1+row[0])/2 + scatter*d.NormFloat64()
			}
			return x
		}
	}
	axes := lattice(func(c []int32) bool { return c[0] == 7 && (c[1] == 7 || c[2] == 7) || c[1] == 7 && c[2] == 7 })
	return []problem{
		badRun("one-run-high", func(y float64) float64 { return 1.1 * y }),
		badRun("one-run-huge", func(float64) float64 { return 1e30 }),
		unsettled("one-at-a-time", gentle, axes),
		unsettled("one-at-a-time-linear", func(x []float64) float64 { return 1 + x[0] + 2*x[1] - x[2] }, axes),
		unsettled("column-follows", gentle, following(0)),
		unsettled("column-nearly-follows", gentle, following(0.015)),
		unsettled("nearly-repeated", gentle, func(d dice) (x [][]float64) {
			for _, row := range slices.Repeat(d.hypercube(unit, 12), 8) {
				x = append(x, []float64{row[0] + 1e-7*d.Float64(), row[1] + 1e-7*d.Float64(), row[2] + 1e-7*d.Float64()})
			}
			return x
		}),
		unsettled("crossing-planes", func(x []float64) float64 { return 1 / (0.8 + x[0] + x[1] + x[2]) },
			lattice(func(c []int32) bool { return c[0] == 4 || c[1] == 4 })),
	}
}
