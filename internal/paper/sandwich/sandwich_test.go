package sandwich

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/blend"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/paper/completer"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
)

func rank(r int) fit.Options { return fit.Options{Rank: r} }

// sample runs Adaptive, and holds it to the cost that it announced.
func sample(t *testing.T, shape tensor.Shape, o tensor.Oracle, s Settings) (*blend.Outcome, *source.Source) {
	t.Helper()
	cells, _, err := Cost(shape, s)
	if err != nil {
		t.Fatal(err)
	}
	src, err := source.New(shape, o, cells, nil)
	if err != nil {
		t.Fatal(err)
	}
	out, err := Adaptive(context.Background(), src, s)
	if err != nil {
		t.Fatal(err)
	}
	return out, src
}

func plan(t *testing.T, truth *planted.Tensor, s Settings) *tensor.Entries {
	t.Helper()
	cells, err := Plan(truth.Shape(), s)
	if err != nil {
		t.Fatal(err)
	}
	return truth.Entries(cells)
}

func complete(t *testing.T, e *tensor.Entries, s Settings) *blend.Outcome {
	t.Helper()
	out, err := Nonadaptive(context.Background(), e, s)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

// recovered fails unless out is within limit of the truth, and says so itself.
func recovered(t *testing.T, truth *planted.Tensor, out *blend.Outcome, limit float64) {
	t.Helper()
	if got := truth.Distance(out.CP); !(got <= limit && out.Evidence().Error <= 3*limit) || out.Status() == tensor.Undetermined {
		t.Errorf("error %.2g, want at most %g; verdict %+v, warnings %q", got, limit, out.Evidence(), warnings(out))
	}
}

// warns requires a warning's code, and some facts or remedies in the warnings' texts.
func warns(t *testing.T, out *blend.Outcome, code string, words ...string) {
	t.Helper()
	testenv.Warned(t, out.Notices, code)
	if out.Status() == tensor.Exact {
		t.Errorf("the verdict is exact")
	}
	for _, word := range words {
		if !strings.Contains(strings.Join(warnings(out), "\n"), word) {
			t.Errorf("no %q in the warnings %q", word, warnings(out))
		}
	}
}

var shapes = []planted.Spec{
	{Shape: tensor.Shape{30, 30, 30}, Rank: 1},
	{Shape: tensor.Shape{40, 30, 20}, Rank: 4, Alpha: 2, Scale: 1e-150},
	{Shape: tensor.Shape{30, 25, 10, 8, 11}, Rank: 3, Scale: 1e150},
	{Shape: tensor.Shape{5, 50, 31}, Rank: 6},       // mode 0 is shorter than the rank
	{Shape: tensor.Shape{25, 30, 1, 12}, Rank: 3},   // mode 2 has one slice
	{Shape: tensor.Shape{2, 30, 3, 28, 2}, Rank: 4}, // the long modes lie apart
	{Shape: tensor.Shape{30, 30, 2}, Rank: 2},       // every slice is dense
	{Shape: tensor.Shape{6, 6, 6}, Rank: 2},         // the cells run out
	{Shape: slices.Repeat([]int{20}, 16), Rank: 2},  // more than 2⁶⁴ cells
}

func TestAdaptiveIsExactInFourRounds(t *testing.T) {
	for _, spec := range shapes {
		t.Run(spec.Shape.String(), func(t *testing.T) {
			truth := planted.New(spec)
			out, src := sample(t, spec.Shape, truth, Settings{Options: rank(spec.Rank)})
			recovered(t, truth, out, 1e-9)
			if src.Rounds() > 4 || len(warnings(out)) > 0 {
				t.Errorf("%d rounds, warnings %q", src.Rounds(), warnings(out))
			}
		})
	}
}

func TestNonadaptiveFindsItsPlan(t *testing.T) {
	for _, spec := range shapes[:len(shapes)-1] {
		t.Run(spec.Shape.String(), func(t *testing.T) {
			truth := planted.New(spec)
			e := plan(t, truth, Settings{Options: fit.Options{Rank: spec.Rank, Seed: 5}})
			recovered(t, truth, complete(t, e, Settings{Options: rank(spec.Rank), Sweeps: 2}), 1e-5)
		})
	}
}

func TestARankAboveTheTensorsDoesNoHarm(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{30, 30, 12, 10}, Rank: 2})
	s := Settings{Options: rank(5), Gamma: 0.7}
	outcomes := []*blend.Outcome{complete(t, plan(t, truth, s), s)}
	for _, s.Completer = range []completer.Completer{completer.BalcanZhang{}, completer.Leverage{}} {
		out, _ := sample(t, truth.Shape(), truth, s)
		outcomes = append(outcomes, out)
	}
	for _, out := range outcomes {
		if recovered(t, truth, out, 1e-7); out.CP.Rank() != 2 {
			t.Errorf("rank %d, want 2", out.CP.Rank())
		}
	}
}

