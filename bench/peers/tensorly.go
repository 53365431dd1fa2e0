package main

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/bench/internal/workload"
	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// image is a completion problem whose truth is known at every cell.
type image struct {
	known, truth *tensor.Entries
	rank         int
}

func loadImage(r *harness.Run) (*image, error) {
	if r.Tiny {
		t := planted.New(planted.Spec{Shape: tensor.Shape{20, 20, 20}, Rank: 2, Positive: true, Noise: 0.05})
		return hide(t.Entries(workload.Scatter(t.Shape(), 8000)), 0.3, 2), nil
	}
	path := filepath.Join(cmp.Or(os.Getenv("DELI_DATA"), filepath.Join("..", "shared", "data")), "Indian_pines_corrected.npy")
	if _, err := os.Stat(path); err != nil {
		return nil, fmt.Errorf("%w: set DELI_DATA to the folder of %s", harness.ErrSkipped, filepath.Base(path))
	}
	data, err := tensorio.Read(path, nil)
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
	for _, theirs := range trials {
		ours, err := im.reach(r, theirs.Error)
		if err != nil {
			return err
		}
		r.Note("TensorLy", "%v", theirs)
		r.Note("ours, to that error", "%v", ours)
		r.AtLeast("times faster than "+theirs.Settings, theirs.Seconds/ours.Seconds, 100)
	}
	converged, err := im.converge(r)
	if err == nil {
		r.Note("ours, to convergence", "%v", converged)
	}
	return err
}

// reach times the fewest sweeps of ALS that reach the target error, or else the default method.
func (im *image) reach(r *harness.Run, target float64) (trial, error) {
	for _, count := range []int{1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32} {
		if t, err := im.sweep(r, count); err != nil || t.Error <= target {
			return t, err
		}
	}
	t, err := im.converge(r)
	if err == nil && !(t.Error <= target) {
		err = fmt.Errorf("the error %.3g of TensorLy was not reached: %v", target, t)
	}
	return t, err
}

// sweep runs ALS with the settings that suit an image: a small ridge, and a
// uniform positive start of the data's size, which knows nothing else of it.
func (im *image) sweep(r *harness.Run, count int) (trial, error) {
	shape, ridge := im.known.Shape, 0.1
	norm := floats.Norm(im.known.Values, 2) * math.Sqrt(shape.Size()/float64(im.known.Len()))
	start := planted.New(planted.Spec{Shape: shape, Rank: im.rank, Seed: 1, Positive: true, Scale: norm / float64(im.rank)})
	return im.complete(r, fmt.Sprintf("ALS, sweeps = %d, ridge %g, uniform start", count, ridge),
		&deli.CompleteSettings{Fit: deli.Fit{Ridge: &ridge}, Init: &start.CP, ALS: &deli.ALS{Sweeps: &count}})
}

func (im *image) converge(r *harness.Run) (trial, error) {
	return im.complete(r, fmt.Sprint("the default method at rank ", im.rank), &deli.CompleteSettings{Fit: deli.Fit{Rank: im.rank}})
}

// complete times the whole of deli.Complete, its sorting and its verdict included.
func (im *image) complete(r *harness.Run, name string, s *deli.CompleteSettings) (t trial, err error) {
	var result *deli.Result
	t = trial{Settings: name, Error: math.Inf(1)}
	t.Seconds, err = r.Best(func() (err error) {
		result, err = deli.Complete(r, im.known, s)
		return err
	})
	if err == nil && result.Model != nil {
		t.Error = measure.Error(&result.Model.CP, im.truth, 0)
	}
	return t, err
}
