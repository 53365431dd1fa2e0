package spectral

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/learner/lines"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// missBeside returns the squared miss in the outages of five sensors that mix two waves, beside some that are stuck.
func missBeside(t *testing.T, stuck int, seed uint64) (squares float64) {
	const steps, live = 300, 5
	rng := rand.New(rand.NewPCG(seed, 1))
	e, truth := &tensor.Entries{Shape: tensor.Shape{steps, live + stuck}, Cells: tensor.Cells{Order: 2}}, map[int]float64{}
	for j := range live + stuck {
		a, b, outage := rng.NormFloat64(), rng.NormFloat64(), rng.IntN(60)
		for i := range steps {
			v := a*math.Sin(float64(i*i)/900) + b*math.Cos(float64(i)/3.7) + 0.01*rng.NormFloat64()
			if j >= live {
				v = 7
			}
			if (i+outage)%60 >= 10 {
				e.Cells.Index, e.Values = append(e.Cells.Index, int32(i), int32(j)), append(e.Values, v)
			} else if j < live {
				truth[i*(live+stuck)+j] = v
			}
		}
	}
	task := learner.Task{Pattern: pattern.New(e, []int{0})}
	task.Along = []int{0}
	for _, l := range []learner.Learner{lines.New(fit.Options{}), New(fit.Options{})} {
		var err error
		if task.Base, err = l.Fit(t.Context(), task); err != nil {
			t.Fatal(err)
		}
	}
	for at, v := range truth {
		squares += (task.Base.Table.Values[at] - v) * (task.Base.Table.Values[at] - v)
	}
	return squares
}

func TestAStuckSensorSpoilsNoOther(t *testing.T) {
	const seeds = 8
	ratio := 1.0
	for seed := range uint64(seeds) {
		ratio *= math.Pow(missBeside(t, 1, seed)/missBeside(t, 0, seed), 0.5/seeds)
	}
	if !(ratio < 2) {
		t.Errorf("the others are missed by %.2g times as much", ratio)
	}
}
