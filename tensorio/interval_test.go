package tensorio_test

import (
	"fmt"
	"math"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func continuousModes(t *testing.T) []tensor.Mode {
	width, err := tensor.Continuous("width", tensor.Linear, 0.05, 2)
	must(t, err)
	rate, err := tensor.Continuous("rate", tensor.Logarithmic, 1e-3, 10)
	must(t, err)
	return []tensor.Mode{width.Coarse(), rate.Coarse()}
}

// The files also pin the labels, which a journal must find again on any machine.
func TestStoredIntervals(t *testing.T) {
	modes := continuousModes(t)
	for _, name := range []string{"model-v1-interval.npz", "model-v1-interval.mat"} {
		back, err := tensorio.ReadModel(filepath.Join("testdata", name))
		must(t, err)
		equal(t, back.Modes, modes)
		path := filepath.Join(t.TempDir(), name)
		must(t, tensorio.WriteModel(path, &tensor.Model{Modes: modes, CP: tensor.CP{Weights: []float64{1}, Factors: []*mat.Dense{
			mat.NewDense(25, 1, modes[0].Numbers()), mat.NewDense(25, 1, modes[1].Numbers()),
		}}}))
		back, err = tensorio.ReadModel(path)
		must(t, err)
		equal(t, back.Modes, modes)
	}
	equal(t, read(t, "testdata/version1-interval.journal", nil).Modes, modes)
}

func TestAPlanKeepsItsIntervals(t *testing.T) {
	modes, cells := continuousModes(t), tensor.Cells{Order: 2}
	rounded, chebyshev := "width,rate,value\n", "width,rate,value\n"
	for i := range int32(25) {
		for j := range int32(25) {
			cells.Index = append(cells.Index, i, j)
			rounded += fmt.Sprintf("%.6g,%.6g,1\n", modes[0].Numbers()[i], modes[1].Numbers()[j])
			chebyshev += fmt.Sprintf("%g,%d,1\n", 2-math.Cos(math.Pi*float64(i)/24), j+1)
		}
	}
	path := filepath.Join(t.TempDir(), "plan.csv")
	must(t, tensorio.WritePlan(path, cells, modes))
	equal(t, read(t, path, nil).Modes, modes)

	kinds := func(path string, o *tensorio.Options) []tensor.Interval {
		d := read(t, path, o)
		return []tensor.Interval{d.Modes[0].Interval, d.Modes[1].Interval}
	}
	equal(t, kinds(put(t, "rounded.csv", rounded), nil), []tensor.Interval{tensor.Linear, tensor.Logarithmic})
	equal(t, kinds(put(t, "other.csv", chebyshev), nil), []tensor.Interval{"", ""})
	equal(t, kinds(path, &tensorio.Options{Select: []string{"width=0.5:1.5"}, Exclude: []string{"rate=0.05:1"}}), []tensor.Interval{tensor.Linear, ""})
}
