package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tensordeli/tensordeli/bench/internal/chart"
	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/bench/internal/workload"
	"github.com/tensordeli/tensordeli/bench/internal/workload/surrogate"
	"github.com/tensordeli/tensordeli/deli"
)

// leastRatio keeps one function that we solve outright from carrying the mean.
const leastRatio = 0.01

// targets are by budget.
type targets map[int]struct{ mean, worst float64 }

// surrogateTargets bound our error over the best peer's on the standard functions, at some budgets.
var surrogateTargets = targets{300: {0.3, 3}, 1000: {0.3, 3}, 3000: {0.5, 10}}

// A maker makes surrogates: this library, or a peer.
type maker struct {
	name string
	make func(r *harness.Run, f surrogate.Function, budget int) (trial, error)
}

// A contest holds the errors of some makers, ours first, by function, maker and budget.
type contest struct {
	functions []surrogate.Function
	makers    []maker
	budgets   []int
	errors    [][][]float64
}

func measureSurrogates(r *harness.Run) (err error) {
	c := &contest{makers: []maker{{"deli", ourSurrogate}}}
	if c.functions, c.budgets, err = chooseSurrogates(r); err != nil {
		return err
	}
	for _, p := range surrogatePeers {
		if err := p.check(r); errors.Is(err, harness.ErrSkipped) && os.Getenv("PYTHON") != "" {
			r.Note(p.name, "%v", err)
		} else if err != nil {
			return err
		} else {
			c.makers = append(c.makers, maker{p.name, p.best})
		}
	}
	if len(c.makers) == 1 {
		return errNoPython
	}
	for _, f := range c.functions {
		if err := c.run(r, f); err != nil {
			return err
		}
	}
	for b := range c.budgets {
		c.among(surrogate.All()).judge(r, b, "standard functions", surrogateTargets)
		c.among(surrogate.Solvers()).judge(r, b, "solvers", nil)
	}
	return c.draw(filepath.Join(r.Out, "peers-surrogates.png"))
}

// chooseSurrogates returns what $FUNCTIONS and $BUDGETS list, or else the defaults.
func chooseSurrogates(r *harness.Run) (functions []surrogate.Function, budgets []int, err error) {
	functions = slices.Concat(surrogate.All(), surrogate.Solvers())
	if names := strings.Fields(cmp.Or(os.Getenv("FUNCTIONS"), harness.Size(r, "", "friedman diffusion"))); len(names) > 0 {
		functions = slices.DeleteFunc(functions, func(f surrogate.Function) bool { return !slices.Contains(names, f.Name) })
		if len(functions) != len(names) {
			return nil, nil, fmt.Errorf("FUNCTIONS %q has a name twice, or one that docs/performance.md does not list", names)
		}
	}
	for word := range strings.FieldsSeq(cmp.Or(os.Getenv("BUDGETS"), harness.Size(r, "100 300 1000 3000", "100 150"))) {
		budget, err := strconv.Atoi(word)
		if err != nil || budget < 1 {
			return nil, nil, fmt.Errorf("BUDGETS has %q; give numbers of evaluations, with spaces between them", word)
		}
		budgets = append(budgets, budget)
	}
	slices.Sort(budgets)
	return functions, slices.Compact(budgets), nil
}

// ourSurrogate gives Sample nothing but the budget. Without a model the error is infinite.
func ourSurrogate(r *harness.Run, f surrogate.Function, budget int) (trial, error) {
	started := time.Now()
	result, err := deli.Sample(r, f.Shape(), f, &deli.SampleSettings{Budget: budget})
	t := trial{Settings: "no model", Seconds: time.Since(started).Seconds(), Error: math.Inf(1)}
	if errors.Is(err, deli.ErrBudget) {
		return t, nil
	}
	if err == nil && result.Model != nil {
		t.Settings = fmt.Sprintf("%s, rank %d, %d cells", result.Report.Method, result.Report.Rank, result.Report.Samples)
		t.Error, err = workload.Error(result.Model, f.Checks())
	}
	return t, err
}

// run has every maker try a function at every budget.
func (c *contest) run(r *harness.Run, f surrogate.Function) error {
	byMaker := make([][]float64, len(c.makers))
	c.errors = append(c.errors, byMaker)
	for b, budget := range c.budgets {
		var figures []string
		for m, maker := range c.makers {
			t, err := maker.make(r, f, budget)
			if err != nil {
				return fmt.Errorf("%s on %s: %w", maker.name, f.Name, err)
			}
			byMaker[m] = append(byMaker[m], t.Error)
			figures = append(figures, fmt.Sprintf("%s %.1e (%.2g s; %s)", maker.name, t.Error, t.Seconds, t.Settings))
		}
		r.Note(fmt.Sprintf("%s, %d evaluations: %.2g of the best peer's error", f.Name, budget, ratio(byMaker, b)), "%s", strings.Join(figures, "; "))
	}
	return nil
}

// ratio returns our error over the best peer's, at budget number b.
func ratio(byMaker [][]float64, b int) float64 {
	best := math.Inf(1)
	for _, errors := range byMaker[1:] {
		best = min(best, errors[b])
	}
	return byMaker[0][b] / best
}

// among returns the part of the contest that is about one family of functions.
func (c *contest) among(family []surrogate.Function) *contest {
	part := &contest{makers: c.makers, budgets: c.budgets}
	for i, f := range c.functions {
		if slices.ContainsFunc(family, func(g surrogate.Function) bool { return g.Name == f.Name }) {
			part.functions, part.errors = append(part.functions, f), append(part.errors, c.errors[i])
		}
	}
	return part
}

// summary returns the geometric mean and the worst of the ratios at budget number b.
func (c *contest) summary(b int) (mean, worst float64) {
	var logs float64
	for _, byMaker := range c.errors {
		logs, worst = logs+math.Log(max(ratio(byMaker, b), leastRatio)), max(worst, ratio(byMaker, b))
	}
	return math.Exp(logs / float64(len(c.errors))), worst
}

// judge holds a whole contest to its targets, and only reports on a part.
func (c *contest) judge(r *harness.Run, b int, family string, bounds targets) {
	if len(c.functions) == 0 {
		return
	}
	mean, worst := c.summary(b)
	what := fmt.Sprintf("%s, %d evaluations: our error over the best peer's, ", family, c.budgets[b])
	target, set := bounds[c.budgets[b]]
	if !set || len(c.functions) < len(surrogate.All()) || len(c.makers) <= len(surrogatePeers) {
		r.Note(what+"geometric mean and worst", "%.2g and %.2g", mean, worst)
		return
	}
	r.AtMost(what+"geometric mean", mean, target.mean)
	r.AtMost(what+"worst", worst, target.worst)
}

// draw plots error against evaluations. An error above 1 is drawn at 1, which is that of a model of zeros.
func (c *contest) draw(path string) error {
	const columns = 4
	var charts []chart.Chart
	for f, function := range c.functions {
		one := chart.Chart{Title: function.Name, X: "evaluations", Y: "error", LogX: true}
		for m, maker := range c.makers {
			curve := chart.Curve{Name: maker.name, Color: chart.Colors[m], Dashed: m > 0}
			for b, budget := range c.budgets {
				curve.X, curve.Y = append(curve.X, float64(budget)), append(curve.Y, min(c.errors[f][m][b], 1))
			}
			one.Curves = append(one.Curves, curve)
		}
		charts = append(charts, one)
	}
	return chart.Row(charts, false).Wrap(columns).Save(path)
}
