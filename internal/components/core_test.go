package components

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// interacting returns entries of a Tucker model with the factors of cp, each with its share
// of the weights, whose core has ones on its diagonal and the given value at one other cell.
func interacting(cp *tensor.CP, at []int, value float64, count int) *tensor.Entries {
	e := &tensor.Entries{Shape: cp.Shape(), Cells: planted.Cells(cp.Shape(), count, 1)}
	e.Values, _ = cp.Predict(e.Cells)
	for c := range e.Values {
		term := value
		for k, i := range e.Cells.At(c) {
			term *= cp.Factors[k].At(int(i), at[k]) * math.Pow(cp.Weights[at[k]], 1/float64(len(at)))
		}
		e.Values[c] += term
	}
	return e
}

func TestCoreConsistencyFindsAPlantedCore(t *testing.T) {
	for name, c := range map[string]struct {
		shape   tensor.Shape
		at      []int
		entries int
	}{
		"whole":        {tensor.Shape{9, 5, 7}, []int{0, 2, 1}, 315},
		"gaps":         {tensor.Shape{30, 10, 20}, []int{2, 0, 0}, 400},
		"order 5":      {tensor.Shape{6, 7, 5, 8, 6}, []int{0, 1, 2, 0, 1}, 3000},
		"merged modes": {tensor.Shape{4, 4, 4, 4, 4, 4, 4, 4, 4}, []int{0, 0, 0, 2, 2, 2, 1, 1, 1}, 700},
		"10¹² cells":   {tensor.Shape{10000, 10000, 10000}, []int{1, 1, 0}, 2000},
	} {
		cp := planted.New(planted.Spec{Shape: c.shape, Rank: 3}).Normalized()
		cp.Weights = []float64{9e100, 3e100, 1e100}
		for _, value := range []float64{0, 0.9} {
			got, err := coreConsistency(t.Context(), cp, interacting(cp, c.at, value, c.entries))
			if want := 100 * (1 - value*value/3); err != nil || !(math.Abs(got-want) < 0.1) {
				t.Errorf("%s: got %v, %v; want %v", name, got, err, want)
			}
		}
	}
}

func TestCoreConsistencyTakesMoreComponentsThanIndices(t *testing.T) {
	cp := planted.New(planted.Spec{Shape: tensor.Shape{2, 9, 9}, Rank: 4}).Normalized()
	if got, err := coreConsistency(t.Context(), cp, interacting(cp, []int{0, 0, 0}, 0, 162)); err != nil || got < 99.999 {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestEachHalfGetsARareComponent(t *testing.T) {
	f, rows := mat.NewDense(20, 3, nil), make([]int32, 20)
	for i := range rows {
		rows[i] = int32(i)
		f.Set(i, 0, 1)
	}
	for i, l := range map[int]int{3: 1, 4: 1, 11: 2, 17: 2} {
		f.Set(i, l, 1)
	}
	for seed := range uint64(20) {
		if second := halve(f, rows, rand.New(rand.NewPCG(seed, 0))); second[3] == second[4] || second[11] == second[17] {
			t.Errorf("seed %d deals %v", seed, second)
		}
	}
}

func TestEachFaultCountsAgainstARank(t *testing.T) {
	apart := mat.NewDense(2, 2, []float64{1, 0, 0, 1})
	opposed := mat.NewDense(2, 2, []float64{1, -0.99, 0, 0.141})
	for name, c := range map[string]struct {
		spoil func(*Trial, *evidence)
		fault string
	}{
		"no gain":     {func(_ *Trial, ev *evidence) { ev.lowest = 0.1 }, faultSpare},
		"cancelling":  {func(_ *Trial, ev *evidence) { ev.cp.Factors = []*mat.Dense{opposed, opposed, opposed} }, faultCancel},
		"halves":      {func(t *Trial, _ *evidence) { t.SplitHalf = new(0.85) }, faultHalves},
		"core":        {func(t *Trial, _ *evidence) { t.CoreConsistency = new(40.0) }, faultCore},
		"few samples": {func(t *Trial, _ *evidence) { t.Halved = false }, faultCore},
		"found once":  {func(t *Trial, _ *evidence) { t.Agreeing = 1 }, faultStarts},
		"not unique":  {func(_ *Trial, ev *evidence) { ev.rival = true }, faultStarts},
	} {
		good := Trial{Rank: Rank{Rank: 2, HoldoutError: new(0.1), CoreConsistency: new(80.0), SplitHalf: new(0.95), Starts: 4, Agreeing: 3}, Halved: true}
		ev := evidence{cp: &tensor.CP{Weights: []float64{1, 1}, Factors: []*mat.Dense{apart, apart, apart}}, order: 3, lowest: 0.5}
		good.judge(ev)
		bad := good
		c.spoil(&bad, &ev)
		bad.judge(ev)
		if chosen, why := Suggest([]Trial{bad, good, bad}); chosen != 1 || len(bad.Faults) != 1 || bad.Faults[0] != c.fault {
			t.Errorf("%s gives the faults %v, and %q", name, bad.Faults, why)
		}
	}
}
