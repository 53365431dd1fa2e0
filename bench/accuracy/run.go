package main

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

const (
	// negligible is the true error up to which a model counts as exact.
	negligible = 1e-6
	// stdCells is about how many gaps the intervals are tried on.
	stdCells = 20_000
	// ninety is the half-width of a 90% interval, in standard deviations.
	ninety = 1.645

	failed tensor.Status = "failed" // the call returned an error
)

// A run is one problem at one seed.
type run struct {
	problem
	seed int
}

func (r run) String() string { return fmt.Sprintf("%s-seed%d", r.name, r.seed) }

// task depends on nothing but the problem's name, the seed and the data.
func (r run) task(folder string) (task, error) {
	data, err := r.data.load(folder)
	if err != nil {
		return task{}, err
	}
	t, err := r.draw(dice{rand.New(rand.NewPCG(uint64(r.seed), uint64(crc32.ChecksumIEEE([]byte(r.name)))))}, data)
	t.fit.Seed, t.fit.Threads = uint64(r.seed), 1
	return t, err
}

// An outcome is what a run gave. A number that it does not have is NaN.
type outcome struct {
	Status   tensor.Status
	Rank     int
	Error    float64 // the true one; infinite without a model
	Reported float64
	Inside   float64 // the share of gaps inside their 90% intervals
	Seconds  float64
	Figures  map[string]float64
	Warnings []string

	// These are as in task.
	NeverExact  bool
	Class, Peer string
}

// judged reports whether the run made a claim about its error, and filled a gap to try it on.
func (o outcome) judged() bool {
	return (o.Status == tensor.Exact || o.Status == tensor.Approximate) && !math.IsNaN(o.Error)
}

// ratio is the reported error over the true one. Negligible errors count as equal.
func (o outcome) ratio() float64 {
	if !o.judged() {
		return math.NaN()
	}
	return max(o.Reported, negligible) / max(o.Error, negligible)
}

func (o outcome) flattering() bool {
	return o.judged() && o.Error > negligible && !(o.Error <= 2*o.Reported)
}

func (o outcome) cautious() bool { return o.ratio() > 5 }

func (o outcome) wronglyExact() bool {
	return o.Status == tensor.Exact && (o.Error > negligible || o.NeverExact)
}

func (r run) perform(ctx context.Context, folder string) outcome {
	o := outcome{Error: math.Inf(1), Reported: math.NaN(), Inside: math.NaN(), Figures: map[string]float64{}}
	t, err := r.task(folder)
	if err == nil {
		if o.NeverExact, o.Class, o.Peer = t.neverExact, t.class, t.peer(); t.class != "" {
			o.Figures[o.Peer] = math.Inf(1) // until there is a model
		}
		err = t.solve(ctx, &o)
	}
	if err != nil {
		o.Status, o.Warnings = failed, []string{err.Error()}
	}
	return o
}

// job returns the call that is timed.
func (t task) job(ctx context.Context) func() (*deli.Result, error) {
	asked, entries := &deli.SampleSettings{Fit: t.fit, Budget: t.budget}, t.past().entries()
	switch {
	case t.solver != nil:
		return func() (*deli.Result, error) { return sampleRanges(ctx, t.solver, asked) }
	case t.function != nil:
		return func() (*deli.Result, error) { return deli.Sample(ctx, t.function.Shape(), t.function, asked) }
	case t.runs.x != nil:
		entries = t.runs.entries()
	case t.shown.values == nil:
		return func() (*deli.Result, error) { return deli.Sample(ctx, t.truth.shape, t.truth, asked) }
	}
	given := &deli.CompleteSettings{Fit: smoothed(t.fit, t.smooth)}
	if t.ahead > 0 {
		field := reflect.ValueOf(given).Elem().FieldByName("Ahead") // An older base has none.
		if !field.IsValid() {
			return func() (*deli.Result, error) { return nil, errors.New("this commit cannot forecast") }
		}
		field.Set(reflect.ValueOf(map[int]int{0: t.ahead}))
	}
	return func() (*deli.Result, error) { return deli.Complete(ctx, entries, given) }
}

// past returns shown without the steps to forecast.
func (t task) past() grid {
	if t.ahead == 0 {
		return t.shown
	}
	return t.shown.first(t.shown.shape[0] - t.ahead)
}

func (t task) solve(ctx context.Context, o *outcome) error {
	job, started := t.job(ctx), time.Now()
	result, err := job()
	if o.Seconds = time.Since(started).Seconds(); err != nil {
		return err
	}
	sampledGrid := t.truth.values != nil && t.shown.values == nil
	if sampledGrid {
		t.shown = gridOf(result.Entries)
	}
	if sampledGrid || t.function != nil || t.solver != nil {
		o.Figures["cells"] = float64(result.Report.Samples)
	}
	o.Status, o.Rank, o.Warnings = result.Report.Status, result.Report.Rank, result.Report.Warnings
	if reported := result.Report.HoldoutError; reported != nil {
		o.Reported = *reported
	}
	if result.Model == nil {
		return nil
	}
	if t.checks.x == nil {
		return t.score(result.Model, o)
	}
	model, err := between(result.Model, t.checks)
	if err != nil {
		return err
	}
	return t.score(model, o)
}

// A predictor is a model, which may also have a method Std.
type predictor interface {
	Predict(tensor.Cells) ([]float64, error)
}

// gaps returns the truth where a model is judged, and the root mean square of the tensor.
func (t task) gaps() (_ *tensor.Entries, rms float64) {
	if t.checks.x != nil {
		return t.checks.numbered(), grid{values: t.checks.y}.rms()
	}
	if t.function != nil {
		checks := t.function.Checks()
		return checks, grid{values: checks.Values}.rms()
	}
	return t.truth.where(func(cell []int32) bool { return math.IsNaN(t.shown.at(cell)) }).entries(), t.truth.rms()
}

