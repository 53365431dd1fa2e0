package direct

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/direct/skeleton"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

func plan(t testing.TB, shape tensor.Shape, rank, budget int, seed uint64) tensor.Cells {
	t.Helper()
	cells, err := skeleton.Cells(shape, rank, budget, seed)
	if err != nil {
		t.Fatal(err)
	}
	return cells
}

func shuffled(cells tensor.Cells, seed uint64) tensor.Cells {
	mixed := tensor.Cells{Order: cells.Order}
	for _, c := range rand.New(rand.NewPCG(seed, 1)).Perm(cells.Len()) {
		mixed.Index = append(mixed.Index, cells.At(c)...)
	}
	return mixed
}

func blank(e *tensor.Entries, share float64, seed uint64) *tensor.Entries {
	rng := rand.New(rand.NewPCG(seed, 2))
	for c := range e.Values {
		if rng.Float64() < share {
			e.Values[c] = math.NaN()
		}
	}
	return e
}

// where returns the cells that are known with the chance that share gives each.
func where(shape tensor.Shape, share func(cell []int32) float64) tensor.Cells {
	rng := rand.New(rand.NewPCG(3, 4))
	cells, cell := tensor.Cells{Order: len(shape)}, make([]int32, len(shape))
	for number := range int(shape.Size()) {
		for k, n := range slices.Backward(shape) {
			cell[k], number = int32(number%n), number/n
		}
		if rng.Float64() < share(cell) {
			cells.Index = append(cells.Index, cell...)
		}
	}
	return cells
}

func either(holds bool, yes, no float64) float64 {
	if holds {
		return yes
	}
	return no
}

// coin is a fixed draw for a pair of indices.
func coin(i, j int32, share float64) bool {
	return rand.New(rand.NewPCG(uint64(i), uint64(j))).Float64() < share
}

func spare(p *pattern.Pattern) ([]int, bool) {
	layout := Look(p)
	return layout.Spare, layout.Designed
}

func start(ctx context.Context, e *tensor.Entries, rank, maxRank int, seed uint64) (*tensor.CP, error) {
	solution, err := Look(pattern.InPlace(e, 0)).Start(ctx, nil, rank, maxRank, seed)
	return solution.CP, err
}

func wantStart(t *testing.T, truth *planted.Tensor, e *tensor.Entries, tolerance float64) {
	t.Helper()
	cp, err := start(t.Context(), e, 0, 0, 1)
	if err != nil || cp == nil {
		t.Fatalf("Start returned %v, %v", cp, err)
	}
	if distance := truth.Distance(cp); distance > tolerance || cp.Rank() != truth.Rank() {
		t.Errorf("rank %d with error %.2g; want rank %d within %g", cp.Rank(), distance, truth.Rank(), tolerance)
	}
}

var plans = []struct {
	shape         tensor.Shape
	planned, rank int
}{
	{tensor.Shape{100, 100, 100, 100}, 15, 15},
	{tensor.Shape{300, 300, 300}, 10, 4},
	{tensor.Shape{6, 80, 70}, 9, 9},
	{tensor.Shape{80, 2, 70}, 20, 20},
	{tensor.Shape{200, 150}, 8, 8},
	{tensor.Shape{1, 90, 1, 120}, 6, 5},
	{tensor.Shape{40, 1, 50, 30, 1}, 5, 5},
	{tensor.Shape{500, 500, 500}, 1, 1},
	{tensor.Shape{500, 500, 500}, 2, 2},
	{tensor.Shape{2000, 12, 12}, 4, 4},
	{tensor.Shape{9, 9, 200}, 9, 9},
	{tensor.Shape{100, 4, 4, 4}, 10, 10},
	{slices.Repeat(tensor.Shape{8}, 6), 12, 12},
	{slices.Repeat(tensor.Shape{2}, 16), 5, 5},
	{slices.Repeat(tensor.Shape{50}, 12), 4, 4},
}

