package sdp

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensorio"
)

// A band of a hyperspectral image has full rank.
func TestRealSlice(t *testing.T) {
	data, err := tensorio.Read(testenv.Data(t, "Indian_pines_corrected.npy"), nil)
	if err != nil {
		t.Fatal(err)
	}
	side, rng := 145, rand.New(rand.NewPCG(0, 0))
	if testing.Short() {
		side = 50
	}
	truth, observed := mat.NewDense(side, side, nil), mat.NewDense(side, side, nil)
	for p, value := range data.Values {
		cell := data.Cells.At(p)
		if i, j := int(cell[0]), int(cell[1]); cell[2] == 50 && max(i, j) < side {
			truth.Set(i, j, value)
			if rng.Float64() >= 0.7 {
				value = math.NaN()
			}
			observed.Set(i, j, value)
		}
	}
	r := solve(t, observed, Settings{Noise: 0.02, MaxIterations: 120})
	t.Logf("%d iterations, rank %d, error %.3f", r.Iterations, r.Rank, distance(r.X, truth))
	if d := distance(r.X, truth); !(d <= 0.05) {
		t.Errorf("off by %.3f", d)
	}
}
