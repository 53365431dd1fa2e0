package main

import (
	"fmt"
	"math"
	"os"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/bench/internal/workload"
	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/sdp"
	"github.com/tensordeli/tensordeli/tensor"
)

var errNotNative = fmt.Errorf("%w: this build has no OpenBLAS", harness.ErrSkipped)

// solveSDP times the loosest tolerance that gives an exact matrix, as run_scs.py does.
func solveSDP(r *harness.Run, truth, observed *mat.Dense) (t trial, err error) {
	for _, tol := range []float64{1e-7, 1e-8, 1e-9, 1e-10, 1e-11} {
		var result *sdp.Result
		t.Seconds, err = r.Best(func() (err error) {
			result, err = sdp.Complete(r, observed, &sdp.Settings{Tol: tol})
			return err
		})
		if err != nil {
			return t, err
		}
		t.Settings = fmt.Sprintf("%s, Tol %g, %d iterations", blas.Backend(), tol, result.Iterations)
		if t.Error = workload.Distance(result.X, truth); t.Error <= workload.Exact {
			return t, nil
		}
	}
	return t, fmt.Errorf("sdp did not recover the matrix: %v", t)
}

type problem struct{ n, rank, percent int }

func (p problem) String() string {
	return fmt.Sprintf("%d×%d, rank %d, %d%% known: ", p.n, p.n, p.rank, p.percent)
}

func (p problem) draw() (truth, observed *mat.Dense) {
	return workload.Matrix(p.n, p.rank, float64(p.percent)/100)
}

func measureSCS(r *harness.Run) error {
	if os.Getenv("PYTHON") == "" {
		return errNoPython
	}
	for _, p := range harness.Size(r, []problem{{100, 5, 50}, {100, 10, 60}}, []problem{{16, 1, 70}}) {
		truth, observed := p.draw()
		theirs, err := bestSCS(r, truth, observed)
		if err != nil {
			return err
		}
		ours, err := solveSDP(r, truth, observed)
		if err != nil {
			return err
		}
		what := p.String()
		r.Note(what+"SCS", "%v", theirs)
		r.Note(what+"ours", "%v", ours)
		r.AtLeast(what+"times faster", theirs.Seconds/ours.Seconds, 30)
	}
	return nil
}

// bestSCS returns the fastest exact trial, on one thread or on all.
func bestSCS(r *harness.Run, truth, observed *mat.Dense) (trial, error) {
	best := trial{Seconds: math.Inf(1)}
	for _, threads := range slices.Compact([]int{1, runtime.GOMAXPROCS(0)}) {
		trials, err := python(r, "run_scs.py", threads, entriesOf(observed), entriesOf(truth), fmt.Sprint(workload.Exact))
		if err != nil {
			return best, err
		}
		for _, t := range trials {
			if t.Error <= workload.Exact && t.Seconds < best.Seconds {
				best = t
				best.Settings += fmt.Sprint(", threads = ", threads)
			}
		}
	}
	if best.Settings == "" {
		return best, fmt.Errorf("SCS did not reach an error of %g", workload.Exact)
	}
	return best, nil
}

func entriesOf(m *mat.Dense) *tensor.Entries {
	raw := m.RawMatrix()
	shape := tensor.Shape{raw.Rows, raw.Cols}
	return &tensor.Entries{Shape: shape, Cells: workload.Scatter(shape, len(raw.Data)), Values: raw.Data}
}

func largeSDP(r *harness.Run) (trials []trial, err error) {
	for _, c := range largeMatrices(r) {
		truth, observed := c.draw()
		t, err := solveSDP(r, truth, observed)
		if err != nil {
			return nil, err
		}
		trials = append(trials, t)
	}
	return trials, nil
}

// largeMatrices are the two that SCS gets, at four times the side and rank.
func largeMatrices(r *harness.Run) []problem {
	return harness.Size(r, []problem{{400, 20, 50}, {400, 40, 60}}, []problem{{40, 2, 50}})
}

func measureGonum(r *harness.Run) error {
	if blas.Backend() == "gonum" {
		return errNotNative
	}
	var pure []trial
	if err := r.Child("sdp", "gonum", &pure); err != nil {
		return err
	}
	native, err := largeSDP(r)
	if err != nil {
		return err
	}
	for i, c := range largeMatrices(r) {
		what := c.String()
		r.Note(what+"native", "%v", native[i])
		r.Note(what+"pure Go", "%v", pure[i])
		r.Note(what+"times faster", "%.2f", pure[i].Seconds/native[i].Seconds)
	}
	return nil
}
