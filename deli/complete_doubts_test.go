package deli_test

import (
	"math"
	"testing"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
)

func wholeTensor(spec planted.Spec) *tensor.Entries {
	return planted.New(spec).Entries(planted.Cells(spec.Shape, math.MaxInt, spec.Seed))
}

// Two full blocks share one row and one column. They are connected, and every
// held-out entry is met, but at rank 3 one link cannot align them.
func TestCompleteSeesGapsThatTheEntriesLeaveFree(t *testing.T) {
	for _, noise := range []float64{0, 0.01} {
		all := wholeTensor(planted.Spec{Shape: tensor.Shape{40, 40}, Rank: 3, Noise: noise})
		known := func(overlap int32) func(int) bool {
			return func(c int) bool {
				i, j := all.Cells.At(c)[0], all.Cells.At(c)[1]
				return max(i, j) < 20+overlap || min(i, j) >= 20
			}
		}
		settings := &deli.CompleteSettings{Fit: deli.Fit{Rank: 3}}
		r := mustComplete(t, all.Select(known(1)), settings)
		needWarning(t, r, "gaps-unsettled")
		actual := gapError(t, r, all.Select(func(c int) bool { return !known(1)(c) }))
		if told := *r.Report.HoldoutError; actual < 0.1 || r.Report.Status != tensor.Undetermined && told < actual/2 {
			t.Errorf("noise %g: %s with error %.3g, but the error is %.3g", noise, r.Report.Status, told, actual)
		}
		if r := mustComplete(t, all.Select(known(8)), settings); *r.Report.HoldoutError > 2*noise+1e-10 || len(r.Report.Warnings) > 0 {
			t.Errorf("noise %g, with links enough: %+v", noise, r.Report)
		}
	}
}

func TestCompleteCountsOutliersThatWereNotHeldOut(t *testing.T) {
	for seed := range uint64(3) {
		_, e := scattered(planted.Spec{Shape: tensor.Shape{20, 20, 20}, Rank: 1, Noise: 0.01, Positive: true, Seed: seed}, 50)
		e.Values[0] += 0.05
		r := mustComplete(t, e, &deli.CompleteSettings{Fit: deli.Fit{Rank: 1, Loss: deli.LossSquared}})
		if told, train := *r.Report.HoldoutError, *r.Report.TrainError; train < 0.05 || told < train/1.5 || r.Outliers != nil {
			t.Errorf("seed %d: error %.3g reported, but %.3g on the entries", seed, told, train)
		}
		r = mustComplete(t, e, &deli.CompleteSettings{Fit: deli.Fit{Rank: 1}})
		if needHonest(t, r, 0.01); r.Report.Outliers != 1 || r.Outliers.Values[0] != e.Values[0] {
			t.Errorf("seed %d: the outliers are %+v", seed, r.Outliers)
		}
	}
}

func TestCompleteNamesTheRemedyForAPlanThatMissesComponents(t *testing.T) {
	truth, e := filledPlan(t, planted.Spec{Shape: tensor.Shape{30, 30, 30, 30}, Rank: 4, Zeros: 0.6}, deli.PlanSettings{Rank: 4})
	r := mustComplete(t, e, nil)
	needWarning(t, r, "design-missed", "larger `Budget`")
	if r.Report.Status != tensor.Undetermined {
		needHonest(t, r, truth.Distance(&r.Model.CP))
	}
}

func TestCompleteSmallTensorsWithoutGaps(t *testing.T) {
	const seeds = 9
	var missed, explained tally
	for seed := range uint64(seeds) {
		r := mustComplete(t, wholeTensor(planted.Spec{Shape: tensor.Shape{3, 3}, Rank: 1, Seed: seed}), nil)
		needNoFlattery(t, seed, r.Report, *r.Report.TrainError)
		missed.note(*r.Report.TrainError <= 1e-12, seed, "3×3: %+v", r.Report)
		// By chance, one component may explain much of a matrix of full rank.
		r = mustComplete(t, wholeTensor(planted.Spec{Shape: tensor.Shape{4, 4}, Rank: 4, Seed: seed}), nil)
		if r.Report.Status == tensor.Undetermined {
			needWarning(t, r, "no-gaps")
		} else {
			needNoFlattery(t, seed, r.Report, *r.Report.TrainError)
		}
		explained.note(r.Report.Status == tensor.Undetermined, seed, "4×4: %+v", r.Report)
	}
	missed.needAtMost(t, 1)
	explained.needAtMost(t, seeds/2)
}

func TestCompleteLowersARankThatIsTooHigh(t *testing.T) {
	for rank, shape := range map[int]tensor.Shape{20: {12, 14}, tensor.MaxRank: {7, 7, 7}} {
		truth := planted.New(planted.Spec{Shape: shape, Rank: 2})
		r := mustComplete(t, truth.Entries(planted.Cells(shape, 150, 1)), &deli.CompleteSettings{Fit: deli.Fit{Rank: rank}})
		needWarning(t, r, "rank-lower", "rank 2")
		if d := truth.Distance(&r.Model.CP); d > 1e-9 {
			t.Errorf("%v at rank %d: error %g", shape, rank, d)
		}
	}
}

