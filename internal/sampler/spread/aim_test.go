package spread

import (
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestOnlyNoiseOfOneSizeIsPlain(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{30, 30, 30}, Rank: 3, Noise: 0.1})
	e := truth.Entries(planted.Cells(truth.Shape(), 3000, 0))
	if !leavesPlainNoise(&truth.CP, e) {
		t.Error("Gaussian noise was not taken as plain")
	}
	lacking := tensor.CP{Weights: []float64{1, 1, 0}, Factors: truth.Factors}
	if leavesPlainNoise(&lacking, e) {
		t.Error("a missing component was taken for noise")
	}
	for c, clean := range truth.Clean(e.Cells) {
		e.Values[c] = clean * (1 + e.Values[c] - clean)
	}
	if leavesPlainNoise(&truth.CP, e) {
		t.Error("noise that grows with the values was taken as plain")
	}
}
