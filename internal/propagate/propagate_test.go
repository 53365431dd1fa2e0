package propagate

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

var same = planted.Line(0, 1)

func run(t *testing.T, m *tensor.Model, o Options) *tensor.Propagation {
	t.Helper()
	found, err := Run(t.Context(), m, o)
	if err != nil {
		t.Fatal(err)
	}
	return found
}

func warns(p *tensor.Propagation, code string) bool {
	return slices.ContainsFunc(p.Notices, func(n tensor.Notice) bool { return n.Code == code })
}

func covers(p *tensor.Propagation, truth float64) bool {
	return p.ProbabilityRange[0] <= truth && truth <= p.ProbabilityRange[1]
}

// sum is x + y, on [−10, 10]², and sumInputs make it normal with a mean of 1 and a standard deviation of 1.
func sum() *tensor.Model {
	return planted.Formula([]tensor.Mode{planted.Range("x", -10, 10), planted.Range("y", -10, 10)}, planted.Product{same, nil}, planted.Product{nil, same})
}

var sumInputs = map[int]tensor.Input{0: {Law: tensor.Normal, A: 3, B: 0.6}, 1: {Law: tensor.Normal, A: -2, B: 0.8}}

func TestNormalInputs(t *testing.T) {
	truth := distuv.Normal{Mu: 1, Sigma: 1}
	for _, threshold := range []Threshold{{truth.Quantile(0.995), true}, {truth.Quantile(0.005), false}} {
		p := run(t, sum(), Options{Inputs: sumInputs, Threshold: &threshold})
		if got := slices.Concat([]float64{p.Mean, p.Std}, p.FirstOrder); !floats.EqualApprox(got, []float64{1, 1, 0.36, 0.64}, 1e-9) || len(p.Notices) > 0 {
			t.Errorf("got %v and %v", got, p.Notices)
		}
		for _, level := range Levels {
			if got := p.Quantiles[Key(level)]; math.Abs(got-truth.Quantile(level)) > 0.03 {
				t.Errorf("the quantile at %v is %v", level, got)
			}
		}
		if math.Abs(*p.Probability/0.005-1) > 0.1 || !covers(p, *p.Probability) || p.ProbabilityRange[1]/p.ProbabilityRange[0] > 1.2 {
			t.Errorf("the chance is %v, in %v", *p.Probability, p.ProbabilityRange)
		}
	}
}

// A range of 95% misses over 4 of 20 times with a chance of 0.3%.
func TestTheRangeHoldsTheTrueChance(t *testing.T) {
	const seeds, chance = 20, 0.05
	threshold, missed := &Threshold{distuv.Normal{Mu: 1, Sigma: 1}.Quantile(chance), false}, 0
	for seed := range uint64(seeds) {
		if !covers(run(t, sum(), Options{Inputs: sumInputs, Threshold: threshold, Seed: seed}), chance) {
			missed++
		}
	}
	if missed > 4 {
		t.Errorf("the range misses the true chance with %d of %d seeds", missed, seeds)
	}
}

func TestTheOtherLaws(t *testing.T) {
	rate, _ := tensor.Continuous("rate", tensor.Logarithmic, 1, 100)
	modes := []tensor.Mode{planted.Range("a", 0, 100), planted.Range("b", 0, 9), {Labels: []string{"p", "q"}}, planted.Range("c", 0, 9), rate.Coarse()}
	m := planted.Formula(modes, planted.Product{same, same, planted.Line(1, 4), same, same})
	p := run(t, m, Options{Inputs: map[int]tensor.Input{
		0: {Law: tensor.Lognormal, A: 1, B: 0.3}, 1: {Law: tensor.Uniform, A: 1, B: 3}, 2: {Law: tensor.Fixed, A: 1}, 3: {Law: tensor.Fixed, A: 0.123},
	}})
	mean := math.Exp(1+0.09/2) * 2 * 5 * 0.123 * 99 / math.Log(100)
	square := math.Exp(2+2*0.09) * 13 / 3 * 25 * 0.123 * 0.123 * 9999 / (2 * math.Log(100))
	if !floats.EqualApprox([]float64{p.Mean, p.Std, p.Total[2], p.Total[3]}, []float64{mean, math.Sqrt(square - mean*mean), 0, 0}, 1e-6) {
		t.Errorf("got %+v, want a mean of %v", p.Sensitivity, mean)
	}
	if drawn := floats.Sum(p.Values) / float64(len(p.Values)); math.Abs(drawn/mean-1) > 0.02 {
		t.Errorf("the values drawn have a mean of %v, want %v", drawn, mean)
	}
}

// A model that is off by the same amount everywhere is the case that an average over independent errors misses.
func TestTheRangeAllowsForACommonError(t *testing.T) {
	const std = 0.2
	m, values := sum(), distuv.Normal{Mu: 1, Sigma: 1}
	m.Variance = planted.Noise(m.Shape(), std)
	p := run(t, m, Options{Inputs: sumInputs, Threshold: &Threshold{3, true}})
	for shift, within := range map[float64]bool{-3: false, -2: true, 0: true, 2: true, 3: false} {
		if covers(p, values.Survival(3-shift*std)) != within {
			t.Errorf("for an error of %v deviations, the range is %v", shift, p.ProbabilityRange)
		}
	}
	if !warns(p, "chance-rough") {
		t.Errorf("got %v", p.Notices)
	}
	m.Variance, m.Report.HoldoutRMSE = nil, new(std)
	if flat := run(t, m, Options{Inputs: sumInputs, Threshold: &Threshold{3, true}}); !floats.EqualApprox(flat.ProbabilityRange, p.ProbabilityRange, 1e-9) {
		t.Errorf("the report's error gives %v, and the same as a variance %v", flat.ProbabilityRange, p.ProbabilityRange)
	}
	if m.Report = (tensor.Report{}); !warns(run(t, m, Options{Threshold: &Threshold{3, true}}), "chance-unchecked") {
		t.Error("a model without an error draws no warning")
	}
}