func TestRecognitionGivesThePlansLayout(t *testing.T) {
	for _, c := range []struct {
		shape         tensor.Shape
		plan          Settings
		completedRank int
	}{
		{tensor.Shape{30, 30, 20}, Settings{Options: rank(3), SliceAt: []int{4, 0, 17}}, 3},
		{tensor.Shape{30, 30, 12, 12, 12}, Settings{Options: rank(3), Slices: 4, Anchors: 5}, 3},
		{tensor.Shape{25, 20, 30, 30}, Settings{Options: rank(2), Gamma: 0.3, Delta: 50}, 2},
		{tensor.Shape{5, 60, 40}, Settings{Options: rank(6)}, 3}, // At rank 3 the plan would lie otherwise.
	} {
		drawn, found := newRun(c.plan), newRun(Settings{Options: rank(c.completedRank)})
		e := plan(t, planted.New(planted.Spec{Shape: c.shape, Rank: 1}), c.plan)
		_, err := found.recognise(e)
		if err := errors.Join(err, drawn.drawLayout(c.shape, completer.NuclearCost)); err != nil {
			t.Fatal(err)
		}
		describe := func(l layout) (places []string) {
			for _, p := range l.dense {
				places = append(places, fmt.Sprint("dense across ", l.row, l.col, p))
			}
			for at, k := range l.outer {
				for _, p := range l.anchors[at] {
					places = append(places, fmt.Sprint("line along ", k, p))
				}
			}
			return slices.Sorted(slices.Values(places))
		}
		if diff := cmp.Diff(describe(drawn.layout), describe(found.layout)); diff != "" {
			t.Errorf("%v (-drawn +found):\n%s", c.shape, diff)
		}
	}
}

func TestRowOrderAndCoresDoNotMatter(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{25, 25, 12, 10}, Rank: 2})
	one, all := Settings{Options: fit.Options{Rank: 2, Threads: 1}, Sweeps: 2}, Settings{Options: rank(2), Sweeps: 2}
	e := plan(t, truth, all)
	shuffled := tensor.Cells{Order: 4}
	for _, c := range rand.New(rand.NewPCG(1, 1)).Perm(e.Len()) {
		shuffled.Index = append(shuffled.Index, e.Cells.At(c)...)
	}
	same := cmp.Options{cmp.Comparer(func(a, b *mat.Dense) bool { return mat.Equal(a, b) }), cmp.Exporter(func(reflect.Type) bool { return true })}
	if diff := cmp.Diff(complete(t, e, one), complete(t, truth.Entries(shuffled), all), same); diff != "" {
		t.Errorf("nonadaptive:\n%s", diff)
	}
	first, _ := sample(t, truth.Shape(), truth, one)
	second, _ := sample(t, truth.Shape(), truth, all)
	if diff := cmp.Diff(first, second, same); diff != "" {
		t.Errorf("adaptive:\n%s", diff)
	}
}

func TestZerosInTheFactors(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{20, 20, 10, 10, 10}, Rank: 3, Zeros: 0.3})
	s := Settings{Options: rank(3), Slices: 4, Anchors: 10}
	out, src := sample(t, truth.Shape(), truth, s)
	recovered(t, truth, out, 1e-10)
	if src.Rounds() != 4 {
		t.Errorf("40 slices took %d rounds, want 4", src.Rounds())
	}
	s.Gamma = 0.9
	recovered(t, truth, complete(t, plan(t, truth, s), Settings{Options: rank(3)}), 1e-5)
}

// gappy answers NaN for one cell in twenty.
type gappy struct{ *planted.Tensor }

func (g gappy) blank(cells tensor.Cells) []float64 {
	values := g.Values(cells)
	for c, v := range values {
		if math.Float64bits(v)%20 == 7 {
			values[c] = math.NaN()
		}
	}
	return values
}

func (g gappy) Read(_ context.Context, cells tensor.Cells, put func(int, []float64) error) error {
	return put(0, g.blank(cells))
}

func TestGaps(t *testing.T) {
	for _, shape := range []tensor.Shape{{40, 35, 20}, {40, 35, 12, 10}} {
		truth := planted.New(planted.Spec{Shape: shape, Rank: 3, Alpha: 2})
		out, _ := sample(t, shape, gappy{truth}, Settings{Options: rank(3)})
		recovered(t, truth, out, 1e-9)
		e := plan(t, truth, Settings{Options: rank(3)})
		e.Values = gappy{truth}.blank(e.Cells)
		recovered(t, truth, complete(t, e, Settings{Options: rank(3)}), 1e-5)
	}
}