// score compares a model with the truth at every gap that the model fills.
func (t task) score(model predictor, o *outcome) error {
	gaps, rms := t.gaps()
	filled, err := model.Predict(gaps.Cells)
	if err != nil {
		return err
	}
	o.Error = rmse.of(gaps, filled) / rms
	for _, f := range t.figures {
		o.Figures[f.name] = f.of(gaps, filled)
	}
	if o.Inside = inside(model, gaps); t.class != "" {
		o.Figures[t.peer()], err = t.overPeer(gaps, filled)
	}
	return err
}

// inside returns the share of gaps inside their 90% intervals, or NaN if the model gives none.
func inside(model predictor, gaps *tensor.Entries) float64 {
	spread, has := model.(interface {
		Std(tensor.Cells) ([]float64, error)
	})
	if !has {
		return math.NaN()
	}
	rng, chosen := rand.New(rand.NewPCG(0, 0)), make([]bool, gaps.Len())
	for c := range chosen {
		chosen[c] = rng.IntN(len(chosen)) < stdCells
	}
	gaps = gaps.Select(func(c int) bool { return chosen[c] })
	std, noStd := spread.Std(gaps.Cells)
	filled, noValues := model.Predict(gaps.Cells)
	if noStd != nil || noValues != nil {
		return math.NaN()
	}
	var hits mean
	for c, v := range filled {
		if math.Abs(v-gaps.Values[c]) <= ninety*std[c] {
			hits.add(1)
		} else if !math.IsNaN(v) {
			hits.add(0)
		}
	}
	return hits.value()
}

// A mean leaves out NaN, and is NaN while it is empty.
type mean struct{ sum, count float64 }

func (m *mean) add(v float64) {
	if !math.IsNaN(v) {
		m.sum, m.count = m.sum+v, m.count+1
	}
}

func (m mean) value() float64 { return m.sum / m.count }

func square(x float64) float64 { return x * x }

// A figure is a measure of the miss that is usual in a problem's field.
type figure struct {
	name string
	of   func(gaps *tensor.Entries, filled []float64) float64
}

var (
	rmse = figure{"RMSE", func(gaps *tensor.Entries, filled []float64) float64 {
		var squares mean
		for c, v := range gaps.Values {
			squares.add((filled[c] - v) * (filled[c] - v))
		}
		return math.Sqrt(squares.value())
	}}
	mae = figure{"MAE", func(gaps *tensor.Entries, filled []float64) float64 {
		var misses mean
		for c, v := range gaps.Values {
			misses.add(math.Abs(filled[c] - v))
		}
		return misses.value()
	}}
	mape = figure{"MAPE", func(gaps *tensor.Entries, filled []float64) float64 {
		var shares mean
		for c, v := range gaps.Values {
			shares.add(math.Abs(filled[c]/v - 1))
		}
		return 100 * shares.value()
	}}
	// rSquared is the share of the filled gaps' variance that the model explains.
	rSquared = figure{"R²", func(gaps *tensor.Entries, filled []float64) float64 {
		values := gaps.Select(func(c int) bool { return !math.IsNaN(filled[c]) }).Values
		return 1 - math.Pow(rmse.of(gaps, filled), 2)/stat.PopVariance(values, nil)
	}}
	// worstVariable is the largest relative error of an index of the last mode.
	worstVariable = figure{"worst variable", func(gaps *tensor.Entries, filled []float64) float64 {
		misses := byVariable(gaps, func(c, _ int) float64 { return square(filled[c] - gaps.Values[c]) })
		worst := 0.0
		for i, size := range byVariable(gaps, func(c, _ int) float64 { return square(gaps.Values[c]) }) {
			worst = max(worst, misses[i]/size)
		}
		return math.Sqrt(worst)
	}}
)

// write saves a run's entries and truth in dir, and returns the command that repeats the run.
func (r run) write(folder, dir string) (string, error) {
	t, err := r.task(folder)
	if err != nil {
		return "", err
	}
	if t.function != nil || t.solver != nil {
		return "# " + r.name + " is a formula, whose grid is too large to write", nil
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return "", err
	}
	stem := filepath.Join(dir, r.String())
	flags := fmt.Sprint(" --seed ", r.seed)
	if t.runs.x != nil {
		return "deli complete " + stem + ".csv --smooth all" + flags, errors.Join(t.runs.write(stem+".csv"), t.checks.write(stem+"-truth.csv"))
	}
	if _, err := tensorio.Write(stem+"-truth.npy", &tensorio.Data{Entries: t.truth.entries()}); err != nil {
		return "", err
	}
	if t.smooth != nil {
		flags += " --smooth " + strings.ReplaceAll(strings.Trim(fmt.Sprint(t.smooth), "[]"), " ", ",")
	}
	if t.fit.Rank > 0 {
		flags += fmt.Sprint(" --rank ", t.fit.Rank)
	}
	if t.fit.NonNeg != nil {
		flags += " --nonneg"
	}
	if t.ahead > 0 {
		flags += fmt.Sprint(" --ahead 0=", t.ahead)
	}
	if t.budget > 0 {
		flags += fmt.Sprint(" --budget ", t.budget)
	}
	if t.shown.values == nil {
		return "deli sample --from " + stem + "-truth.npy" + flags, nil
	}
	_, err = tensorio.Write(stem+".tns", &tensorio.Data{Entries: t.past().entries()})
	return "deli complete " + stem + ".tns --shape " + strings.ReplaceAll(t.past().shape.String(), "×", ",") + flags, err
}
