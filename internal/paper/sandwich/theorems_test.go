package sandwich

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
)

// size is a tensor of order d with all sides n and rank r.
type size struct{ n, r, d int }

// eachSize plants seeded tensors of each size. With -short it takes one seed.
func eachSize(t *testing.T, sizes []size, test func(t *testing.T, z size, truth *planted.Tensor, s Settings)) {
	seeds := uint64(3)
	if testing.Short() {
		seeds = 1
	}
	for _, z := range sizes {
		for seed := range seeds {
			t.Run(fmt.Sprintf("n=%d,r=%d,d=%d,seed=%d", z.n, z.r, z.d, seed), func(t *testing.T) {
				truth := planted.New(planted.Spec{Shape: slices.Repeat([]int{z.n}, z.d), Rank: z.r, Seed: seed})
				test(t, z, truth, Settings{Options: fit.Options{Rank: z.r, Seed: seed}})
			})
		}
	}
}

// Theorems 1 and 3: C·s·n·r·log(r/δ) + s·n·r + (d−2)·n·r cells suffice. Here
// the failure probability δ is 0.1, and one constant, C = 1.2, serves all sizes.
// No fibre beyond the r pivots is read.
func TestAdaptiveSampleBound(t *testing.T) {
	sizes := []size{{50, 4, 3}, {100, 4, 3}, {200, 4, 3}, {400, 4, 3}, {100, 8, 3}, {100, 16, 3}, {100, 32, 3}, {50, 4, 4}, {50, 4, 6}, {50, 4, 9}}
	eachSize(t, sizes, func(t *testing.T, z size, truth *planted.Tensor, s Settings) {
		s.Delta = 1
		out, src := sample(t, truth.Shape(), truth, s)
		recovered(t, truth, out, 1e-8)
		nr := float64(z.n * z.r)
		bound := 1.2*2*nr*math.Log(float64(z.r)/0.1) + 2*nr + float64(z.d-2)*nr
		if used := float64(src.Samples() - out.Evidence().Cells); used > bound {
			t.Errorf("%v cells, over the bound of %.0f", used, bound)
		}
	})
}

// Theorems 2 and 4: C·(s·n·r·log²(2n) + (d−2)·r²·n·log n) cells suffice, here
// with C = 1 for all sizes.
func TestNonadaptiveSampleBound(t *testing.T) {
	sizes := []size{{40, 2, 3}, {80, 2, 3}, {160, 2, 3}, {60, 4, 3}, {60, 8, 3}, {40, 2, 4}, {40, 2, 6}}
	if testing.Short() {
		sizes = slices.DeleteFunc(sizes, func(z size) bool { return z.n > 60 })
	}
	eachSize(t, sizes, func(t *testing.T, z size, truth *planted.Tensor, s Settings) {
		s.Delta = 4
		e := plan(t, truth, s)
		out := complete(t, e, s)
		recovered(t, truth, out, 1e-5)
		n, r := float64(z.n), float64(z.r)
		bound := 2*n*r*math.Pow(math.Log(2*n), 2) + float64(z.d-2)*r*r*n*math.Log(n)
		if used := float64(e.Len() - out.Evidence().Cells); used > bound {
			t.Errorf("%v cells, over the bound of %.0f", used, bound)
		}
	})
}

// Theorem 5: with a share z of zeros, m anchors miss a component with a
// probability of at most (d−2)·r·(1 − (1−z)^(d−3))^m, and cost m times as much.
func TestAnchorsMakeFailureRare(t *testing.T) {
	const z, r, trials = 0.3, 2, 20
	shape := tensor.Shape{16, 16, 10, 10}
	failures, cells := map[int]float64{}, map[int]int{}
	var notices []tensor.Notice
	defer func() { testenv.Warned(t, notices, "paper-anchors-miss") }()
	for _, m := range []int{1, 3, 6} {
		for seed := range uint64(trials) {
			truth := planted.New(planted.Spec{Shape: shape, Rank: r, Zeros: z, Seed: seed})
			out, src := sample(t, shape, truth, Settings{Options: fit.Options{Rank: r, Seed: seed}, Slices: 6, Anchors: m, Delta: 2})
			cells[m] = max(cells[m], src.Samples()-out.Evidence().Cells)
			if truth.Distance(out.CP) > 1e-9 {
				failures[m]++
				if notices = append(notices, out.Notices...); out.Status() == tensor.Exact || !strings.Contains(fmt.Sprint(warnings(out)), "--anchors") {
					t.Errorf("m=%d, seed %d: %+v, with warnings %q", m, seed, out.Evidence(), warnings(out))
				}
			}
		}
		if bound := 2 * r * math.Pow(z, float64(m)); failures[m]/trials > bound {
			t.Errorf("m=%d: %v of %d trials fail, over the bound of %.3f", m, failures[m], trials, bound)
		}
	}
	if failures[1] == 0 || cells[6] > 7*cells[1] {
		t.Errorf("failures %v, cells %v", failures, cells)
	}
}
