package main

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/bench/internal/workload/surrogate"
	"github.com/tensordeli/tensordeli/tensor"
)

const surrogateScript = "run_surrogate.py"

// A surrogatePeer is a method of surrogateScript.
type surrogatePeer struct {
	name, method string
	most         int    // evaluations that it can use; 0 for any number
	variable     string // names the folder of its package, if that is not installed with Python
	imports      string
}

var surrogatePeers = []surrogatePeer{
	{name: "Gaussian process", method: "process", most: 1000, imports: "sklearn"},
	{name: "polynomial chaos", method: "chaos", imports: "scipy"},
	{name: "tensor train", method: "train", variable: "TENEVA", imports: "teneva"},
}

func (p surrogatePeer) env() []string {
	if p.variable == "" {
		return nil
	}
	return []string{"PYTHONPATH=" + os.Getenv(p.variable), "PYTHONDONTWRITEBYTECODE=1"}
}

// check returns harness.ErrSkipped if the peer is absent.
func (p surrogatePeer) check(r *harness.Run) error {
	switch {
	case os.Getenv("PYTHON") == "":
		return errNoPython
	case p.variable != "" && os.Getenv(p.variable) == "":
		return fmt.Errorf("%w: set %s to the folder that holds the package %s", harness.ErrSkipped, p.variable, p.imports)
	}
	_, err := r.Command(p.env(), os.Getenv("PYTHON"), "-c", "import "+p.imports)
	if _, failed := errors.AsType[*exec.ExitError](err); failed && p.variable == "" {
		return fmt.Errorf("%w: PYTHON cannot import %s", harness.ErrSkipped, p.imports)
	}
	return err
}

// best returns the peer's trial with the least error. Trials take minutes and
// do not change, so they are kept in the user's cache folder.
func (p surrogatePeer) best(r *harness.Run, f surrogate.Function, budget int) (trial, error) {
	budget = min(budget, cmp.Or(p.most, budget))
	path := p.cachePath(r, f, budget)
	var trials []trial
	if text, err := os.ReadFile(path); err != nil || json.Unmarshal(text, &trials) != nil || len(trials) == 0 {
		if trials, err = p.try(r, f, budget); err != nil {
			return trial{}, err
		}
		text, _ = json.Marshal(trials) // they came as JSON
		_ = os.MkdirAll(filepath.Dir(path), 0o750)
		_ = os.WriteFile(path, text, 0o600) // or else they are made again
	}
	return slices.MinFunc(trials, func(a, b trial) int { return cmp.Compare(a.Error, b.Error) }), nil
}

// cachePath depends on the script, the functions and where the peer is.
func (p surrogatePeer) cachePath(r *harness.Run, f surrogate.Function, budget int) string {
	hash := sha256.New()
	script, _ := scripts.ReadFile(surrogateScript) // embedded files can be read
	fmt.Fprintln(hash, string(script), os.Getenv("PYTHON"), p.env())
	files, _ := fs.Glob(surrogate.Source, "*.go")
	for _, name := range files {
		text, _ := surrogate.Source.ReadFile(name)
		hash.Write(text)
	}
	dir, err := os.UserCacheDir()
	if err != nil || r.Tiny {
		dir = r.Temp
	}
	return filepath.Join(dir, "tensordeli", "peers", fmt.Sprintf("%s-%s-%d-%.6x.json", p.method, f.Name, budget, hash.Sum(nil)))
}

// try runs the script, and is its oracle.
func (p surrogatePeer) try(r *harness.Run, f surrogate.Function, budget int) (trials []trial, err error) {
	err = talk(r, p.env(), surrogateScript, p.method, func(to io.Writer, from io.Reader) (err error) {
		trials, err = serve(to, from, f, budget)
		return err
	})
	return trials, err
}

// serve sends the problem, and answers requests for cells until the trials come.
func serve(to io.Writer, from io.Reader, f surrogate.Function, budget int) ([]trial, error) {
	checks, in, out := f.Checks(), json.NewDecoder(from), json.NewEncoder(to)
	var answer any = map[string]any{"shape": checks.Shape, "budget": budget, "cells": checks.Cells.Index, "values": checks.Values}
	for {
		var request struct {
			Cells  []int32
			Trials []trial
		}
		if err := out.Encode(answer); err != nil {
			return nil, err
		}
		if err := in.Decode(&request); err != nil || len(request.Trials) > 0 {
			return request.Trials, err
		}
		answer = f.Values(tensor.Cells{Order: len(checks.Shape), Index: request.Cells})
	}
}
