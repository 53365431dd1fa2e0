package deli_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// tabulate returns a function's entries at the cells that are not lost, and at those that are.
func tabulate(shape tensor.Shape, f func(cell []int32) float64, lost func(cell []int32) bool) (known, gaps *tensor.Entries) {
	all := &tensor.Entries{Shape: shape, Cells: planted.Cells(shape, math.MaxInt, 0)}
	for c := range all.Cells.Len() {
		all.Values = append(all.Values, f(all.Cells.At(c)))
	}
	return all.Select(func(c int) bool { return !lost(all.Cells.At(c)) }), all.Select(func(c int) bool { return lost(all.Cells.At(c)) })
}

// missesAt returns the root mean square miss at some gaps, and the share of them within the 90% intervals.
func missesAt(t *testing.T, r *deli.Result, gaps *tensor.Entries) (rms, covered float64) {
	t.Helper()
	got, err := r.Model.Predict(gaps.Cells)
	stds, failed := r.Model.Std(gaps.Cells)
	if err != nil || failed != nil {
		t.Fatal(err, failed)
	}
	for c, v := range gaps.Values {
		if rms = math.Hypot(rms, (got[c]-v)/math.Sqrt(float64(gaps.Len()))); math.Abs(got[c]-v) <= 1.645*stds[c] {
			covered += 1 / float64(gaps.Len())
		}
	}
	return rms, covered
}

// walks returns some random walks with steps of variance 1.
func walks(rng *rand.Rand, count, steps int) (all [][]float64) {
	for range count {
		walk := make([]float64, steps)
		for i := 1; i < steps; i++ {
			walk[i] = walk[i-1] + rng.NormFloat64()
		}
		all = append(all, walk)
	}
	return all
}

// outagesOf returns a function that passes a fifth of each sensor's steps, in runs of ten. Time is the first mode.
func outagesOf(rng *rand.Rand, shape tensor.Shape) func(cell []int32) bool {
	lost := map[[2]int32]bool{}
	for sensor := range int32(shape[1]) {
		for block := int32(1); block < int32(shape[0]/10-1); block += 2 {
			lost[[2]int32{block, sensor}] = rng.Float64() < 0.4
		}
	}
	return func(cell []int32) bool { return lost[[2]int32{cell[0] / 10, cell[1]}] }
}

func alongTime(seed uint64) *deli.CompleteSettings {
	return &deli.CompleteSettings{Fit: deli.Fit{Smooth: []int{0}, Seed: seed}}
}

// Across ten steps, the best guess at a walk misses it by √2: the mean variance of a Brownian bridge is (n + 2)/6.
func TestOutagesOfWalksAreFilledAsWellAsCanBe(t *testing.T) {
	t.Parallel()
	for seed := range uint64(2) {
		rng, shape := seeded(seed), tensor.Shape{600, 6}
		own, shared, lost := walks(rng, shape[1], shape[0]), walks(rng, 1, shape[0])[0], outagesOf(rng, shape)
		for name, c := range map[string]struct{ own, shared, most float64 }{"apart": {1, 0, 1.2 * math.Sqrt2}, "together": {0.2, 1, 0.6 * math.Sqrt2}} {
			known, gaps := tabulate(shape, func(cell []int32) float64 { return c.own*own[cell[1]][cell[0]] + c.shared*shared[cell[0]] }, lost)
			r := mustComplete(t, known, alongTime(seed))
			rms, covered := missesAt(t, r, gaps)
			if told := *r.Report.HoldoutRMSE; rms > c.most || covered < 0.75 || covered > 0.99 || told > 2*rms || rms > 2*told {
				t.Errorf("%s, seed %d: off by %.2g, reported %.2g, and %.2f are covered", name, seed, rms, told, covered)
			}
		}
	}
}

func TestASeasonIsForecast(t *testing.T) {
	for periods := 4; periods <= 6; periods++ {
		rng, shape := seeded(uint64(periods)), tensor.Shape{24 * (periods + 1), 1}
		known, gaps := tabulate(shape, func(cell []int32) float64 { return 4*math.Sin(float64(cell[0])*math.Pi/12) + 0.02*rng.NormFloat64() },
			func(cell []int32) bool { return int(cell[0]) >= 24*periods })
		if rms, _ := missesAt(t, mustComplete(t, known, alongTime(0)), gaps); rms > 0.2 {
			t.Errorf("from %d periods, the forecast is off by %.2g", periods, rms)
		}
	}
}

