package main

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tensordeli/tensordeli/bench/internal/workload/surrogate"
	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/tensor"
)

// A problem makes one task for each seed.
type problem struct {
	group, name string
	seeds       int      // by default
	data        *dataSet // nil if it needs none
	// draw is given the data set's tensor, if there is one.
	draw func(d dice, data grid) (task, error)
}

// A task is the input of one run, and what it is judged against.
type task struct {
	truth grid // with its noise, without planted outliers
	shown grid // the entries for Complete; without them, Sample asks truth
	// function, if set, takes the place of both: Sample asks it.
	function *surrogate.Function
	// checks, if set, take the place of truth, and runs that of shown. With a solver, Sample asks that.
	runs, checks table
	solver       *surrogate.Function
	// class, if set, puts plain or else a Gaussian process beside the model, and names the line that sums up such runs.
	class string
	plain *plain
	fit   deli.Fit
	// smooth lists the modes that Complete is told are smooth.
	smooth []int
	// ahead counts the last steps of mode 0, which Complete is not shown but asked to forecast.
	ahead int
	// budget is that of Sample.
	budget  int
	figures []figure
	// neverExact marks entries that do not settle the tensor, or are all noise about a constant, however small beside it.
	neverExact bool
}

func problems() []problem {
	return slices.Concat(plantedProblems(), realProblems(), noiseProblems(), gappedProblems(), sampleProblems(), surrogateProblems(),
		runsProblems(), designedProblems(), solverProblems(), seriesProblems())
}

// made returns a problem that needs no data and no settings.
func made(group, name string, seeds int, draw func(d dice) (truth, shown grid)) problem {
	return problem{group, name, seeds, nil, func(d dice, _ grid) (task, error) {
		truth, shown := draw(d)
		return task{truth: truth, shown: shown}, nil
	}}
}

// A planting describes a low-rank tensor, and the rank that the fit is told.
type planting struct {
	shape        tensor.Shape
	rank, given  int
	positive     bool
	decay, noise float64
}

func (p planting) name() string {
	name := fmt.Sprintf("n%d-d%d-r%d", slices.Max(p.shape), len(p.shape), p.rank)
	if p.positive {
		name += "-positive"
	}
	if p.decay > 0 {
		name += "-decaying"
	}
	if p.noise > 0 {
		name += "-noisy"
	}
	if p.given > 0 {
		name += fmt.Sprint("-given", p.given)
	}
	return name
}

func (p planting) task(d dice) task {
	draw := gaussian
	if p.positive {
		draw = positive
	}
	return task{truth: d.noisy(d.planted(p.shape, p.rank, draw, p.decay), p.noise), fit: deli.Fit{Rank: p.given}}
}

const plantedSeeds = 10

// scattered returns a problem for each multiple of P.
func (p planting) scattered(multiples ...int) (list []problem) {
	for _, times := range multiples {
		list = append(list, problem{"planted", fmt.Sprintf("%s-%dP", p.name(), times), plantedSeeds, nil, func(d dice, _ grid) (task, error) {
			t := p.task(d)
			t.shown = d.scatter(t.truth, times*p.shape.Parameters(p.rank))
			return t, nil
		}})
	}
	return list
}

// planned measures the cells of a plan for the given rank.
func (p planting) planned(rank int) []problem {
	return []problem{{"planted", fmt.Sprintf("%s-plan%d", p.name(), rank), plantedSeeds, nil, func(d dice, _ grid) (task, error) {
		t := p.task(d)
		cells, err := deli.Plan(p.shape, &deli.PlanSettings{Rank: rank, Seed: d.Uint64()})
		if err != nil {
			return t, err
		}
		t.shown = t.truth.only(cells)
		return t, nil
	}}}
}

var (
	cube   = tensor.Shape{30, 30, 30}
	brick  = tensor.Shape{40, 45, 50}
	flat   = tensor.Shape{6, 80, 70}
	four   = tensor.Shape{15, 15, 15, 15}
	five   = tensor.Shape{8, 8, 8, 8, 8}
	matrix = tensor.Shape{100, 80}
)

