package dense

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func TestSearchAgreesWithTheStandardLibrary(t *testing.T) {
	var rising []float64
	for n := range 40 {
		for x := -1.0; x <= float64(n); x += 0.5 {
			want, wantFound := slices.BinarySearch(rising, x)
			if at, found := Search(rising, x); at != want || found != wantFound {
				t.Fatalf("%v among %v: got %d, %v", x, rising, at, found)
			}
		}
		rising = append(rising, float64(n-n%3/2))
	}
}

func TestCombineIsAProduct(t *testing.T) {
	rng, all := rand.New(rand.NewPCG(1, 2)), mat.NewDense(3, 11, nil)
	all.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, all)
	for width := 1; width <= 11; width++ {
		var want mat.VecDense
		row, weights := slices.Repeat([]float64{9}, width), []float64{2, -1, 0.5}
		want.MulVec(all.Slice(0, 3, 0, width).T(), mat.NewVecDense(3, weights))
		if Combine(row, weights, all.RawMatrix().Data, 11); !floats.EqualApprox(row, want.RawVector().Data, 1e-14) {
			t.Errorf("got %v, want %v", row, want.RawVector().Data)
		}
	}
}
