package deli

import (
	"hash/fnv"
	"math"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/sampler"
	"github.com/tensordeli/tensordeli/internal/sampler/cross"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

func cube(side, order int) tensor.Shape { return slices.Repeat(tensor.Shape{side}, order) }

// chance is a number in [0, 1) that is fixed by a cell.
func chance(cell []int32) float64 {
	h := fnv.New64a()
	h.Write([]byte(cellName(cell)))
	x := h.Sum64()
	return float64((x^x>>31)*0x9e3779b97f4a7c15>>11) / (1 << 53)
}

// altered passes each value of an oracle through f.
func altered(values func(tensor.Cells) []float64, f func(cell []int32, v float64) float64) func(tensor.Cells) []float64 {
	return func(cells tensor.Cells) []float64 {
		out := values(cells)
		for c, v := range out {
			out[c] = f(cells.At(c), v)
		}
		return out
	}
}

func losing(share float64) func([]int32, float64) float64 {
	return func(cell []int32, v float64) float64 {
		if chance(cell) < share {
			return math.NaN()
		}
		return v
	}
}

func sixDigits(_ []int32, v float64) float64 {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', 6, 64), 64)
	return v
}

// confine sets component l to zero outside the indices from…to−1 of every mode.
func confine(t *planted.Tensor, l, from, to int) {
	for _, f := range t.Factors {
		for i := range f.RawMatrix().Rows {
			if i < from || i >= to {
				f.Set(i, l, 0)
			}
		}
	}
}

func TestSampleHardTensors(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		spec     planted.Spec
		edit     func(*planted.Tensor)
		answer   func([]int32, float64) float64
		settings SampleSettings
		error    float64 // 0: exact
		times    float64 // the most cells are times·P + 500
	}{
		"rank above every side": {spec: planted.Spec{Shape: cube(8, 6), Rank: 12}, times: 5},
		"binary modes":          {spec: planted.Spec{Shape: cube(2, 14), Rank: 6}, times: 10},
		"order 24":              {spec: planted.Spec{Shape: cube(10, 24), Rank: 4}, times: 3},
		"zeros in factors":      {spec: planted.Spec{Shape: cube(30, 5), Rank: 6, Zeros: 0.3}, times: 10},
		"two blocks in zeros": {spec: planted.Spec{Shape: cube(60, 3), Rank: 2, Positive: true}, times: 8,
			edit: func(t *planted.Tensor) { confine(t, 0, 0, 24); confine(t, 1, 36, 60) }},
		"a small component on a background": {spec: planted.Spec{Shape: cube(60, 3), Rank: 4}, times: 5,
			edit: func(t *planted.Tensor) { confine(t, 3, 10, 33) }},
		"a factor without full rank": {spec: planted.Spec{Shape: tensor.Shape{60, 50, 40}, Rank: 6}, times: 2,
			edit: func(t *planted.Tensor) { t.Factors[0].SetCol(1, mat.Col(nil, 0, t.Factors[0])) }},
		"2% cannot be had":          {spec: planted.Spec{Shape: cube(60, 3), Rank: 5}, answer: losing(0.02), times: 2},
		"2% cannot be had, rank 25": {spec: planted.Spec{Shape: cube(80, 4), Rank: 25}, answer: losing(0.02), times: 3},
		"2% of a matrix":            {spec: planted.Spec{Shape: tensor.Shape{200, 150}, Rank: 9}, answer: losing(0.02), times: 2},
		"15% cannot be had":         {spec: planted.Spec{Shape: cube(60, 3), Rank: 5}, answer: losing(0.15), times: 4},
		"40% cannot be had":         {spec: planted.Spec{Shape: cube(30, 3), Rank: 2}, answer: losing(0.4), times: 30},
		"a corner cannot be had": {spec: planted.Spec{Shape: cube(50, 3), Rank: 4}, times: 4, answer: func(cell []int32, v float64) float64 {
			if cell[0]+cell[1] > 70 {
				return math.NaN()
			}
			return v
		}},
		"six digits, with --tol":     {spec: planted.Spec{Shape: cube(80, 3), Rank: 8}, answer: sixDigits, settings: SampleSettings{Tol: 1e-4}, error: 2e-4, times: 1.1},
		"six digits, order 5":        {spec: planted.Spec{Shape: cube(40, 5), Rank: 5, Alpha: 1}, answer: sixDigits, settings: SampleSettings{Tol: 1e-4}, error: 2e-4, times: 4},
		"six digits, with --budget":  {spec: planted.Spec{Shape: cube(30, 3), Rank: 2}, answer: sixDigits, settings: SampleSettings{Budget: 4500}, error: 2e-6, times: 30},
		"noise at order 6":           {spec: planted.Spec{Shape: cube(30, 6), Rank: 3, Noise: 0.01}, settings: SampleSettings{Fit: Fit{MaxRank: 4}, Budget: 4200}, error: 0.0035, times: 8},
		"rank given too high":        {spec: planted.Spec{Shape: cube(50, 3), Rank: 3}, settings: SampleSettings{Fit: Fit{Rank: 8}}, times: 1.5},
		"non-negative":               {spec: planted.Spec{Shape: cube(40, 3), Rank: 4, Positive: true}, settings: SampleSettings{Fit: Fit{NonNeg: []int{0, 1, 2}}}, times: 1.1},
		"order 3, rank above a side": {spec: planted.Spec{Shape: cube(9, 3), Rank: 10}, times: 3},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(sampleSeeds()) {
				c.spec.Seed, c.settings.Seed = seed, seed
				truth := planted.New(c.spec)
				if c.edit != nil {
					c.edit(truth)
				}
				values := truth.Values
				if c.answer != nil {
					values = altered(values, c.answer)
				}
				r := sampled(t, c.spec.Shape, values, &c.settings)
				e, most := errorAgainst(r, truth.Clean), int(c.times*float64(c.spec.Shape.Parameters(c.spec.Rank)))+500
				if t.Log(describe(r, e)); e > max(c.error, 1e-8) || (r.Report.Status == tensor.Exact) != (c.error == 0) || r.Report.Samples > most {
					t.Fatalf("seed %d: want an error of %g from %d cells", seed, max(c.error, 1e-8), most)
				}
				if c.spec.Noise > 0 {
					checkHonest(t, r, errorAgainst(r, values))
				}
				for _, k := range c.settings.NonNeg {
					if mat.Min(r.Model.Factors[k]) < 0 {
						t.Errorf("factor %d has a negative entry", k)
					}
				}
				if r.Report.Method == "loop" {
					break // a fit takes a hundred times as long as a cross
				}
			}
		})
	}
}

