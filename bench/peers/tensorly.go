package main

import (
	"math"
	"os"
	"runtime"
	"strconv"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/bench/internal/workload"
	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// image is a completion problem whose truth is known at every cell. The rank is for TensorLy.
type image struct {
	known, truth *tensor.Entries
	rank         int
}

func loadImage(r *harness.Run) (*image, error) {
	if r.Tiny {
		t := planted.New(planted.Spec{Shape: tensor.Shape{20, 20, 20}, Rank: 2, Positive: true, Noise: 0.05})
		return hide(t.Entries(workload.Scatter(t.Shape(), 8000)), 0.3, 2), nil
	}
	data, err := readData("Indian_pines_corrected.npy", nil)
	if err != nil {
		return nil, err
	}
	return hide(data.Entries, 0.045, 30), nil
}

// hide keeps a uniform share of the entries of a dense tensor.
func hide(truth *tensor.Entries, share float64, rank int) *image {
	keep := make([]bool, truth.Len())
	for _, c := range planted.Cells(tensor.Shape{truth.Len()}, int(share*float64(truth.Len())), 1).Index {
		keep[c] = true
	}
	return &image{truth.Select(func(c int) bool { return keep[c] }), truth, rank}
}

func measureTensorLy(r *harness.Run) error {
	if os.Getenv("PYTHON") == "" {
		return errNoPython
	}
	im, err := loadImage(r)
	if err != nil {
		return err
	}
	trials, err := python(r, "run_tensorly.py", runtime.GOMAXPROCS(0), im.known, im.truth, strconv.Itoa(im.rank), harness.Size(r, "100", "10"))
	if err != nil {
		return err
	}
	ours, err := im.complete(r)
	if err != nil {
		return err
	}
	for _, theirs := range trials {
		r.Note("TensorLy", "%v", theirs)
	}
	r.Note("ours", "%v", ours)
	r.AtLeast("times faster than "+trials[0].Settings, trials[0].Seconds/ours.Seconds, 5)
	r.AtMost("our error, in per cent", 100*ours.Error, 5.6)
	return nil
}

// complete times the whole of deli.Complete with no settings, as a user runs it.
func (im *image) complete(r *harness.Run) (t trial, err error) {
	var result *deli.Result
	t = trial{Settings: "no settings", Error: math.Inf(1)}
	t.Seconds, err = r.Best(func() (err error) {
		result, err = deli.Complete(r, im.known, nil)
		return err
	})
	if err == nil && result.Model != nil {
		t.Error, err = workload.Error(result.Model, im.truth)
	}
	return t, err
}
