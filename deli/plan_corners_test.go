package deli_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// noticeOf returns the text of a model's notice with that code, or "".
func noticeOf(m *tensor.Model, code string) string {
	if at := slices.IndexFunc(m.Report.Notices, func(n tensor.Notice) bool { return n.Code == code }); at >= 0 {
		return m.Report.Notices[at].Text
	}
	return ""
}

// Nearly all of the error lies in a few cells, which no scattered one comes near.
func TestPlanOwnsUpToTheErrorInACorner(t *testing.T) {
	if testing.Short() {
		t.Skip("takes several fits of polynomials")
	}
	even := slices.Repeat(tensor.Shape{16}, 4)
	for name, c := range map[string]struct {
		shape  tensor.Shape
		f      func(x []float64) float64
		fit    deli.Fit
		corner string
	}{
		"peak":     {tensor.Shape{16, 16, 16, 4}, func(x []float64) float64 { return 1 / (16.5 + x[0] - x[1] + x[2] + 3*x[3]) }, deli.Fit{MaxRank: 5}, "(0, 15, 0, 0)"},
		"dip":      {even, func(x []float64) float64 { return 5 + math.Log(0.1+x[0]+x[1]+x[2]+x[3]) }, deli.Fit{MaxRank: 5}, "(0, 0, 0, 0)"},
		"the loop": {even, func(x []float64) float64 { return 5 + math.Log(0.1+x[0]+x[1]+x[2]+x[3]) }, deli.Fit{NonNeg: []int{0}}, "(0, 0, 0, 0)"},
	} {
		t.Run(name, func(t *testing.T) {
			shape := c.shape
			cells, err := deli.Plan(shape, &deli.PlanSettings{Rank: 3, Seed: 2})
			if err != nil {
				t.Fatal(err)
			}
			result, err := deli.Complete(t.Context(), measured(shape, cells, c.f), &deli.CompleteSettings{Fit: c.fit})
			if err != nil {
				t.Fatal(err)
			}
			m := result.Model
			got, err := deli.Score(m, measured(shape, planted.Cells(shape, math.MaxInt, 0), c.f))
			if err != nil {
				t.Fatal(err)
			}
			// Caution is the lesser fault, and has more room.
			told := *m.Report.HoldoutError / got.Error
			t.Logf("reporting %.2g times the true error of %.2g", told, got.Error)
			if m.Report.Status != tensor.Approximate || told < 0.5 || told > 5 ||
				!strings.Contains(noticeOf(m, "corner-missed"), c.corner) || noticeOf(m, "design-missed") != "" {
				t.Errorf("%s, with %q", m.Report.Status, m.Report.Warnings)
			}
		})
	}
}

func TestAWrongEntryInACornerIsNamed(t *testing.T) {
	shape, rng := tensor.Shape{16, 16, 16}, rand.New(rand.NewPCG(1, 1))
	cells, err := deli.Plan(shape, &deli.PlanSettings{Rank: 1})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		wrong float64
		loss  deli.Loss
		code  string
	}{{50, deli.LossRobust, "outliers"}, {-50, deli.LossAuto, "corner-missed"}, {1e200, deli.LossAuto, "corner-missed"}} {
		e := measured(shape, cells, func(x []float64) float64 {
			if slices.Equal(x, []float64{0, 0, 15}) {
				return c.wrong
			}
			return math.Exp((x[0]+x[1]-x[2])/30) + 0.01*rng.NormFloat64()
		})
		r := mustComplete(t, e, &deli.CompleteSettings{Fit: deli.Fit{MaxRank: 1, Loss: c.loss}})
		if !strings.Contains(noticeOf(r.Model, c.code), "(0, 0, 15)") || noticeOf(r.Model, "design-missed") != "" {
			t.Errorf("%g: %q", c.wrong, r.Report.Warnings)
		}
	}
}

func TestCornersThatMissByNoiseAloneAddLittle(t *testing.T) {
	const noise = 0.01
	shape, rng := slices.Repeat(tensor.Shape{16}, 5), rand.New(rand.NewPCG(1, 1))
	m, e := completedFunction(t, shape, deli.PlanSettings{Rank: 2}, func(x []float64) float64 {
		return (1+x[0]/30)*math.Exp((x[1]-x[2])/40)*(1-x[3]/50)*math.Cos(x[4]/20) + noise*rng.NormFloat64()
	})
	if told := *m.Report.HoldoutError / e; told < 0.8 || told > 1.25 || len(m.Report.Warnings) > 0 {
		t.Errorf("reporting %.2g times the true error of %.2g, with %q", told, e, m.Report.Warnings)
	}
}