func TestSkeletonIsSolvedWithoutItsScatteredCells(t *testing.T) {
	for seed, c := range plans {
		t.Run(fmt.Sprint(c.shape, c.rank), func(t *testing.T) {
			truth := planted.New(planted.Spec{Shape: c.shape, Rank: c.rank, Alpha: 2, Seed: uint64(seed)})
			e := truth.Entries(shuffled(plan(t, c.shape, c.planned, 0, uint64(seed)), 0))
			scattered, designed := spare(pattern.New(e, nil))
			if !designed || len(scattered) < 60 {
				t.Fatalf("designed is %v, with %d scattered entries", designed, len(scattered))
			}
			for _, entry := range scattered {
				e.Values[entry] = math.NaN()
			}
			wantStart(t, truth, e, 1e-8)
		})
	}
}

func TestSpareListsOnlyThePlansLastCells(t *testing.T) {
	for _, shape := range []tensor.Shape{{60, 70, 80}, {200, 300}, {4, 90, 90}, {30, 30, 30, 30}} {
		e := planted.New(planted.Spec{Shape: shape, Rank: 6}).Entries(plan(t, shape, 6, 0, 1))
		scattered, _ := spare(pattern.New(blank(e, 0.03, 0), nil))
		if len(scattered) < 150 {
			t.Fatalf("%v: %d scattered entries", shape, len(scattered))
		}
		if tail := e.Len() - scattered[0]; 4*tail > 5*len(scattered) {
			t.Errorf("%v: %d scattered entries reach %d cells back", shape, len(scattered), tail)
		}
		if slices.ContainsFunc(scattered, func(entry int) bool { return math.IsNaN(e.Values[entry]) }) {
			t.Errorf("%v: a blank is listed", shape)
		}
	}
}

func TestLostCells(t *testing.T) {
	for _, c := range []struct {
		shape tensor.Shape
		times int // of P; 0 is the default
		lost  float64
	}{
		{tensor.Shape{100, 100, 100}, 0, 0.005},
		{tensor.Shape{100, 100, 100}, 0, 0.02},
		{tensor.Shape{60, 60, 60}, 4, 0.1},
		{tensor.Shape{200, 200}, 3, 0.05},
		{tensor.Shape{30, 30, 30, 30}, 4, 0.05},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			truth := planted.New(planted.Spec{Shape: c.shape, Rank: 8, Alpha: 2, Seed: 5})
			wantStart(t, truth, blank(truth.Entries(plan(t, c.shape, 8, c.times*c.shape.Parameters(8), 0)), c.lost, 0), 1e-8)
		})
	}
}

func TestNoisyPlanGivesAStartAndARank(t *testing.T) {
	for _, shape := range []tensor.Shape{{80, 80, 80}, {200, 150}} {
		for _, lost := range []float64{0, 0.05} {
			truth := planted.New(planted.Spec{Shape: shape, Rank: 6, Alpha: 0.5, Noise: 0.01, Seed: 2})
			wantStart(t, truth, blank(truth.Entries(plan(t, shape, 6, 4*shape.Parameters(6), 0)), lost, 0), 0.05)
		}
	}
}

func TestOrdinaryData(t *testing.T) {
	shape := tensor.Shape{30, 40, 50}
	for _, c := range []struct {
		name   string
		share  func(cell []int32) float64
		solved bool
	}{
		{"no gaps", func([]int32) float64 { return 1 }, true},
		{"few gaps", func([]int32) float64 { return 0.7 }, true},
		{"scattered", func([]int32) float64 { return 0.1 }, false},
		{"lacks slices", func(c []int32) float64 { return either(c[0]%5 == 0, 1, 0) }, true},
		{"lacks some fibres", func(c []int32) float64 { return either(coin(c[0], c[1], 0.7), 1, 0) }, true},
		{"lacks most fibres", func(c []int32) float64 { return either(coin(c[0], c[1], 0.35), 1, 0) }, true},
		{"thin fibres", func(c []int32) float64 { return either(coin(c[0], c[1], 0.2), 0.5, 0) }, false},
		{"lacks fibres in two modes", func(c []int32) float64 { return either(coin(c[0], c[1], 0.4) && coin(c[1]+99, c[2], 0.4), 1, 0) }, false},
		{"lacks a triangle", func(c []int32) float64 { return either(c[1] < c[2], 1, 0) }, false},
		{"thin triangle with strays", func(c []int32) float64 { return either(c[1] < c[2], 0.3, 0.002) }, false},
		{"band", func(c []int32) float64 { return either(c[1] < c[2] && c[2] < c[1]+10, 0.8, 0) }, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			truth := planted.New(planted.Spec{Shape: shape, Rank: 3, Alpha: 1, Seed: 7})
			e := truth.Entries(where(shape, c.share))
			if scattered, designed := spare(pattern.New(e, nil)); designed || scattered != nil {
				t.Errorf("taken for a design with %d scattered entries", len(scattered))
			}
			if !c.solved {
				return
			}
			cp, err := start(t.Context(), e, 0, 0, 0)
			if err != nil {
				t.Fatal(err)
			}
			if got := measure.Error(cp, e, 1); !(got < 1e-9) || cp.Rank() != 3 {
				t.Errorf("rank %d with error %.2g", cp.Rank(), got)
			}
		})
	}
}

