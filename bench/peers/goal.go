package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
)

// A seeker spends a landscape's budget, and returns the values in the order in which it asked for them.
type seeker func(r *harness.Run, l landscape, seed uint64) ([]float64, error)

// measureGoal sets Sample with a goal beside random search, and expected improvement on a Gaussian process.
func measureGoal(r *harness.Run) error {
	if err := (surrogatePeer{imports: "sklearn"}).check(r); err != nil {
		return err
	}
	seeds, err := strconv.Atoi(cmp.Or(os.Getenv("SEEDS"), harness.Size(r, "5", "1")))
	if err != nil || seeds < 1 {
		return fmt.Errorf("SEEDS is %q; give a number of runs", os.Getenv("SEEDS"))
	}
	var ratios []float64
	for _, l := range harness.Size(r, landscapes, landscapes[:1]) {
		l.budget = harness.Size(r, l.budget, 14)
		var curves [3][]float64
		for i, seek := range []seeker{seekByGoal, seekByImprovement, seekAtRandom} {
			if curves[i], err = regrets(r, l, seek, seeds); err != nil {
				return fmt.Errorf("%s: %w", l.name, err)
			}
		}
		ours, theirs := runsToMeet(curves[0], curves[1])
		r.Note(fmt.Sprintf("%s, %d runs: median over the least value", l.name, l.budget),
			"deli %.2g, expected improvement %.2g, random %.2g; the worse of the first two is met after %d and %d runs",
			curves[0][l.budget-1], curves[1][l.budget-1], curves[2][l.budget-1], ours, theirs)
		ratios = append(ratios, float64(ours)/float64(theirs))
	}
	r.AtMost("runs over those of expected improvement, geometric mean", stat.GeometricMean(ratios, nil), 1)
	return nil
}

// regrets returns, after each run, the median over the seeds of how far the best value is over the least.
func regrets(r *harness.Run, l landscape, seek seeker, seeds int) ([]float64, error) {
	byRun := make([][]float64, l.budget)
	for seed := range uint64(seeds) {
		values, err := seek(r, l, seed)
		if err != nil {
			return nil, err
		}
		if len(values) == 0 || len(values) > l.budget {
			return nil, fmt.Errorf("%d runs were made on a budget of %d", len(values), l.budget)
		}
		for run := range byRun {
			byRun[run] = append(byRun[run], slices.Min(values[:min(run+1, len(values))])-l.least)
		}
	}
	medians := make([]float64, l.budget)
	for run, all := range byRun {
		slices.Sort(all)
		medians[run] = (all[(seeds-1)/2] + all[seeds/2]) / 2
	}
	return medians, nil
}

// runsToMeet returns the runs that each of two falling curves takes to the level that both reach.
func runsToMeet(a, b []float64) (int, int) {
	met := func(v float64) bool { return v <= math.Max(a[len(a)-1], b[len(b)-1]) }
	return 1 + slices.IndexFunc(a, met), 1 + slices.IndexFunc(b, met)
}

// seekByGoal gives Sample nothing but the ranges, the goal and the budget.
func seekByGoal(r *harness.Run, l landscape, seed uint64) (values []float64, err error) {
	s := &deli.SampleSettings{Fit: deli.Fit{Seed: seed}, Budget: l.budget, Goal: deli.GoalMin}
	var shape tensor.Shape
	var numbers [][]float64
	for k, ends := range l.ranges {
		mode, err := tensor.Continuous("x"+strconv.Itoa(k), tensor.Linear, ends[0], ends[1])
		if err != nil {
			return nil, err
		}
		s.Modes, shape, numbers = append(s.Modes, mode), append(shape, len(mode.Labels)), append(numbers, mode.Numbers())
	}
	_, err = deli.Sample(r, shape, oracle.Func(func(_ context.Context, cell []int32) (float64, error) {
		x := make([]float64, len(cell))
		for k, i := range cell {
			x[k] = numbers[k][i]
		}
		values = append(values, l.at(x))
		return values[len(values)-1], nil
	}), s)
	return values, err
}

func seekAtRandom(_ *harness.Run, l landscape, seed uint64) (values []float64, _ error) {
	rng, u := rand.New(rand.NewPCG(seed, 0)), make([]float64, len(l.ranges))
	for range l.budget {
		for k := range u {
			u[k] = rng.Float64()
		}
		values = append(values, l.inCube(u))
	}
	return values, nil
}

// seekByImprovement runs the script, and is its oracle.
func seekByImprovement(r *harness.Run, l landscape, seed uint64) (values []float64, err error) {
	problem := fmt.Sprintf(`{"order": %d, "budget": %d, "seed": %d}`, len(l.ranges), l.budget, seed)
	err = talk(r, []string{"OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1"}, "run_goal.py", problem, func(to io.Writer, from io.Reader) error {
		for in := json.NewDecoder(from); len(values) < l.budget; {
			var u []float64
			if err := in.Decode(&u); err != nil {
				return err
			}
			values = append(values, l.inCube(u))
			if _, err := fmt.Fprintln(to, values[len(values)-1]); err != nil {
				return err
			}
		}
		return nil
	})
	return values, err
}
