package smooth

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// ridge is 1/(1 + i + j + k). The fibres on the flank of its peak differ from all
// others, and are few.
type ridge struct{}

func (ridge) at(i, others int) float64 { return 1 / float64(1+i+others) }

func (r ridge) Read(_ context.Context, cells tensor.Cells, put func(int, []float64) error) error {
	values := make([]float64, cells.Len())
	for c := range values {
		cell := cells.At(c)
		values[c] = r.at(int(cell[0]), int(cell[1]+cell[2]))
	}
	return put(0, values)
}

func TestSpansHoldTheFlankOfAPeak(t *testing.T) {
	const side = 50
	for seed := range uint64(8) {
		src, err := source.New(tensor.Shape{side, side, side}, ridge{}, 6000, nil)
		if err != nil {
			t.Fatal(err)
		}
		spans, err := findSpans(t.Context(), src, 1e-8, rand.New(rand.NewPCG(seed, 0)))
		if spans == nil || err != nil {
			t.Fatal(spans, err)
		}
		worst := 0.0
		for _, s := range spans {
			for others := range 2*side - 1 {
				for i := range side {
					got := 0.0
					for at, pivot := range s.pivots {
						got += s.interpolant.At(i, at) * ridge{}.at(pivot, others)
					}
					worst = max(worst, math.Abs(got/ridge{}.at(i, others)-1))
				}
			}
		}
		if t.Logf("seed %d: %.1e from %d cells", seed, worst, src.Used()); worst > 5e-3 {
			t.Error("want every value to within 0.5%")
		}
	}
}
