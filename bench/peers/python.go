package main

import (
	"bytes"
	"cmp"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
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

// talk runs a script with one argument, and has do write to it and read from it.
func talk(r *harness.Run, env []string, script, argument string, do func(to io.Writer, from io.Reader) error) error {
	path, err := unpack(r, script)
	if err != nil {
		return err
	}
	var complaints bytes.Buffer
	cmd := exec.CommandContext(r, os.Getenv("PYTHON"), path, argument) //nolint:gosec // The user names the Python.
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), &complaints
	to, noInput := cmd.StdinPipe()
	from, noOutput := cmd.StdoutPipe()
	if err := cmp.Or(noInput, noOutput); err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	if err := errors.Join(do(to, from), to.Close(), cmd.Wait()); err != nil {
		return fmt.Errorf("%s %s: %w\n%s", script, argument, err, &complaints)
	}
	return nil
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
