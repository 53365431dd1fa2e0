package fit_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

func evenly(side int) []float64 { return floats.Span(make([]float64, side), 0, 1) }

// wavy makes the columns of mode k slow waves, of about their old size, at positions in [0, 1].
func wavy(truth *planted.Tensor, k int, positions []float64) {
	truth.Factors[k].Apply(func(i, l int, _ float64) float64 {
		return math.Sin(float64(4+3*l)*positions[i]+float64(l)) * math.Sqrt(2/float64(len(positions)))
	}, truth.Factors[k])
}

var long = planted.Spec{Shape: tensor.Shape{10, 150, 10}, Rank: 2, Noise: 0.2}

func TestOrderIsFoundAndHelps(t *testing.T) {
	truth := planted.New(long)
	wavy(truth, 1, evenly(150))
	e := scattered(truth, 1500)
	found, barred := learn(t, e, fit.Options{}), learn(t, e, fit.Options{Unordered: true})
	if !slices.Equal(found.Smooth, []int{1}) || len(barred.Smooth) > 0 || truth.Distance(found.CP) > 0.6*truth.Distance(barred.CP) {
		t.Errorf("error %.3g with smooth modes %v, and %.3g with %v", truth.Distance(found.CP), found.Smooth, truth.Distance(barred.CP), barred.Smooth)
	}
}

func TestAShuffledModeIsUnorderedAndLosesNothing(t *testing.T) {
	truth, positions := planted.New(long), evenly(150)
	rand.New(rand.NewPCG(1, 1)).Shuffle(150, func(i, j int) { positions[i], positions[j] = positions[j], positions[i] })
	wavy(truth, 1, positions)
	e := scattered(truth, 1500)
	found, barred := learn(t, e, fit.Options{}), learn(t, e, fit.Options{Unordered: true})
	if len(found.Smooth) > 0 || truth.Distance(found.CP) > 1.05*truth.Distance(barred.CP) {
		t.Errorf("error %.3g with smooth modes %v, and %.3g without", truth.Distance(found.CP), found.Smooth, truth.Distance(barred.CP))
	}
}

// The indices come in close pairs, of which every second lacks its entries. Even
// steps would put it halfway between the pairs.
func TestPositionsPlaceAnIndexWithoutEntries(t *testing.T) {
	const side = 25
	truth, positions := planted.New(planted.Spec{Shape: tensor.Shape{side, 10, 10}, Rank: 2, Noise: 0.01}), make([]float64, side)
	for i := range positions {
		positions[i] = (float64(i-i%2) + 0.02*float64(i%2)) / side
	}
	wavy(truth, 0, positions)
	all := scattered(truth, 1600)
	e := all.Select(func(c int) bool { return all.Cells.At(c)[0]%2 == 0 })
	even := truth.Distance(learn(t, e, fit.Options{Smooth: []int{0}}).CP)
	placed := truth.Distance(learn(t, e, fit.Options{Smooth: []int{0}, Positions: [][]float64{positions}}).CP)
	if placed > 0.02 || even < 5*placed || even > 0.3 {
		t.Errorf("error %.3g with the positions, and %.3g with even steps", placed, even)
	}
}

func TestAnOffsetMakesNoModeOrdered(t *testing.T) {
	e := scattered(planted.New(planted.Spec{Shape: cube, Rank: 3, Noise: 0.01}), 1500)
	floats.AddConst(100*rms(e.Values), e.Values)
	if post := learn(t, e, fit.Options{}); len(post.Smooth) > 0 || post.CP.Rank() != 4 {
		t.Errorf("rank %d, smooth modes %v", post.CP.Rank(), post.Smooth)
	}
}
