package assign

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"
)

func TestBestAgainstEveryAssignment(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		rows, columns := 1+rng.IntN(5), 1+rng.IntN(5)
		gain := mat.NewDense(rows, columns, nil)
		gain.Apply(func(int, int, float64) float64 { return float64(rng.IntN(9) - 3) }, gain)

		got, used := 0.0, map[int]bool{}
		for i, j := range Best(gain) {
			if j >= 0 {
				got, used[j] = got+gain.At(i, j), true
			}
		}
		var wide mat.Matrix = gain
		if rows > columns {
			wide = gain.T()
		}
		want := math.Inf(-1)
		for _, choice := range combin.Permutations(max(rows, columns), min(rows, columns)) {
			sum := 0.0
			for i, j := range choice {
				sum += wide.At(i, j)
			}
			want = max(want, sum)
		}
		if got != want || len(used) != min(rows, columns) {
			t.Fatalf("gain %v from %d columns, want %v:\n%v", got, len(used), want, mat.Formatted(gain))
		}
	}
}
