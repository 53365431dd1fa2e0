package spread

import (
	"context"
	"math"
	"testing"

	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/sampler"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// fenced answers nan outside a region.
type fenced struct {
	*planted.Tensor
	inside func(cell []int32) bool
}

func (f fenced) Read(_ context.Context, cells tensor.Cells, put func(int, []float64) error) error {
	values := f.Values(cells)
	for c := range values {
		if !f.inside(cells.At(c)) {
			values[c] = math.NaN()
		}
	}
	return put(0, values)
}

// Rows at the edge of a region have few cells, which need not settle them. The
// model must be right at the others, and may be exact only if it is so at all.
func TestRecoverLearnsWhereCellsCanBeHad(t *testing.T) {
	const side, budget, plenty = 24, 2400, 20
	simplex := func(c []int32) bool { return c[0]+c[1]+c[2] < side }
	for name, c := range map[string]struct {
		inside      func(cell []int32) bool
		noise       float64
		exact, slow bool
	}{
		"two blocks":      {inside: func(c []int32) bool { return c[0] < side/2 == (c[1] < side/2) }, exact: true},
		"a simplex":       {inside: simplex, slow: true},
		"a noisy simplex": {inside: simplex, noise: 0.02, slow: true},
		"i < j < k":       {inside: func(c []int32) bool { return c[0] < c[1] && c[1] < c[2] }, slow: true},
	} {
		if c.slow && testing.Short() {
			continue
		}
		f := fenced{planted.New(planted.Spec{Shape: tensor.Shape{side, side, side}, Rank: 2, Noise: c.noise}), c.inside}
		src, err := source.New(f.Shape(), f, budget, nil)
		if err != nil {
			t.Fatal(err)
		}
		// Sample comes here with the cells of a cross, of which some have failed.
		if _, err := src.Read(t.Context(), planted.Cells(f.Shape(), 100, 2)); err != nil {
			t.Fatal(err)
		}
		out, err := Recover(t.Context(), src, sampler.Options{})
		if err != nil {
			t.Fatal(err)
		}
		all, counts := f.Entries(planted.Cells(f.Shape(), math.MaxInt, 1)), pattern.Counts(src.Entries())
		feasible := func(least int32) *tensor.Entries {
			return all.Select(func(at int) bool {
				cell := all.Cells.At(at)
				return c.inside(cell) && min(counts[0][cell[0]], counts[1][cell[1]], counts[2][cell[2]]) >= least
			})
		}
		inner, seen := verdict.Measure(out.CP, feasible(plenty)).Error, verdict.Measure(out.CP, feasible(1)).Error
		exact := out.Status() == tensor.Exact
		if !(inner < 1e-6+1.5*c.noise) || out.Outliers != nil || exact && seen > verdict.ExactError || c.exact && !exact {
			t.Errorf("%s: %+v, but the error is %.3g, and %.3g away from the edge; outliers: %t", name, out.Evidence(), seen, inner, out.Outliers != nil)
		}
		if out.Stopped == tensor.StopExact != exact || !exact && src.Samples() != budget {
			t.Errorf("%s: %s, but stopped as %s after %d cells", name, out.Status(), out.Stopped, src.Samples())
		}
		// The odds of a value are at least twice those of a uniform cell.
		had, chance := float64(src.Entries().Len())/float64(src.Samples()), float64(feasible(0).Len())/f.Shape().Size()
		if had/(1-had) < 2*chance/(1-chance) {
			t.Errorf("%s: %.2f of the cells asked for had a value, and %.2f of all have", name, had, chance)
		}
	}
}