func warnedOf(r tensor.Report, code string) bool {
	return slices.ContainsFunc(r.Notices, func(n tensor.Notice) bool { return n.Code == code })
}

func sampleSeeds() int {
	if testing.Short() {
		return 1
	}
	return 3
}

func checkHonest(t *testing.T, r *Result, trueError float64) {
	t.Helper()
	switch told := r.Report.HoldoutError; {
	case r.Report.Status == tensor.Exact && trueError > 1e-6,
		r.Report.Status == tensor.Approximate && trueError > 1e-6 && (*told < trueError/2 || *told > 2*trueError):
		t.Errorf("the verdict is wrong: %s", describe(r, trueError))
	}
}

func TestManySmoothParametersNeedNoBudget(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("takes several fits of polynomials")
	}
	values := cellwise(func(cell []int32) float64 {
		sum := 1.0
		for k, i := range cell {
			sum += float64(i) / float64(20+5*k)
		}
		return math.Pow(sum, -4)
	})
	r := sampled(t, cube(14, 6), values, &SampleSettings{})
	e := errorAgainst(r, values)
	if t.Log(describe(r, e)); r.Report.Method != "loop" || r.Report.Samples > 4000 || !(e < 1e-5) {
		t.Error("want the loop within 1e-5, from 4,000 cells")
	}
}