// A walk's variance grows with the steps.
func TestAForecastGrowsLessSure(t *testing.T) {
	own := walks(seeded(7), 8, 332)
	known, _ := tabulate(tensor.Shape{332, 8}, func(cell []int32) float64 { return own[cell[1]][cell[0]] + 5*math.Sin(float64(cell[0])*math.Pi/6) },
		func(cell []int32) bool { return cell[0] >= 300 })
	stds, err := mustComplete(t, known, alongTime(0)).Model.Std(tensor.Cells{Order: 2, Index: []int32{300, 0, 331, 0}})
	if err != nil || stds[1] < 2*stds[0] || stds[1] < math.Sqrt(32)/2.5 || stds[1] > 2.5*math.Sqrt(32) {
		t.Errorf("the deviations after 1 and 32 steps are %.2g (%v)", stds, err)
	}
}

func TestStraightLinesGoOn(t *testing.T) {
	known, gaps := tabulate(tensor.Shape{34, 3}, func(cell []int32) float64 { return 50 + float64((1+cell[1])*cell[0]) }, func(cell []int32) bool { return cell[0] >= 32 })
	if rms, _ := missesAt(t, mustComplete(t, known, alongTime(0)), gaps); rms > 0.5 {
		t.Errorf("off by %.2g, where a flat forecast is by 3.4", rms)
	}
}

func TestEachVariableHasItsOwnError(t *testing.T) {
	t.Parallel()
	for seed := range uint64(2) {
		rng, shape, units := seeded(seed), tensor.Shape{60, 12, 3}, []float64{1e9, 1, 1e-3}
		own, lost := walks(rng, 36, shape[0]), outagesOf(rng, shape)
		known, gaps := tabulate(shape, func(cell []int32) float64 { return units[cell[2]] * (100 + own[3*cell[1]+cell[2]][cell[0]]) }, lost)
		r := mustComplete(t, known, alongTime(seed))
		if len(r.Report.Variables) != len(units) {
			t.Fatalf("the variables are %+v", r.Report.Variables)
		}
		for j, unit := range units {
			rms, _ := missesAt(t, r, gaps.Select(func(c int) bool { return int(gaps.Cells.At(c)[2]) == j }))
			if told := *r.Report.Variables[j].RMSE; rms > 1.5*math.Sqrt2*unit || told > 2.5*rms || rms > 2.5*told {
				t.Errorf("seed %d: in units of %g, off by %.2g and reported %.2g", seed, unit, rms/unit, told/unit)
			}
		}
	}
}

func TestAFieldIsFilledUnderClouds(t *testing.T) {
	skipIfShort(t)
	rng := seeded(1)
	var waves [40][3]float64
	for w := range waves {
		waves[w] = [3]float64{rng.NormFloat64() / 5, rng.NormFloat64() / 5, 7 * rng.Float64()}
	}
	known, gaps := tabulate(tensor.Shape{64, 72}, func(cell []int32) (sum float64) {
		for _, w := range waves {
			sum += math.Sin(w[0]*float64(cell[0])+w[1]*float64(cell[1])+w[2]) / math.Sqrt(20)
		}
		return sum + 0.05*rng.NormFloat64()
	}, func(cell []int32) bool { return (cell[0]/6*5+cell[1]/6*3)%7 < 2 })
	if rms, _ := missesAt(t, mustComplete(t, known, nil), gaps); rms > 0.15 {
		t.Errorf("a field of spread 1 is missed by %.2g", rms)
	}
}

func TestDatesHaveDistancesAndAnEmptyOneIsFilled(t *testing.T) {
	rng, days := seeded(2), []float64{}
	mode := tensor.Mode{Name: "day"}
	for day := 0; len(days) < 90; day += []int{1, 1, 28}[len(days)%3] {
		days, mode.Labels = append(days, float64(day)), append(mode.Labels, time.Date(2020, 1, 1+day, 0, 0, 0, 0, time.UTC).Format(time.DateOnly))
	}
	known, gaps := tabulate(tensor.Shape{90, 3}, func(cell []int32) float64 {
		return 5*math.Sin(days[cell[0]]/25+float64(cell[1])) + 0.02*rng.NormFloat64()
	}, func(cell []int32) bool { return cell[0]%7 == 3 })
	known.Modes = []tensor.Mode{mode, {}}
	if rms, _ := missesAt(t, mustComplete(t, known, nil), gaps); !(rms < 0.25) {
		t.Errorf("off by %.2g; a line across even steps is by about 1.5", rms)
	}
}