func TestInputsBeyondTheModelAreNotDropped(t *testing.T) {
	// The model ends at x = 10, and the true chance lies wholly beyond.
	inputs := map[int]tensor.Input{0: {Law: tensor.Normal, A: 8, B: 1}, 1: {Law: tensor.Fixed}}
	p := run(t, sum(), Options{Inputs: inputs, Threshold: &Threshold{10.5, true}})
	if math.Abs(p.Outside-distuv.UnitNormal.Survival(2)) > 1e-12 || !warns(p, "inputs-outside") || !covers(p, distuv.UnitNormal.Survival(2.5)) {
		t.Errorf("%v is outside, the range is %v, and the warnings %v", p.Outside, p.ProbabilityRange, p.Notices)
	}
	// The mean of min(z, 2) is 2·Φ(−2) − φ(2).
	if want := 8 + 2*distuv.UnitNormal.Survival(2) - distuv.UnitNormal.Prob(2); math.Abs(p.Mean-want) > 1e-9 {
		t.Errorf("the mean is %v, want %v", p.Mean, want)
	}
	inputs[0] = tensor.Input{Law: tensor.Normal, A: 5, B: 1}
	if p := run(t, sum(), Options{Inputs: inputs}); p.Outside == 0 || len(p.Notices) > 0 {
		t.Errorf("five deviations from the end, %v is outside, and the warnings are %v", p.Outside, p.Notices)
	}
}

func TestInputsAtWhichRunsFail(t *testing.T) {
	m := sum()
	m.Region = planted.Formula(m.Modes, planted.Product{planted.Line(8.5, -1), nil}) // They fail from x = 8 on.
	p := run(t, m, Options{Threshold: &Threshold{0, true}})
	if math.Abs(p.Failing-0.1) > 0.002 || !warns(p, "inputs-failing") || !covers(p, 0.41) || covers(p, 0.39) {
		t.Errorf("%v fails, the range is %v, and the warnings %v", p.Failing, p.ProbabilityRange, p.Notices)
	}
}

func TestFewCellsAreAllCounted(t *testing.T) {
	die := tensor.Mode{Labels: []string{"1", "2", "3", "4", "5", "6", "7"}}
	m := planted.Formula([]tensor.Mode{die, die}, planted.Product{same, nil}, planted.Product{nil, same})
	m.Unseen, m.Report.SmoothModes = [][]int{{6}, {6}}, []int{1}
	p := run(t, m, Options{Threshold: &Threshold{10, true}})
	if !slices.Equal(p.ProbabilityRange, []float64{3.0 / 36, 3.0 / 36}) || p.Quantiles["0.5"] != 7 || p.Quantiles["0.99"] != 12 {
		t.Errorf("two dice give %v and %v", p.ProbabilityRange, p.Quantiles)
	}
}

func TestEachOutputHasItsOwnFigures(t *testing.T) {
	m := planted.Formula([]tensor.Mode{planted.Range("x", 0, 1), {Labels: []string{"small", "large"}}}, planted.Product{same, planted.Line(1, 99)})
	m.Report.Variables = []tensor.Variable{{Label: "small"}, {Label: "large"}}
	p := run(t, m, Options{Threshold: &Threshold{30, false}, Output: 1})
	got := []float64{*p.Probability, p.Mean / 100, p.Variables[0].Mean, p.Variables[0].Quantiles["0.95"], p.Variables[1].Quantiles["0.95"] / 100}
	if !floats.EqualApprox(got, []float64{0.3, 0.5, 0.5, 0.95, 0.95}, 1e-3) || p.Label != "large" || p.Variables[0].Probability != nil {
		t.Errorf("got %v", got)
	}
	for _, o := range []Options{{Output: 2}, {Inputs: map[int]tensor.Input{1: {Law: tensor.Fixed}}}, {Inputs: map[int]tensor.Input{0: {}}}, {Inputs: map[int]tensor.Input{-1: {}}}} {
		if _, err := Run(t.Context(), m, o); !errors.Is(err, notice.ErrSetting) {
			t.Errorf("%+v gives %v", o, err)
		}
	}
}

func TestInputsOutsideTheDomainDoNotCount(t *testing.T) {
	m := planted.Formula([]tensor.Mode{planted.Range("x", 0, 1), {Labels: []string{"1", "100"}}}, planted.Product{same, same})
	m.Domain, m.Report.HoldoutError = &tensor.Mask{Shape: tensor.Shape{1, 2}, Marks: []bool{true, false}}, new(0.01)
	p := run(t, m, Options{Threshold: &Threshold{0.99, true}})
	if got := []float64{p.Mean, p.Quantiles["0.5"], p.Quantiles["0.95"]}; !floats.EqualApprox(got, []float64{0.5, 0.5, 0.95}, 0.01) || !covers(p, 0.01) {
		t.Errorf("got %v, and a chance in %v", got, p.ProbabilityRange)
	}
}