func TestSampleSmoothFunctions(t *testing.T) {
	t.Parallel()
	sum := func(cell []int32, term func(x float64) float64) (total float64) {
		for _, i := range cell {
			total += term(float64(i))
		}
		return total
	}
	radial := func(cell []int32) float64 {
		return 1 / math.Sqrt(1+sum(cell, func(x float64) float64 { return x * x / 400 }))
	}
	linear := func(cell []int32) float64 { return 1 + sum(cell, math.Abs) }
	for name, c := range map[string]struct {
		shape      tensor.Shape
		f          func([]int32) float64
		tol, error float64
	}{
		"radial":         {cube(60, 3), radial, 0, 1e-4},
		"radial matrix":  {cube(100, 2), radial, 0, 1e-6},
		"rough, to 1e-2": {tensor.Shape{41, 36, 21}, func(cell []int32) float64 { return radial(cell) * (1 + 2e-3*chance(cell)) }, 1e-2, 1e-2},
		"sum":            {cube(50, 4), linear, 0, 1e-8},
		"sine of a sum":  {cube(40, 3), func(cell []int32) float64 { return math.Sin(linear(cell) / 20) }, 0, 1e-8},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && c.error > 1e-6 {
				c.shape, c.tol, c.error = c.shape[:3], 1e-2, 2e-2
			}
			r := sampled(t, c.shape, cellwise(c.f), &SampleSettings{Budget: 6000, Tol: c.tol})
			e := errorAgainst(r, cellwise(c.f))
			if t.Log(describe(r, e)); e > c.error {
				t.Errorf("want an error of %g", c.error)
			}
			checkHonest(t, r, e)
		})
	}
	// A tolerance is met with a few dozen held-out cells, so one run tells little of their honesty.
	t.Run("radial to 1e-3", func(t *testing.T) {
		const seeds = 3
		ratio := 1.0
		for seed := range uint64(seeds) {
			r := sampled(t, cube(40, 5), cellwise(radial), &SampleSettings{Fit: Fit{Seed: seed}, Budget: 6000, Tol: 1e-3})
			e := errorAgainst(r, cellwise(radial))
			if ratio *= math.Pow(e / *r.Report.HoldoutError, 1.0/seeds); e > 2e-3 || r.Report.Samples > 1000 {
				t.Errorf("seed %d: %s", seed, describe(r, e))
			}
		}
		if ratio > 2 || ratio < 0.2 {
			t.Errorf("the true error is %.2g times the reported one", ratio)
		}
	})
}

func TestSampleNoiseNearTheFloor(t *testing.T) {
	for _, c := range []struct {
		rank, told, budget int
		noise              float64
	}{{4, 4, 6500, 0.1}, {8, 8, 8100, 0.01}, {6, 0, 7300, 0.01}}[:sampleSeeds()] {
		shape := cube(50, 3)
		truth := planted.New(planted.Spec{Shape: shape, Rank: c.rank, Alpha: 1, Noise: c.noise})
		r := sampled(t, shape, truth.Values, &SampleSettings{Fit: Fit{Rank: c.told}, Budget: c.budget})
		ratio := errorAgainst(r, truth.Clean) / (c.noise * math.Sqrt(float64(shape.Parameters(c.rank))/float64(c.budget)))
		if t.Logf("%s; %.2f times the floor", describe(r, errorAgainst(r, truth.Values)), ratio); ratio > 1.1 || r.Report.Stopped != tensor.StopBudget {
			t.Errorf("rank %d: want at most 1.1 times the floor, with the budget spent", c.rank)
		}
		checkHonest(t, r, errorAgainst(r, truth.Values))
	}
}

func TestSampleSaysWhyItStopped(t *testing.T) {
	noisy := planted.New(planted.Spec{Shape: cube(30, 3), Rank: 2, Noise: 0.05}).Values
	for name, c := range map[string]struct {
		shape    tensor.Shape
		values   func(tensor.Cells) []float64
		settings SampleSettings
		status   tensor.Status
		stopped  tensor.Stop
		most     int
		warning  string
	}{
		"plateau":        {cube(30, 3), noisy, SampleSettings{}, tensor.Approximate, tensor.StopPlateau, 8000, "plateau"},
		"tol":            {cube(30, 3), noisy, SampleSettings{Tol: 0.08, Budget: 9000}, tensor.Approximate, tensor.StopTol, 3000, ""},
		"tol missed":     {cube(30, 3), noisy, SampleSettings{Tol: 0.01, Budget: 1500}, tensor.Approximate, tensor.StopBudget, 1500, "tol-missed"},
		"all cells read": {cube(6, 3), noisy, SampleSettings{}, tensor.Approximate, tensor.StopExhausted, 216, ""},
		"pure noise": {cube(20, 3), cellwise(func(c []int32) float64 { return chance(c) - 0.5 }), SampleSettings{Budget: 1500},
			tensor.Undetermined, tensor.StopBudget, 1500, ""},
		"zero": {cube(100, 3), cellwise(func([]int32) float64 { return 0 }), SampleSettings{},
			tensor.Undetermined, tensor.StopPlateau, 4000, "all-zero"},
		"nothing can be had": {cube(100, 3), cellwise(func([]int32) float64 { return math.NaN() }), SampleSettings{},
			tensor.Undetermined, tensor.StopPlateau, 5000, "all-nan"},
	} {
		t.Run(name, func(t *testing.T) {
			r := sampled(t, c.shape, c.values, &c.settings).Report
			if r.Status != c.status || r.Stopped != c.stopped || r.Samples > c.most || c.warning != "" && !warnedOf(r, c.warning) {
				t.Errorf("got %+v; want %s, stopped by %s within %d cells, and the warning %q", r, c.status, c.stopped, c.most, c.warning)
			}
		})
	}
}