func TestNoisyDataIsJudgedHonestly(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{40, 40, 30}, Rank: 3, Noise: 0.02})
	out, _ := sample(t, truth.Shape(), truth, Settings{Options: rank(3), Slices: 4, Gamma: 0.6, Sweeps: 10})
	if got := truth.Distance(out.CP); got > 0.02 || out.Status() != tensor.Approximate || math.Abs(out.Evidence().Error-0.022) > 0.006 {
		t.Errorf("error %.2g against the clean tensor; verdict %+v", got, out.Evidence())
	}
}

func TestTheDefaultRidgeCurbsOverfitting(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{50, 50, 30, 30}, Rank: 6, Alpha: 1, Noise: 0.3})
	s := Settings{Options: rank(6), Sweeps: 10}
	chosen, _ := sample(t, truth.Shape(), truth, s)
	s.Ridge = new(0.0)
	plain, _ := sample(t, truth.Shape(), truth, s)
	if a, b := truth.Distance(chosen.CP), truth.Distance(plain.CP); a > 0.8*b || chosen.Ridge == 0 || plain.Ridge != 0 {
		t.Errorf("error %.2g with the ridge %.2g, and %.2g with %.2g", a, chosen.Ridge, b, plain.Ridge)
	}
}

func TestRidgeAndNonNegReachTheSweeps(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{30, 30, 20}, Rank: 3, Positive: true, Zeros: 0.2, Noise: 0.02})
	s := Settings{Options: rank(3), Slices: 4, Sweeps: 10}
	plain, _ := sample(t, truth.Shape(), truth, s)
	s.NonNeg = []int{0, 1, 2}
	positive, _ := sample(t, truth.Shape(), truth, s)
	least := func(cp *tensor.CP) float64 {
		return min(mat.Min(cp.Factors[0]), mat.Min(cp.Factors[1]), mat.Min(cp.Factors[2]), slices.Min(cp.Weights))
	}
	if least(plain.CP) >= 0 || least(positive.CP) < 0 {
		t.Errorf("the least entry is %g without NonNeg and %g with it", least(plain.CP), least(positive.CP))
	}
	recovered(t, truth, positive, 0.03)
	s.NonNeg, s.Ridge = nil, new(30.0)
	if damped, _ := sample(t, truth.Shape(), truth, s); damped.Ridge != 30 || damped.Evidence().Error < 2*plain.Evidence().Error {
		t.Errorf("ridge %g gives the error %g, and the default %g", damped.Ridge, damped.Evidence().Error, plain.Evidence().Error)
	}
}

func TestBadSettings(t *testing.T) {
	cube := tensor.Shape{10, 10, 10}
	for word, c := range map[string]struct {
		shape tensor.Shape
		s     Settings
	}{
		"three modes":      {tensor.Shape{10, 10, 1}, Settings{Options: rank(1)}},
		"pass `Rank`":      {cube, Settings{}},
		"allows 10":        {cube, Settings{Options: rank(11)}},
		"5×20 slices":      {tensor.Shape{5, 20, 20}, Settings{Options: rank(6), SliceAt: []int{0, 1}}},
		"`Slices` is 11":   {cube, Settings{Options: rank(2), Slices: 11}},
		"`Slices` is -1":   {cube, Settings{Options: rank(2), Slices: -1}},
		"one slice":        {cube, Settings{Options: rank(2), Slices: 1}},
		"only one of them": {cube, Settings{Options: rank(2), Slices: 3, SliceAt: []int{0, 1}}},
		"`SliceAt` 10":     {cube, Settings{Options: rank(2), SliceAt: []int{0, 10}}},
		"twice":            {cube, Settings{Options: rank(2), SliceAt: []int{1, 1}}},
		"`Gamma` is NaN":   {cube, Settings{Options: rank(2), Gamma: math.NaN()}},
		"`Delta` is 0.5":   {cube, Settings{Options: rank(2), Delta: 0.5}},
		"`Anchors` is -1":  {cube, Settings{Options: rank(2), Anchors: -1}},
		"`Sweeps` is -1":   {cube, Settings{Options: rank(2), Sweeps: -1}},
		"raise `Sweeps`":   {cube, Settings{Options: fit.Options{Rank: 2, NonNeg: []int{0}}}},
		"100000×100000":    {tensor.Shape{1e5, 1e5, 10}, Settings{Options: rank(2)}},
		"over the limit":   {tensor.Shape{10, 10, 1e8}, Settings{Options: rank(2)}},
	} {
		_, _, err := Cost(c.shape, c.s)
		_, planErr := Plan(c.shape, c.s)
		if !errors.Is(err, notice.ErrSetting) || !errors.Is(planErr, notice.ErrSetting) || !strings.Contains(err.Error(), word) {
			t.Errorf("want %q, got %v and %v", word, err, planErr)
		}
	}
}

