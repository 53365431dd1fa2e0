//go:build unix

package examples_test

import (
	"path/filepath"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
)

// runExample runs an example's script. Its model must be good at cells that
// the solver is then asked for directly, and have cost a small share of the grid.
func runExample(t *testing.T, name, model, solver string) {
	t.Helper()
	f := newFolder(t)
	report := f.start(filepath.Join(testenv.Root(t), "examples", name, "run.sh"), "--json").report()
	miss := f.modelError(model, func(m *tensor.Model, cells tensor.Cells) []float64 {
		values := make([]float64, cells.Len())
		f.check(oracle.Command{Line: solver, Modes: m.Modes, Dir: f.dir}.Read(t.Context(), cells, func(start int, run []float64) error {
			copy(values[start:], run)
			return nil
		}))
		return values
	})
	t.Logf("%d of %.0f cells in %d rounds, rank %d, error %.2g", report.Samples, report.Shape.Size(), report.Rounds, report.Rank, miss)
	if !(miss <= 2e-2) || float64(report.Samples) > report.Shape.Size()/10 {
		t.Error("want at most twice the example's --tol, from at most a tenth of the grid")
	}
}

func TestHeatExample(t *testing.T) {
	t.Parallel()
	runExample(t, "heat", "heat.npz", "./heat-solver")
}

func TestPythonExample(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "python3")
	runExample(t, "python", "throw.npz", "python3 '"+testenv.Root(t)+"/examples/python/throw.py'")
}

func TestParallelExample(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "parallel")
	runExample(t, "parallel", "heat.npz", "./heat-solver")
}

func TestSlurmExample(t *testing.T) {
	testenv.Slurm(t)
	runExample(t, "slurm", "heat.npz", "./heat-solver")
}
