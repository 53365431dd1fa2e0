package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/bench/internal/workload"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// A race is a whole command of ours beside one of SPLATT, which is told the rank.
type race struct {
	name string
	workload.Noisy
	flags  string  // ours
	sweeps int     // SPLATT's
	faster float64 // the target for SPLATT's time over ours
	excess float64 // with no flags, the most RMSE over the noise
}

func races(r *harness.Run) []race {
	even := harness.Size(r,
		workload.Noisy{Shape: tensor.Shape{2000, 2000, 2000}, Rank: 20, Entries: 3_000_000, Noise: 0.1},
		workload.Noisy{Shape: tensor.Shape{100, 100, 100}, Rank: 3, Entries: 30_000, Noise: 0.1})
	skewed := harness.Size(r,
		workload.Noisy{Shape: tensor.Shape{50_000, 5000, 200}, Rank: 10, Entries: 3_000_000, Noise: 0.3, Mean: 0.5, Skew: 0.8},
		workload.Noisy{Shape: tensor.Shape{500, 100, 20}, Rank: 2, Entries: 30_000, Noise: 0.3, Mean: 0.5, Skew: 0.8})
	plain := harness.Size(r, workload.Noisy{Shape: tensor.Shape{1000, 1000, 1000}, Rank: 10, Entries: 1_500_000, Noise: 0.1}, even)
	return []race{
		{name: "even", Noisy: even, sweeps: 30, faster: 1, excess: 1.05},
		{name: "skewed", Noisy: skewed, sweeps: 30, faster: 1, excess: 1.2},
		{name: "20 sweeps", Noisy: plain, sweeps: 20, faster: 2, flags: fmt.Sprint("--method als --sweeps 20 --rank ", plain.Rank)},
	}
}

func measureWhole(r *harness.Run) error {
	if os.Getenv("SPLATT") == "" {
		return errNoSPLATT
	}
	if runtime.NumCPU() < 2 {
		return fmt.Errorf("%w: it needs two cores", harness.ErrSkipped)
	}
	deli, err := r.Deli()
	if err != nil {
		return err
	}
	for _, c := range races(r) {
		if err := c.measure(r, deli); err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
	}
	return nil
}

func (c race) measure(r *harness.Run, deli string) error {
	known, test := c.Draw()
	data, saved := filepath.Join(r.Temp, "whole.tns"), filepath.Join(r.Temp, c.name+".npz")
	if err := writeList(data, known, false); err != nil {
		return err
	}
	theirs, err := r.Best(func() error {
		_, err := splatt(r, data, c.Rank, 2, c.sweeps, 10)
		return err
	})
	if err != nil {
		return err
	}
	args := append([]string{"complete", data, "-o", saved}, strings.Fields(c.flags)...)
	ours, err := timeCommand(r, 2, deli, args)
	if err != nil {
		return err
	}
	model, err := tensorio.ReadModel(saved)
	if err != nil {
		return err
	}
	miss, err := workload.Error(model, test)
	if err != nil {
		return err
	}
	excess := miss * measure.RMS(test.Values) / c.Noise
	r.Note(fmt.Sprintf("%s: %v, %d entries, r = %d", c.name, c.Shape, known.Len(), c.Rank),
		"%.3g s, rank %d, RMSE %.3f of the noise; SPLATT's %d sweeps %.3g s", ours, model.Rank(), excess, c.sweeps, theirs)
	r.AtLeast(c.name+": times faster", theirs/ours, c.faster)
	if c.flags != "" {
		return nil
	}
	r.AtMost(c.name+": RMSE over the noise", excess, c.excess)
	alone, err := timeCommand(r, 1, deli, args)
	if err != nil {
		return err
	}
	r.Note(c.name+": one core", "%.3g s", alone)
	r.AtLeast(c.name+": two cores over one", alone/ours, 1.7)
	return nil
}

// timeCommand returns the seconds of deli. A run that ends undetermined counts,
// as its model is scored all the same.
func timeCommand(r *harness.Run, cores int, deli string, args []string) (float64, error) {
	const undetermined = 3
	return r.Best(func() error {
		_, err := r.Command([]string{fmt.Sprint("GOMAXPROCS=", cores)}, deli, args...)
		if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.ExitCode() == undetermined {
			return nil
		}
		return err
	})
}