func TestDenseSlicesAmongScatteredCells(t *testing.T) {
	shape := tensor.Shape{50, 30, 60}
	for _, density := range []float64{1, 0.5} {
		truth := planted.New(planted.Spec{Shape: shape, Rank: 4, Alpha: 2, Seed: 3})
		e := truth.Entries(where(shape, func(c []int32) float64 { return either(c[1] == 4 || c[1] == 17, density, 0.01) }))
		wantStart(t, truth, e, 1e-8)
		scattered, designed := spare(pattern.New(e, nil))
		if !designed || slices.ContainsFunc(scattered, func(entry int) bool { return e.Cells.At(entry)[1] == 4 }) {
			t.Errorf("density %v: designed is %v, or a slice is spared", density, designed)
		}
	}
}

func TestLargeDenseDataIsSearchedInAWindow(t *testing.T) {
	shape := tensor.Shape{90, 80, 20}
	truth := planted.New(planted.Spec{Shape: shape, Rank: 3, Seed: 1})
	wantStart(t, truth, truth.Entries(where(shape, func([]int32) float64 { return 0.98 })), 1e-9)
}

func TestAnyScale(t *testing.T) {
	shape := tensor.Shape{30, 30, 30}
	for _, scale := range []float64{1e-200, 1e200} {
		truth := planted.New(planted.Spec{Shape: shape, Rank: 3, Scale: scale})
		wantStart(t, truth, truth.Entries(plan(t, shape, 3, 0, 0)), 1e-9)
	}
}

func TestRankBounds(t *testing.T) {
	shape := tensor.Shape{40, 40, 40}
	e := planted.New(planted.Spec{Shape: shape, Rank: 5, Alpha: 2}).Entries(plan(t, shape, 8, 0, 0))
	for _, c := range [][3]int{{3, 0, 3}, {0, 2, 2}, {8, 0, 5}} {
		cp, err := start(t.Context(), e, c[0], c[1], 0)
		if err != nil || cp == nil || cp.Rank() != c[2] {
			t.Errorf("rank %d, at most %d: got %v, %v; want rank %d", c[0], c[1], cp, err, c[2])
		}
	}
}

func TestNothingToSolve(t *testing.T) {
	shape := tensor.Shape{20, 20, 20}
	cells := plan(t, shape, 2, 0, 0)
	for name, e := range map[string]*tensor.Entries{
		"empty":  {Shape: shape},
		"zeros":  {Shape: shape, Cells: cells, Values: make([]float64, cells.Len())},
		"blanks": {Shape: shape, Cells: cells, Values: slices.Repeat([]float64{math.NaN()}, cells.Len())},
		"vector": {Shape: tensor.Shape{1, 2}, Cells: tensor.Cells{Order: 2, Index: []int32{0, 0, 0, 1}}, Values: []float64{1, 2}},
	} {
		if cp, err := start(t.Context(), e, 0, 0, 0); cp != nil || err != nil {
			t.Errorf("%s: got %v, %v", name, cp, err)
		}
		if scattered, _ := spare(pattern.New(e, nil)); len(scattered) > 0 && name != "zeros" {
			t.Errorf("%s: %d entries are spared", name, len(scattered))
		}
	}
}