func TestOnlyAnIndexInsideAnOrderIsFilled(t *testing.T) {
	rng := seeded(3)
	known, gaps := tabulate(tensor.Shape{60, 7, 6}, func(cell []int32) float64 {
		return (2+math.Sin(float64(cell[0])/8))*float64((1+cell[1]*5%7)*(1+cell[2]*5%6)) + 0.01*rng.NormFloat64()
	}, func(cell []int32) bool { return cell[0] == 0 || cell[0] == 30 })
	r := mustComplete(t, known, nil)
	if rms, _ := missesAt(t, r, gaps.Select(func(c int) bool { return gaps.Cells.At(c)[0] == 30 })); !(rms < 1) || !slices.Equal(r.Model.Unseen[0], []int{0}) {
		t.Errorf("off by %.2g, and the unseen indices are %v", rms, r.Model.Unseen)
	}
}

func TestLimitsDrawTheFitToTheirSide(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{15, 14, 13}, Rank: 2, Noise: 0.3, Seed: 4})
	all := truth.Entries(planted.Cells(truth.Shape(), 1200, 4))
	known, under := all.Select(func(c int) bool { return all.Values[c] >= 0 }), all.Select(func(c int) bool { return all.Values[c] < 0 })
	without, _ := missesAt(t, mustComplete(t, known, nil), under)
	for c := range under.Values {
		known.Limits = append(known.Limits, tensor.Limit{Cell: under.Cells.At(c)})
	}
	r := mustComplete(t, known, nil)
	got, err := r.Model.Predict(under.Cells)
	if with, _ := missesAt(t, r, under); err != nil || slices.Max(got) > 0 || with > 0.8*without {
		t.Errorf("off by %.2g with the limits and %.2g without, and up to %.2g (%v)", with, without, slices.Max(got), err)
	}
}

func TestKnownDeviationsWeighTheEntries(t *testing.T) {
	truth, rng := planted.New(planted.Spec{Shape: tensor.Shape{20, 20, 20}, Rank: 2, Seed: 5}), seeded(5)
	e := truth.Entries(planted.Cells(truth.Shape(), 3000, 5))
	sigma, unit := &tensor.Entries{Shape: e.Shape, Cells: e.Cells}, slices.Max(e.Values)/10
	for c := range e.Values {
		sigma.Values = append(sigma.Values, unit*[]float64{0.01, 1, 1}[c%3])
		e.Values[c] += sigma.Values[c] * rng.NormFloat64()
	}
	plain, weighed := truth.Distance(&mustComplete(t, e, nil).Model.CP), truth.Distance(&mustComplete(t, e, &deli.CompleteSettings{Sigma: sigma}).Model.CP)
	if weighed > plain/5 {
		t.Errorf("the error is %.2g with the deviations, and %.2g without", weighed, plain)
	}
}

func TestAnySmallSeriesGetsAValidModelOrNone(t *testing.T) {
	t.Parallel()
	for seed := range uint64(60) {
		rng := seeded(seed)
		shape := tensor.Shape{3 + rng.IntN(40), 1 + rng.IntN(5), 1 + rng.IntN(3)}[:2+rng.IntN(2)]
		unit, share, dead := math.Pow(10, []float64{0, 0, -150, 150}[rng.IntN(4)]), rng.Float64(), int32(rng.IntN(3))
		f := []func(x float64) float64{math.Sin, math.Exp, math.Floor, func(float64) float64 { return rng.NormFloat64() }}[rng.IntN(4)]
		lost := map[int32]bool{}
		for block := range int32(400) {
			lost[block] = block > 0 && rng.Float64() < 0.7*share
		}
		known, _ := tabulate(shape, func(cell []int32) float64 {
			if cell[1] == dead {
				return unit * float64(dead)
			}
			return unit * f(float64(cell[0]+cell[1])/4)
		}, func(cell []int32) bool { return lost[cell[0]/int32(1+seed%4)+50*cell[1]*int32(seed%2)] })
		if r := mustComplete(t, known, alongTime(seed)); r.Model != nil && r.Model.Validate() != nil {
			t.Errorf("seed %d, shape %v: %v", seed, shape, r.Model.Validate())
		}
	}
}