func TestSampleStopsAtTheRounding(t *testing.T) {
	single := func(_ []int32, v float64) float64 { return float64(float32(v)) }
	for _, c := range []struct {
		shape  tensor.Shape
		rank   int
		answer func([]int32, float64) float64
		error  float64
	}{{cube(30, 3), 2, sixDigits, 2e-5}, {tensor.Shape{200, 150}, 6, sixDigits, 2e-5}, {cube(80, 3), 8, single, 1e-6}} {
		truth := planted.New(planted.Spec{Shape: c.shape, Rank: c.rank})
		values := altered(truth.Values, c.answer)
		r := sampled(t, c.shape, values, nil)
		e, most := errorAgainst(r, values), c.shape.Parameters(c.rank)*11/10+500
		if t.Log(describe(r, e)); e > c.error || r.Report.Samples > most || r.Report.Status != tensor.Approximate ||
			r.Report.Stopped != tensor.StopRounding || !warnedOf(r.Report, "values-rounded") {
			t.Errorf("want an error of %g from %d cells, and a warning; got %+v", c.error, most, r.Report)
		}
		checkHonest(t, r, e)
	}
}

func TestSampleFindsARoundedFunctionSmooth(t *testing.T) {
	values := altered(cellwise(func(c []int32) float64 {
		return 1 / math.Sqrt(1+float64(c[0]*c[0]+c[1]*c[1]+c[2]*c[2])/400)
	}), sixDigits)
	src, err := source.New(cube(60, 3), newMeter(values), 40_000, nil)
	if err != nil {
		t.Fatal(err)
	}
	found, err := cross.Recover(t.Context(), src, sampler.Options{Thrifty: true})
	if err != nil || found.Finding != cross.Smooth {
		t.Errorf("got %+v, %v", found, err)
	}
}

// Integers have few digits too, and components under a large offset are no rounding.
func TestSampleKeepsShortValuesExact(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: cube(40, 3), Rank: 9})
	for _, f := range truth.Factors {
		f.Apply(func(_, _ int, v float64) float64 { return math.Copysign(1, v) }, f)
	}
	values := altered(truth.Values, func(_ []int32, v float64) float64 { return 500_000 + math.Round(v/truth.Weights[0]) })
	r := sampled(t, cube(40, 3), values, nil)
	if e := errorAgainst(r, values); e > 1e-10 || r.Report.Status != tensor.Exact {
		t.Error(describe(r, e))
	}
}

func TestSampleJudgesAWholeTensorOnAllCells(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: cube(5, 3), Rank: 2, Noise: 0.05})
	r := sampled(t, truth.Shape(), truth.Values, nil)
	told, want := r.Report, errorAgainst(r, truth.Values)
	if told.Status != tensor.Approximate || told.HoldoutCells != 125 || math.Abs(*told.HoldoutError/want-1) > 1e-9 ||
		!warnedOf(told, "all-read") {
		t.Errorf("got %s, %+v", describe(r, want), told)
	}
}

func TestSampleLeavesIndicesThatCannotBeHad(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: cube(20, 4), Rank: 3})
	values := altered(truth.Values, func(cell []int32, v float64) float64 {
		if cell[1]%5 == 0 || cell[3] == 7 {
			return math.NaN()
		}
		return v
	})
	r, cells := sampled(t, truth.Shape(), values, nil), planted.Cells(truth.Shape(), 2000, 1)
	got, err := r.Model.Predict(cells)
	if err != nil || r.Report.Status != tensor.Exact {
		t.Fatalf("got %+v, %v", r.Report, err)
	}
	for c, want := range values(cells) {
		if math.IsNaN(got[c]) != math.IsNaN(want) || math.Abs(got[c]-want) > 1e-12 {
			t.Fatalf("cell %v is %v, want %v", cells.At(c), got[c], want)
		}
	}
}
