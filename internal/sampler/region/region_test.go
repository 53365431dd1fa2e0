package region

import (
	"context"
	"math"
	"testing"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestLearnTellsABlockFromChanceFailures(t *testing.T) {
	shape := tensor.Shape{16, 16, 16}
	block := func(c []int32) bool { return c[0] < 10 && c[1] < 12 }
	for name, c := range map[string]struct{ answers, want func([]int32) bool }{
		"a block":   {block, block},
		"at random": {func(c []int32) bool { return cellkey.Mix(cellkey.Of(c))%5 > 0 }, func([]int32) bool { return true }},
	} {
		src, err := source.New(shape, oracle.Func(func(_ context.Context, cell []int32) (float64, error) {
			if c.answers(cell) {
				return 1, nil
			}
			return math.NaN(), nil
		}), 0, nil)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := src.Read(t.Context(), planted.Cells(shape, 800, 1)); err != nil {
			t.Fatal(err)
		}
		r, err := Learn(t.Context(), src, fit.Options{})
		if err != nil {
			t.Fatal(err)
		}
		cells, wrong := planted.Cells(shape, 1000, 2), 0
		for at := range cells.Len() {
			if r.Has(cells.At(at)) != c.want(cells.At(at)) {
				wrong++
			}
		}
		if wrong > 10 {
			t.Errorf("%s: wrong at %d of 1000 cells", name, wrong)
		}
	}
}
