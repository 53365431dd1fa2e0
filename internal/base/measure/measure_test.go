package measure

import (
	"math"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestErrorOverManyRuns(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{40, 40, 40}, Rank: 2, Seed: 1, Noise: 0.1})
	if got := Error(&truth.CP, truth.Entries(planted.Cells(truth.Shape(), 50000, 1)), 0); math.Abs(got-0.1) > 0.005 {
		t.Errorf("error %g at 10%% noise", got)
	}
}