func plantedProblems() []problem {
	return slices.Concat(
		planting{shape: cube, rank: 3}.scattered(2, 3, 4, 6, 8),
		planting{shape: brick, rank: 5}.scattered(2, 3, 4, 6, 8),
		planting{shape: brick, rank: 5, positive: true}.scattered(2, 3, 4, 8),
		planting{shape: brick, rank: 5, decay: 2}.scattered(3, 4, 8),
		planting{shape: brick, rank: 5, given: 5}.scattered(2, 3, 4),
		planting{shape: cube, rank: 3, given: 8}.scattered(8, 20),
		planting{shape: tensor.Shape{100, 100, 100}, rank: 10}.scattered(4, 8),
		planting{shape: flat, rank: 4}.scattered(3, 6),
		planting{shape: four, rank: 3}.scattered(4, 8, 16),
		planting{shape: four, rank: 3, positive: true}.scattered(3, 6),
		planting{shape: five, rank: 2}.scattered(8, 16),
		planting{shape: matrix, rank: 4}.scattered(2, 3, 4),
		planting{shape: matrix, rank: 4, noise: 0.1}.scattered(2, 4),
		planting{shape: cube, rank: 3, noise: 0.1}.scattered(3, 4, 6, 8),
		planting{shape: cube, rank: 3, noise: 0.01, positive: true}.scattered(2, 4, 8),
		planting{shape: brick, rank: 5, noise: 0.01, decay: 2}.scattered(8),
		planting{shape: cube, rank: 3, noise: 0.1, given: 8}.scattered(8),
		planting{shape: brick, rank: 5}.planned(5),
		planting{shape: flat, rank: 9, decay: 2}.planned(9),
		planting{shape: four, rank: 3}.planned(6),
		planting{shape: brick, rank: 5, noise: 0.01}.planned(5),
	)
}

func noiseProblems() []problem {
	const group, seeds = "noise", 5
	outliers := func(share, least, most float64) func(d dice) (grid, grid) {
		return func(d dice) (grid, grid) {
			x := d.noisy(d.planted(cube, 3, gaussian, 0), 0.01)
			size := x.rms()
			return x, d.spoil(d.share(x, 0.2), share, func(v float64) float64 {
				return v + math.Copysign(size*(least+(most-least)*d.Float64()), d.NormFloat64())
			})
		}
	}
	counts := func(scale float64) func(d dice) (grid, grid) {
		return func(d dice) (grid, grid) {
			rates := sum(cube, 3, func(_, _, _ int) float64 { return d.ExpFloat64() })
			x := rates.apply(func(_ []int32, v float64) float64 { return distuv.Poisson{Lambda: scale * v, Src: d}.Rand() })
			return x, d.share(x, 0.2)
		}
	}
	return []problem{
		made(group, "outliers-2%", seeds, outliers(0.02, 2, 50)),
		made(group, "outliers-10%", seeds, outliers(0.1, 0.5, 5)),
		made(group, "counts-small", seeds, counts(0.5)),
		made(group, "counts-large", seeds, counts(30)),
		{group, "mixed-units", seeds, nil, func(d dice, _ grid) (task, error) {
			powers := d.Perm(8)
			x := d.relative(d.planted(tensor.Shape{40, 20, 8}, 3, positive, 0), 0.05).apply(func(cell []int32, v float64) float64 {
				return v * math.Pow10(powers[cell[2]]-2)
			})
			return task{truth: x, shown: d.share(x, 0.5), figures: []figure{worstVariable}}, nil
		}},
		made(group, "heavy-tailed-factors", 2*seeds, func(d dice) (grid, grid) {
			x := d.relative(d.planted(cube, 3, heavy, 0), 0.05)
			return x, d.share(x, 0.15)
		}),
		{group, "constant-plus-noise", seeds, nil, func(d dice, _ grid) (task, error) {
			x := newGrid(cube, func([]int32) float64 { return 1e9 + d.NormFloat64() })
			return task{truth: x, shown: d.share(x, 0.1), neverExact: true}, nil
		}},
		made(group, "pure-noise", seeds, func(d dice) (grid, grid) {
			x := newGrid(cube, func([]int32) float64 { return d.NormFloat64() })
			return x, d.share(x, 0.1)
		}),
	}
}