// The corners of seven modes are a fuller block than the core, wherever new numbers move them.
func TestAPlansCornersAreNotTakenForItsCore(t *testing.T) {
	shape := slices.Repeat(tensor.Shape{12}, 7)
	cells, err := deli.Plan(shape, &deli.PlanSettings{Rank: 2})
	if err != nil {
		t.Fatal(err)
	}
	for range 2 {
		truth := planted.New(planted.Spec{Shape: shape, Rank: 2})
		if m := completedPlan(t, truth.Entries(cells)); m.Report.Status != tensor.Exact || truth.Distance(&m.CP) > 1e-8 {
			t.Errorf("%s, with error %.2g", m.Report.Status, truth.Distance(&m.CP))
		}
		for at, i := range cells.Index {
			cells.Index[at] = (i + 5) % 12
		}
	}
}

// Eight modes have too many corners to list, and the peak is put in one that is left out.
func TestAPlanOwnsUpToAPeakInACornerThatItDoesNotList(t *testing.T) {
	if testing.Short() {
		t.Skip("takes several fits of polynomials")
	}
	shape := slices.Repeat(tensor.Shape{10}, 8)
	f := func(x []float64) float64 { return math.Sqrt(0.5 + floats.Sum(x[:7]) + 9 - x[7]) }
	// The true error counts all cells near the peak, and samples the others.
	const within = 5
	box, usual := planted.Cells(slices.Repeat(tensor.Shape{within}, 8), math.MaxInt, 0), measured(shape, planted.Cells(shape, 100_000, 0), f)
	for at := range box.Len() {
		box.At(at)[7] += 10 - within
	}
	near := measured(shape, box, f)
	far := usual.Select(func(at int) bool {
		return slices.Max(usual.Cells.At(at)[:7]) >= within || usual.Cells.At(at)[7] < 10-within
	})
	told := 1.0
	for _, seed := range []uint64{1, 4} {
		cells, err := deli.Plan(shape, &deli.PlanSettings{Rank: 3, Seed: seed})
		if err != nil {
			t.Fatal(err)
		}
		e := measured(shape, cells, f)
		if slices.Contains(e.Values, math.Sqrt(0.5)) {
			t.Fatal("the peak is listed")
		}
		r := mustComplete(t, e, &deli.CompleteSettings{Fit: deli.Fit{MaxRank: 5}})
		miss := func(e *tensor.Entries) float64 {
			fitted, err := r.Model.CP.Predict(e.Cells)
			if err != nil {
				t.Fatal(err)
			}
			return floats.Distance(fitted, e.Values, 2) / floats.Norm(usual.Values, 2)
		}
		actual := math.Hypot(miss(far), miss(near)*math.Sqrt(float64(usual.Len())/shape.Size()))
		t.Logf("reporting %.2g, and the error is %.2g", *r.Report.HoldoutError, actual)
		told *= math.Sqrt(*r.Report.HoldoutError / actual)
	}
	if !(told > 0.5 && told < 10) {
		t.Errorf("reporting %.2g times the true error, in the geometric mean", told)
	}
}

func TestASmoothPlanWithoutCornersAsksForThem(t *testing.T) {
	shape, rng := tensor.Shape{16, 16, 16}, rand.New(rand.NewPCG(1, 1))
	cells, err := deli.Plan(shape, &deli.PlanSettings{Rank: 1})
	if err != nil {
		t.Fatal(err)
	}
	e := measured(shape, cells, func(x []float64) float64 { return math.Exp((x[0]+x[1]-x[2])/30) + 0.01*rng.NormFloat64() })
	inside := e.Select(func(c int) bool { return slices.ContainsFunc(cells.At(c), func(i int32) bool { return i%15 != 0 }) })
	blank := measured(shape, cells, func(x []float64) float64 { return math.Exp((x[0]+x[1]-x[2])/30) + 0.01*rng.NormFloat64() })
	for c := range blank.Values {
		if slices.Max(cells.At(c)) == 0 {
			blank.Values[c] = math.NaN()
		}
	}
	for _, given := range []*tensor.Entries{inside, blank, e} {
		r := mustComplete(t, given, &deli.CompleteSettings{Fit: deli.Fit{MaxRank: 1}})
		if asked := noticeOf(r.Model, "corners-unchecked") != ""; asked != (given != e) {
			t.Errorf("%d entries: %q", given.Len(), r.Report.Warnings)
		}
	}
}