type completerFunc func(completer.Slice) (*mat.Dense, error)

func (completerFunc) Cost(int, int, int) int { return 10 }

func (f completerFunc) Complete(_ context.Context, s completer.Slice) (*mat.Dense, error) {
	return f(s)
}

func TestACompleterIsHeldToItsContract(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{8, 8, 8}, Rank: 2})
	read := func(cells tensor.Cells) completerFunc {
		return func(s completer.Slice) (*mat.Dense, error) {
			_, err := s.Read(cells)
			return mat.NewDense(8, 8, nil), err
		}
	}
	returns := func(m *mat.Dense) completerFunc {
		return func(completer.Slice) (*mat.Dense, error) { return m, nil }
	}
	for word, c := range map[string]completerFunc{
		"budget is 10": read(planted.Cells(tensor.Shape{8, 8}, 11, 0)),
		"out of range": read(tensor.Cells{Order: 2, Index: []int32{0, 8}}),
		"neither":      returns(nil),
		"7×8":          returns(mat.NewDense(7, 8, nil)),
		"finite":       returns(completer.Blank(8, 8)),
		"panicked: no": func(completer.Slice) (*mat.Dense, error) { panic("no") },
		"goroutine":    func(completer.Slice) (*mat.Dense, error) { runtime.Goexit(); return nil, nil },
	} {
		src, _ := source.New(truth.Shape(), truth, 0, nil)
		_, err := Adaptive(context.Background(), src, Settings{Options: rank(2), Completer: c})
		if err == nil || !strings.Contains(err.Error(), word) || src.Samples() > 0 {
			t.Errorf("want %q before any cell is paid for, got %v after %d", word, err, src.Samples())
		}
	}
}

func TestACompleterMayReadFromManyGoroutinesButNotAfterItReturns(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{8, 8, 8}, Rank: 2})
	kept := make(chan completer.Slice, defaultSlices)
	cellByCell := func(s completer.Slice) (*mat.Dense, error) {
		var readers sync.WaitGroup
		whole := completer.Blank(8, 8)
		for at := range 64 {
			readers.Go(func() {
				if v, err := s.Read(tensor.Cells{Order: 2, Index: []int32{int32(at / 8), int32(at % 8)}}); err == nil {
					whole.Set(at/8, at%8, v[0])
				}
			})
		}
		readers.Wait()
		kept <- s
		return whole, nil
	}
	out, _ := sample(t, truth.Shape(), truth, Settings{Options: rank(2), Gamma: 1, Completer: completerFunc(cellByCell)})
	recovered(t, truth, out, 1e-10)
	if _, err := (<-kept).Read(tensor.Cells{Order: 2, Index: []int32{0, 0}}); !errors.Is(err, errStopped) {
		t.Errorf("a late read gives %v", err)
	}
}

func TestStagesComeInOrderAndEachCanBeCancelled(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{20, 20, 20}, Rank: 2})
	stages := []string{StageSlices, StageRead, StageSlices, StageRead, StageSlices, StageJennrich, StagePivots, StageFibres, StageSolve, StageSweeps, StageCheck}
	for last := range stages {
		ctx, cancel := context.WithCancel(context.Background())
		var seen []string
		s := Settings{Options: rank(2), Sweeps: 2}
		s.Progress = func(stage string, _, _ int) {
			if seen = slices.Compact(append(seen, stage)); len(seen) == last+1 {
				cancel()
			}
		}
		src, _ := source.New(truth.Shape(), truth, 0, nil)
		_, err := Adaptive(ctx, src, s)
		if cancel(); !errors.Is(err, context.Canceled) || len(seen) <= last || !slices.Equal(seen, stages[:len(seen)]) {
			t.Errorf("cancelled at %q: error %v after %q", stages[last], err, seen)
		}
	}
}

// warnings returns those of out, as the command words them.
func warnings(out *blend.Outcome) (texts []string) {
	for _, n := range slices.Concat(out.Notices, out.Verdict.Notices()) {
		texts = append(texts, notice.Flags(n.Text))
	}
	return texts
}