func gappedProblems() []problem {
	const group, seeds = "gapped", 8
	scans := tensor.Shape{12, 26, 16}
	zipf := func(noise float64) func(d dice) (grid, grid) {
		return func(d dice) (grid, grid) {
			x := d.noisy(d.planted(tensor.Shape{300, 150, 10}, 3, gaussian, 0), noise)
			cells := tensor.Cells{Order: 3}
			for range 8000 {
				for _, n := range x.shape { // index i has a chance near 1/(i+1)
					cells.Index = append(cells.Index, int32(math.Pow(float64(n+1), d.Float64()))-1)
				}
			}
			return x, x.only(cells)
		}
	}
	fibres := func(lost float64) func(d dice) (grid, grid) {
		return func(d dice) (grid, grid) {
			x := d.noisy(d.planted(tensor.Shape{25, 25, 20}, 3, gaussian, 0), 0.03)
			return x, d.lose(x, lost, fibre)
		}
	}
	thin := func(noise float64) func(d dice) (grid, grid) {
		return func(d dice) (grid, grid) {
			x := d.noisy(d.planted(cube, 4, gaussian, 0), noise)
			// Five indices keep about three entries each, for four unknowns.
			return x, x.where(func(c []int32) bool { return c[0] >= 5 && d.Float64() < 0.15 || c[0] < 5 && d.IntN(300) == 0 })
		}
	}
	return []problem{
		made(group, "two-blocks", seeds, func(d dice) (grid, grid) {
			x := d.noisy(d.planted(cube, 3, gaussian, 0), 0.03)
			return x, x.where(func(c []int32) bool { return c[0]/15 == c[1]/15 && c[1]/15 == c[2]/15 || d.Float64() < 0.0004 })
		}),
		made(group, "dark-sample", seeds, func(d dice) (grid, grid) {
			x := d.planted(tensor.Shape{8, 10, 7}, 2, positive, 0).apply(func(c []int32, v float64) float64 {
				return v * float64(min(1, c[1]/2))
			})
			return x, x.where(func(c []int32) bool { return c[0] != 3 || c[1] < 2 })
		}),
		made(group, "aborted-scan", seeds, func(d dice) (grid, grid) {
			x := d.noisy(d.spectra(scans, 3), 0.01)
			return x, x.where(func(c []int32) bool { return c[0] != 5 || c[1] < 2 })
		}),
		made(group, "band-cut", seeds, func(d dice) (grid, grid) {
			x := d.noisy(d.spectra(scans, 3), 0.01)
			return x, x.where(func(c []int32) bool { return math.Abs(float64(c[1])/26-float64(c[2])/16) > 0.15 })
		}),
		made(group, "triangle-cut", seeds, func(d dice) (grid, grid) {
			x := d.noisy(d.spectra(scans, 3), 0.01)
			return x, x.where(func(c []int32) bool { return c[1] >= c[2] })
		}),
		{group, "amino-scatter-cut", 2, amino, func(_ dice, x grid) (task, error) {
			// Emission runs from 250 nm and excitation from 240 nm, in steps of 1 nm.
			// Emission less than 10 nm above the excitation is cut away.
			return task{truth: x, shown: x.where(func(c []int32) bool { return c[1] >= c[2] }), fit: deli.Fit{NonNeg: []int{0, 1, 2}}}, nil
		}},
		made(group, "zipf", seeds/2, zipf(0)),
		made(group, "zipf-noisy", seeds/2, zipf(0.05)),
		made(group, "fibres-50%", seeds, fibres(0.5)),
		made(group, "fibres-85%", seeds, fibres(0.85)),
		made(group, "thin-rows", seeds, thin(0)),
		made(group, "thin-rows-noisy", seeds, thin(0.05)),
	}
}

func sampleProblems() []problem {
	const group, seeds = "sample", 3
	asked := func(p planting, budget int) problem {
		return problem{group, "ask-" + p.name(), seeds, nil, func(d dice, _ grid) (task, error) {
			t := p.task(d)
			t.budget = budget
			return t, nil
		}}
	}
	return []problem{
		asked(planting{shape: brick, rank: 5}, 0),
		asked(planting{shape: four, rank: 6, decay: 2}, 0),
		asked(planting{shape: brick, rank: 5, noise: 0.05}, 5000),
		{group, "ask-hilbert", seeds, nil, func(dice, grid) (task, error) {
			x := newGrid(four, func(c []int32) float64 { return 1 / float64(1+c[0]+c[1]+c[2]+c[3]) })
			return task{truth: x, budget: 1500}, nil
		}},
		{group, "ask-amino", seeds, amino, func(_ dice, x grid) (task, error) { return task{truth: x, budget: 3000}, nil }},
	}
}
