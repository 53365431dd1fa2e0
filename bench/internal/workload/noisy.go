package workload

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// Noisy is a list of entries as a user might hold it: shuffled, noisy, and with
// five decimals. Its tensor has weights 1/√l, and under 2⁶³ cells.
type Noisy struct {
	Shape         tensor.Shape
	Rank, Entries int
	Mean          float64 // of the factors' numbers, over their deviation
	Skew          float64 // index i is drawn in proportion to (i + 20)^−Skew
	Noise         float64 // over the deviation of the clean values, which is 1
}

// Draw returns the entries, and a sixtieth as many others that are drawn alike.
// A cell that is drawn twice is kept once, so both fall a little short.
func (p Noisy) Draw() (known, test *tensor.Entries) {
	const knownPerTest = 60
	rng := rand.New(rand.NewPCG(1, 0x6e6f697379))
	truth := planted.New(planted.Spec{Shape: p.Shape, Rank: p.Rank, Seed: 1, Alpha: 0.5})
	for k, n := range p.Shape {
		floats.AddConst(p.Mean/math.Sqrt(float64(n)), truth.Factors[k].RawMatrix().Data) // the columns have norm 1
	}
	e := truth.Entries(p.cells(rng, p.Entries+p.Entries/knownPerTest))
	deviation := stat.StdDev(e.Values, nil)
	for c, v := range e.Values {
		e.Values[c] = math.Round(1e5*(v/deviation+p.Noise*rng.NormFloat64())) / 1e5
	}
	tests := e.Len() / (knownPerTest + 1)
	return e.Select(func(c int) bool { return c >= tests }), e.Select(func(c int) bool { return c < tests })
}

// cells returns the distinct ones of count draws, shuffled.
func (p Noisy) cells(rng *rand.Rand, count int) tensor.Cells {
	offsets := make([]int64, count)
	for _, n := range p.Shape {
		odds := make([]float64, n)
		for i := range odds {
			odds[i] = math.Pow(float64(i+20), -p.Skew)
		}
		floats.CumSum(odds, odds)
		for c := range offsets {
			i, _ := slices.BinarySearch(odds, rng.Float64()*odds[n-1])
			offsets[c] = offsets[c]*int64(n) + int64(i)
		}
	}
	slices.Sort(offsets)
	offsets = slices.Compact(offsets)
	rng.Shuffle(len(offsets), func(a, b int) { offsets[a], offsets[b] = offsets[b], offsets[a] })
	cells := tensor.Cells{Order: len(p.Shape), Index: make([]int32, len(offsets)*len(p.Shape))}
	for c, at := range offsets {
		unravel(cells.At(c), at, p.Shape)
	}
	return cells
}
