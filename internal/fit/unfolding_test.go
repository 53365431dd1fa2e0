package fit

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestAnUnfoldingMultipliesAsTheDenseOneDoes(t *testing.T) {
	shape := tensor.Shape{40, 30, 25}
	e := als.New(planted.New(planted.Spec{Shape: shape, Rank: 2}).Entries(planted.Cells(shape, 9000, 1)), nil, 1, nil).Entries()
	for k := 1; k < len(shape); k++ {
		flat, values := mat.NewDense(shape[k], shape[0]*shape[3-k], nil), make([]float32, e.Len())
		for c, v := range e.Values {
			cell := e.Cells.At(c)
			values[c] = float32(math.Round(64*v) / 64) // so that products are exact in single precision
			flat.Set(int(cell[k]), int(cell[0])*shape[3-k]+int(cell[3-k]), float64(values[c]))
		}
		var gram mat.Dense
		gram.Mul(flat, flat.T())
		x, got, want := floats.Span(make([]float64, shape[k]), -1, 2), make([]float64, shape[k]), make([]float64, shape[k])
		for i := range want {
			gram.Set(i, i, x[i])
			want[i] = floats.Dot(gram.RawRowView(i), x)
		}
		if unfold(e, k, 1).gram(values, x)(got, x); !floats.EqualApprox(got, want, 1e-9) {
			t.Errorf("mode %d: got %v, want %v", k, got, want)
		}
	}
}

func TestLeadingFindsTheEigenvaluesThatStandOut(t *testing.T) {
	diagonal := floats.Span(make([]float64, 500), -1, 1)
	diagonal[7], diagonal[300], diagonal[41] = 9, 5, 3
	vectors := mat.NewDense(len(diagonal), 5, nil)
	count, err := leading(t.Context(), vectors, func(dst, x []float64) { floats.MulTo(dst, diagonal, x) }, rand.New(rand.NewPCG(1, 1)))
	if err != nil || count != 3 {
		t.Fatalf("%d stand out; %v", count, err)
	}
	for c, i := range []int{7, 300, 41} {
		if math.Abs(vectors.At(i, c)) < 1-1e-9 {
			t.Errorf("vector %d has %g at %d", c, vectors.At(i, c), i)
		}
	}
}

func TestTheLossReadOffASweepIsThatOfTheResiduals(t *testing.T) {
	shape := tensor.Shape{60, 60, 60}
	e := planted.New(planted.Spec{Shape: shape, Rank: 3, Noise: 0.1}).Entries(planted.Cells(shape, 110_000, 1))
	for _, smooth := range [][]int{nil, {2}} {
		l, err := Learn(t.Context(), e, nil, Options{Smooth: smooth, Loss: Squared})
		if err != nil || !l.hurried(l.best) {
			t.Fatalf("the search is in no hurry; %v", err)
		}
		// It is a difference of sums near 1, which a hurried sweep has to seven digits.
		read := l.best.misfit
		if l.observe(l.best); math.Abs(read-l.best.misfit) > 1e-7 {
			t.Errorf("smooth %v: read %g for %g", smooth, read, l.best.misfit)
		}
	}
}
