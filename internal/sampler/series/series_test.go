package series

import (
	"testing"

	"github.com/tensordeli/tensordeli/internal/sampler"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestRecoverBuysWholeFibresWithinTheBudget(t *testing.T) {
	const mode, length, solves = 1, 10, 200
	truth := planted.New(planted.Spec{Shape: tensor.Shape{20, length, 20}, Rank: 2})
	src, err := source.New(truth.Shape(), truth, solves*length, nil)
	if err != nil {
		t.Fatal(err)
	}
	out, err := Recover(t.Context(), src, mode, sampler.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if got := src.Solves(mode); got > solves || src.Used() != got*length || truth.Distance(out.CP) > 1e-8 {
		t.Errorf("%d solves of %d cells leave an error of %.2g", got, src.Used(), truth.Distance(out.CP))
	}
}