func TestCompleteSaysWhichSettingLeftNothing(t *testing.T) {
	_, e := scattered(planted.Spec{Shape: tensor.Shape{8, 8, 8}, Rank: 1, Positive: true, Scale: -1}, 12)
	needWarning(t, mustComplete(t, e, &deli.CompleteSettings{Fit: deli.Fit{NonNeg: []int{0, 1, 2}}}), "values-negative")
	needWarning(t, mustComplete(t, e, &deli.CompleteSettings{Fit: deli.Fit{Ridge: new(1e300)}}), "ridge-too-large")
}

func TestCompleteFitsNoComponentsToNoise(t *testing.T) {
	_, e := scattered(planted.Spec{Shape: tensor.Shape{12, 24, 10}, Rank: 2, Noise: 0.01, Positive: true}, 13)
	for seed := range uint64(8) {
		if r := mustComplete(t, e, &deli.CompleteSettings{Fit: deli.Fit{Seed: seed}}); r.Report.Rank != 2 {
			t.Errorf("seed %d: %+v", seed, r.Report)
		}
	}
}

func TestCompleteSparseIdentifiers(t *testing.T) {
	const stride = 1000
	_, e := scattered(planted.Spec{Shape: tensor.Shape{15, 15, 15}, Rank: 3}, 10)
	e.Shape = tensor.Shape{15, 15 * stride, 15}
	for c := range e.Values {
		e.Cells.At(c)[1] *= stride
	}
	known, gaps := e.Select(func(c int) bool { return c >= 100 }), e.Select(func(c int) bool { return c < 100 })
	r := mustComplete(t, known, nil)
	for _, r := range []*deli.Result{r, mustComplete(t, known, &deli.CompleteSettings{Init: &r.Model.CP})} {
		if d := gapError(t, r, gaps); !(d < 1e-9) || r.Report.Rank != 3 || len(r.Model.Unseen[1]) != 15*(stride-1) {
			t.Errorf("error %g, rank %d", d, r.Report.Rank)
		}
	}
}

func TestTheBaselineDoesNotDiverge(t *testing.T) {
	// Whether sweeps without a ridge diverge is a matter of luck, so the worst case counts.
	worst := func(ridge *float64) (distance float64) {
		for seed := range uint64(40) {
			truth, e := scattered(planted.Spec{Shape: tensor.Shape{20, 20, 20}, Rank: 4, Seed: seed}, 2.5)
			distance = max(distance, truth.Distance(&mustComplete(t, e, &deli.CompleteSettings{Fit: deli.Fit{Rank: 4, Ridge: ridge}, ALS: &deli.ALS{}}).Model.CP))
		}
		return distance
	}
	if chosen, plain := worst(nil), worst(new(0.0)); chosen > 1.5 || plain < 2*chosen {
		t.Errorf("error %.3g, and %.3g without a ridge", chosen, plain)
	}
}

// A sum of three modes' terms has rank 3, and without a ridge models of rank 2 come ever closer to it.
func TestCompleteSaysThatItHasNotConverged(t *testing.T) {
	var notices []tensor.Notice
	for side := 4; side <= 7; side++ {
		e := shuffled(planted.New(planted.Spec{Shape: tensor.Shape{side, side, side}, Rank: 1}), func(c []int32, _ float64) float64 {
			return math.Sin(float64(3*c[0])) + math.Sin(float64(5*c[1]*c[1])) + math.Cos(float64(7*c[2]*c[2]))
		})
		notices = append(notices, mustComplete(t, e, &deli.CompleteSettings{Fit: deli.Fit{Rank: 2, Ridge: new(0.0)}}).Report.Notices...)
	}
	testenv.Warned(t, notices, "not-converged", "components-cancel")
}

// With long sides the priors settle how large each block's rows are, but not their signs.
func TestLargeUnconnectedBlocksAreUndetermined(t *testing.T) {
	skipIfShort(t)
	const side = 160
	for seed := range uint64(2) {
		truth := planted.New(planted.Spec{Shape: tensor.Shape{side, side, side}, Rank: 4, Noise: 0.1, Seed: seed})
		all := truth.Entries(planted.Cells(truth.Shape(), 800_000, seed))
		r := mustComplete(t, all.Select(func(c int) bool {
			cell := all.Cells.At(c)
			return 2*cell[0]/side == 2*cell[1]/side && 2*cell[0]/side == 2*cell[2]/side
		}), nil)
		if needWarning(t, r, "parts-unconnected"); r.Report.Status != tensor.Undetermined {
			t.Errorf("seed %d: %s, with an error of %.2g", seed, r.Report.Status, *r.Report.HoldoutError)
		}
	}
}
