package cross

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/internal/sampler"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// A solver answers with the truth, but with 0 at one cell. It keeps the cells of each round.
type solver struct {
	truth  *planted.Tensor
	wrong  []int32
	rounds []tensor.Cells
}

func (s *solver) Read(_ context.Context, cells tensor.Cells, put func(int, []float64) error) error {
	s.rounds = append(s.rounds, tensor.Cells{Order: cells.Order, Index: slices.Clone(cells.Index)})
	values := s.truth.Values(cells)
	for c := range values {
		if slices.Equal(cells.At(c), s.wrong) {
			values[c] = 0
		}
	}
	return put(0, values)
}

func (s *solver) recover(t *testing.T, budget int, o sampler.Options) (*Result, *source.Source) {
	t.Helper()
	src, err := source.New(s.truth.Shape(), s, budget, nil)
	if err != nil {
		t.Fatal(err)
	}
	r, err := Recover(t.Context(), src, o)
	if err != nil {
		t.Fatal(err)
	}
	return r, src
}

func TestRecoverKeepsToItsBoundAndItsCost(t *testing.T) {
	for _, spec := range []planted.Spec{
		{Shape: tensor.Shape{100, 90, 80}, Rank: 5},
		{Shape: tensor.Shape{60, 60, 60}, Rank: 17},
		{Shape: tensor.Shape{2000, 12, 10}, Rank: 2},
		{Shape: tensor.Shape{200, 150}, Rank: 6},
		{Shape: tensor.Shape{12, 12, 12, 12, 12, 12}, Rank: 4},
	} {
		for _, told := range []bool{false, true} {
			const budget = 1e5
			var o sampler.Options
			if told {
				o.Rank = spec.Rank
			}
			s, p := solver{truth: planted.New(spec)}, spec.Shape.Parameters(spec.Rank)
			r, src := s.recover(t, budget, o)
			if d := s.truth.Distance(r.CP); r.Finding != Solved || r.Evidence.Status != tensor.Exact || d > 1e-9 || r.CP.Rank() != spec.Rank || r.Wrong.Len()+r.Thin > 0 {
				t.Fatalf("%+v, told %t: finding %d, %+v, error %g", spec, told, r.Finding, r.Evidence, d)
			}
			cells, rounds, _ := Cost(spec.Shape, spec.Rank, told, budget)
			if got := src.Samples(); got > p+max(p/10, slices.Max(spec.Shape))+500 || math.Abs(float64(got-cells)) > 0.05*float64(cells) || src.Rounds() > rounds+1 {
				t.Errorf("%+v, told %t: %d cells in %d rounds, for P = %d and a cost of %d in %d", spec, told, got, src.Rounds(), p, cells, rounds)
			}
		}
	}
}

// The longest side is longer than the least check, so that uniform cells would leave rows untested.
func TestAWrongAnswerIsNamedWhereverItFalls(t *testing.T) {
	clean := solver{truth: planted.New(planted.Spec{Shape: tensor.Shape{600, 40, 30}, Rank: 3})}
	_, src := clean.recover(t, 1e5, sampler.Options{})
	last := len(clean.rounds) - 1
	for name, round := range map[string]int{"the first slice": 0, "the grid": last - 2, "a fibre": last - 1, "the check": last} {
		cells := clean.rounds[round]
		for c := 0; c < cells.Len(); c += 1 + cells.Len()/5 {
			s := solver{truth: clean.truth, wrong: cells.At(c)}
			r, again := s.recover(t, 1e5, sampler.Options{})
			if d := s.truth.Distance(r.CP); r.Finding != Solved || d > 1e-9 || r.CP.Rank() != 3 || !slices.Equal(r.Wrong.Index, s.wrong) || again.Samples() > 2*src.Samples() {
				t.Errorf("%v in %s: finding %d, error %g, wrong are %v, %d cells", s.wrong, name, r.Finding, d, r.Wrong.Index, again.Samples())
			}
		}
	}
}

func TestRecoverSaysWhatItCouldNotSolve(t *testing.T) {
	spec := planted.Spec{Shape: tensor.Shape{40, 40, 40}, Rank: 3}
	noisy, zero := spec, planted.New(spec)
	noisy.Noise = 0.05
	clear(zero.Weights)
	for name, c := range map[string]struct {
		truth  *planted.Tensor
		budget int
		want   Finding
	}{
		"noise":          {planted.New(noisy), 5000, Rough},
		"a small budget": {planted.New(spec), spec.Shape.Parameters(3) - 1, Rough},
		"zeros":          {zero, 20000, Empty},
	} {
		s := solver{truth: c.truth}
		if r, src := s.recover(t, c.budget, sampler.Options{Thrifty: true}); r.Finding != c.want || r.Evidence.Status == tensor.Exact || src.Samples() > min(c.budget, 4000) {
			t.Errorf("%s: finding %d and %+v, after %d cells", name, r.Finding, r.Evidence, src.Samples())
		}
	}
}
