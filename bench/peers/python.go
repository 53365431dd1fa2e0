package main

import (
	"embed"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

//go:embed *.py
var scripts embed.FS

var errNoPython = fmt.Errorf("%w: set PYTHON to a Python with tensorly, cvxpy, scs and scikit-learn", harness.ErrSkipped)

// A trial is one timed solve, by a peer or by us.
type trial struct {
	Settings       string
	Seconds, Error float64
}

func (t trial) String() string {
	return fmt.Sprintf("%.3g s, error %.3g (%s)", t.Seconds, t.Error, t.Settings)
}

// unpack writes a script to a file, and returns its path.
func unpack(r *harness.Run, script string) (string, error) {
	source, err := scripts.ReadFile(script)
	if err != nil {
		return "", err
	}
	path := filepath.Join(r.Temp, script)
	return path, os.WriteFile(path, source, 0o600)
}

// python runs a script on the known entries and the whole truth, which it gets
// as two .npy files ahead of args, and returns the trials that it prints.
func python(r *harness.Run, script string, threads int, known, truth *tensor.Entries, args ...string) ([]trial, error) {
	path, err := unpack(r, script)
	if err != nil {
		return nil, err
	}
	paths := []string{path, filepath.Join(r.Temp, "known.npy"), filepath.Join(r.Temp, "truth.npy")}
	for i, e := range []*tensor.Entries{known, truth} {
		if _, err := tensorio.Write(paths[1+i], &tensorio.Data{Entries: e}); err != nil {
			return nil, err
		}
	}
	env := []string{fmt.Sprint("OPENBLAS_NUM_THREADS=", threads), fmt.Sprint("OMP_NUM_THREADS=", threads), fmt.Sprint("MKL_NUM_THREADS=", threads)}
	output, err := r.Command(env, os.Getenv("PYTHON"), append(paths, args...)...)
	if err != nil {
		return nil, err
	}
	var trials []trial
	if err := json.Unmarshal(output, &trials); err != nil || len(trials) == 0 {
		return nil, fmt.Errorf("%s printed no list of trials:\n%s", script, output)
	}
	return trials, nil
}
