package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/tensorio"
)

// released is the commit that had no polynomial factors.
const released = "4cbe285"

// measureReleased times Sample on smooth functions.
func measureReleased(r *harness.Run) error {
	problems := harness.Size(r, "hilbert-3000- hilbert-10000- piston-3000- piston-10000-", "piston-300-")
	return besideReleased(r, strings.Fields(problems), 5, func(name string, theirs, ours trial) {
		r.Note(name, "%v; %v", theirs, ours)
	})
}

// measureTraffic times Complete on traffic data that lacks 40% of its cells.
func measureTraffic(r *harness.Run) error {
	files := harness.Size(r,
		map[string]string{"hangzhou-cells": "hangzhou.mat", "nyc-cells": "nyc.mat"},
		map[string]string{"il2-70%": "IL2_Response_Tensor.npy"})
	options := harness.Size(r, &tensorio.Options{Var: "tensor", Missing: []string{"0"}}, nil)
	var problems []string
	rms := map[string]float64{} // the scoreboard's error is the RMSE over this
	for name, file := range files {
		data, err := readData(file, options)
		if err != nil {
			return err
		}
		problems, rms[name] = append(problems, name), measure.RMS(data.Values)
	}
	return besideReleased(r, problems, 3, func(name string, theirs, ours trial) {
		r.Note(name, "%.3g s, RMSE %.4g; %s %.3g s, RMSE %.4g",
			ours.Seconds, ours.Error*rms[name], released, theirs.Seconds, theirs.Error*rms[name])
	})
}

// besideReleased times problems of the scoreboard, here and at that commit. The
// scoreboard builds and runs both. It gets a new folder, so that no time is an old one.
func besideReleased(r *harness.Run, problems []string, target float64, note func(name string, theirs, ours trial)) error {
	if _, err := r.Command(nil, "git", "cat-file", "-e", released+"^{commit}"); err != nil {
		return fmt.Errorf("%w: run it in a clone that has commit %s", harness.ErrSkipped, released)
	}
	folder, err := os.MkdirTemp(r.Temp, "accuracy")
	if err != nil {
		return err
	}
	args := append([]string{"-times", "-base", released, "-seeds", "1", "-out", folder}, problems...)
	output, err := r.GoRun([]string{"OPENBLAS_NUM_THREADS=1"}, "accuracy", "", args...)
	if err != nil {
		return err
	}
	for line := range strings.Lines(string(output)) {
		var name string
		var theirs, ours trial
		if _, err := fmt.Sscan(line, &name, &theirs.Seconds, &theirs.Error, &ours.Seconds, &ours.Error); err != nil {
			return fmt.Errorf("the scoreboard printed %q: %w", line, err)
		}
		theirs.Settings, ours.Settings = released, "work tree"
		note(name, theirs, ours)
		// Nothing may look fast by giving up.
		if !(ours.Error < 1) {
			return fmt.Errorf("%s gave no usable model", name)
		}
		r.AtLeast(name+": times faster than "+released, theirs.Seconds/ours.Seconds, target)
	}
	return nil
}