func TestRepeatsAndCancels(t *testing.T) {
	shape := tensor.Shape{20, 20, 20, 20}
	e := blank(planted.New(planted.Spec{Shape: shape, Rank: 3, Noise: 0.01}).Entries(plan(t, shape, 3, 1500, 0)), 0.05, 0)
	first, _ := start(t.Context(), e, 0, 0, 9)
	second, _ := start(t.Context(), e, 0, 0, 9)
	for k, f := range first.Factors {
		if diff := cmp.Diff(f.RawMatrix().Data, second.Factors[k].RawMatrix().Data); diff != "" {
			t.Errorf("factor %d differs between runs:\n%s", k, diff)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := start(ctx, e, 0, 0, 0); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after a cancellation", err)
	}
}

func scatteredEntries(count int) *tensor.Entries {
	shape := tensor.Shape{1000, 1000, 1000}
	return &tensor.Entries{Shape: shape, Cells: planted.Cells(shape, count, 0), Values: slices.Repeat([]float64{1}, count)}
}

func TestScatteredEntriesCostNoMemory(t *testing.T) {
	e := scatteredEntries(300_000)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	layout := Look(pattern.New(e, nil))
	solution, err := layout.Start(t.Context(), func(int) bool { return true }, 0, 0, 0)
	cp, designed := solution.CP, layout.Designed
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; cp != nil || err != nil || designed || used > 600_000 {
		t.Errorf("got %v, %v, designed %v, with %d bytes", cp, err, designed, used)
	}
}

func TestDepthsAgainstPlainPeeling(t *testing.T) {
	shape := tensor.Shape{12, 15, 3}
	cells := where(shape, func(c []int32) float64 { return 0.9 / float64(1+c[0]/4+c[2]) })
	got := depths(&tensor.Entries{Shape: shape, Cells: cells, Values: make([]float64, cells.Len())}, skeleton.Grouping{Rows: []int{0}, Columns: []int{1}})
	want, left := make([]int32, cells.Len()), dense.Indices(cells.Len())
	for depth := int32(1); len(left) > 0; depth++ {
		for before := -1; len(left) != before; {
			before = len(left)
			counts := map[[3]int32]int32{}
			for _, c := range left {
				cell := cells.At(c)
				counts[[3]int32{cell[0], -1, cell[2]}]++
				counts[[3]int32{-1, cell[1], cell[2]}]++
			}
			left = slices.DeleteFunc(left, func(c int) bool {
				cell := cells.At(c)
				return min(counts[[3]int32{cell[0], -1, cell[2]}], counts[[3]int32{-1, cell[1], cell[2]}]) < depth
			})
		}
		for _, c := range left {
			want[c] = depth
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func BenchmarkStart(b *testing.B) {
	run := func(name string, e *tensor.Entries) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := start(b.Context(), e, 0, 0, 0); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*e.Len()), "ns/entry")
		})
	}
	for _, n := range []int{100, 1000, 10000} {
		shape := tensor.Shape{n, n, n}
		run(fmt.Sprint("skeleton/n=", n), planted.New(planted.Spec{Shape: shape, Rank: 10, Alpha: 2}).Entries(plan(b, shape, 10, 0, 0)))
	}
	shape := tensor.Shape{80, 80, 80}
	run("dense", planted.New(planted.Spec{Shape: shape, Rank: 10, Noise: 0.1}).Entries(where(shape, func([]int32) float64 { return 0.9 })))
	run("scattered", scatteredEntries(1_000_000))
}

func TestParallelSlices(t *testing.T) {
	shape := tensor.Shape{60, 50, 20}
	truth := planted.New(planted.Spec{Shape: shape, Rank: 4})
	truth.Factors[2].Apply(func(i, _ int, _ float64) float64 { return float64(i + 1) }, truth.Factors[2])
	wantStart(t, truth, truth.Entries(plan(t, shape, 4, 0, 0)), 1e-9)
}

func TestPopularIndicesAreNoDesign(t *testing.T) {
	shape, rng := tensor.Shape{2000, 300, 100}, rand.New(rand.NewPCG(3, 3))
	e, seen := &tensor.Entries{Shape: shape, Cells: tensor.Cells{Order: 3}}, map[[3]int32]bool{}
	for e.Len() < 60_000 {
		var cell [3]int32
		for k, side := range shape {
			cell[k] = int32(float64(side) * math.Pow(rng.Float64(), 3))
		}
		if !seen[cell] {
			seen[cell], e.Cells.Index, e.Values = true, append(e.Cells.Index, cell[:]...), append(e.Values, 1)
		}
	}
	if layout := Look(pattern.New(e, nil)); layout.Designed || !layout.scattered(e) {
		t.Errorf("designed is %v, with %d spare entries", layout.Designed, len(layout.Spare))
	}
}
