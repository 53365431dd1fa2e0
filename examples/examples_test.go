//go:build unix

package examples_test

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// heatSolver is the solver that the heat examples build.
var heatSolver = oracle.Command{Line: "./heat-solver", Series: oracle.Series{Mode: 4, Length: 30}}

// solve asks a solver directly.
func (f folder) solve(solver oracle.Command, modes []tensor.Mode, cells tensor.Cells) []float64 {
	f.Helper()
	values := make([]float64, cells.Len())
	solver.Modes, solver.Dir = modes, f.dir
	f.check(solver.Read(f.Context(), cells, func(start int, run []float64) error {
		copy(values[start:], run)
		return nil
	}))
	return values
}

// runHeatElsewhere runs an example that differs from heat only in where it solves.
// So a few solves will do, each of which must reach the journal as the solver gives it.
func runHeatElsewhere(t *testing.T, name string) {
	t.Helper()
	const solves = 24
	f := newFolder(t)
	f.start(filepath.Join(testenv.Root(t), "examples", name, "run.sh"), "--budget", fmt.Sprint(solves), "--rank", "1").wait(0, 3)
	kept, err := tensorio.Read(f.path("heat.journal"), nil)
	f.check(err)
	if kept.Len() != solves*heatSolver.Series.Length || !slices.Equal(kept.Values, f.solve(heatSolver, kept.Modes, kept.Cells)) {
		t.Errorf("the journal has %d values, which are not the solver's for %d solves", kept.Len(), solves)
	}
}

// runExample runs an example's script. Its model must be good at cells that
// the solver is then asked for directly, and have cost a small share of the grid.
func runExample(t *testing.T, name, model string, solver oracle.Command) folder {
	t.Helper()
	f := newFolder(t)
	report := f.start(filepath.Join(testenv.Root(t), "examples", name, "run.sh"), "--json").report()
	miss := f.modelError(model, func(m *tensor.Model, cells tensor.Cells) []float64 { return f.solve(solver, m.Modes, cells) })
	t.Logf("%d of %.0f cells in %d rounds, rank %d, error %.2g", report.Samples, report.Shape.Size(), report.Rounds, report.Rank, miss)
	if !(miss <= 2e-2) || float64(report.Samples) > report.Shape.Size()/10 {
		t.Error("want at most twice the example's --tol, from at most a tenth of the grid")
	}
	return f
}

func TestHeatExample(t *testing.T) {
	t.Parallel()
	f := runExample(t, "heat", "heat.npz", heatSolver)

	// The solver's value at this wall, which is between the grid's points, is 146.158.
	f.write("wall.txt", "brass 0.023 750 1e5 300\n")
	predict := f.deli("predict", "heat.npz", "wall.txt", "--std")
	predict.wait(0)
	var value, std float64
	_, err := fmt.Sscan(predict.stdout.String(), &value, &std)
	if f.check(err); !(math.Abs(value-146.158) <= 4*std && std < 5) {
		t.Errorf("predicted %v ± %v", value, std)
	}

	// These are the indices of the solver itself, by Gauss quadrature with 8 points a parameter.
	want := []float64{0.028, 0.126, 0.756, 0.035, 0.338}
	sensitivity := f.deli("sensitivity", "heat.npz", "--json")
	sensitivity.wait(0)
	var got struct{ Total []float64 }
	if f.check(json.Unmarshal(sensitivity.stdout.Bytes(), &got)); !floats.EqualApprox(got.Total, want, 0.01) {
		t.Errorf("the total indices are %v, want %v", got.Total, want)
	}

	// The coolest wall is the thinnest of copper, which is steady by then: q·(1/h + L/k) is 123.
	optimum := f.deli("optimum", "heat.npz", "--goal=min", "--select=time=600", "--select=flux=1.2e5", "--select=cooling=1000", "--json")
	optimum.wait(0)
	var optima tensor.Optima
	if f.check(json.Unmarshal(optimum.stdout.Bytes(), &optima)); !(math.Abs(optima.Best[0].Value-123) <= 4**optima.Best[0].Std) {
		t.Errorf("the coolest wall is %v at %v ± %v", optima.Best[0].Point, optima.Best[0].Value, *optima.Best[0].Std)
	}

	// The solver's own chance, by quadrature, is 0.0787.
	f.write("service.txt", "alloy: brass\nthickness: normal(0.023, 0.001)\ncooling: lognormal(6.6, 0.2)\nflux: normal(1e5, 4e3)\ntime: 600\n")
	chance := f.deli("sensitivity", "heat.npz", "--inputs", "service.txt", "--above", "200", "--json")
	chance.wait(0)
	var spread tensor.Propagation
	f.check(json.Unmarshal(chance.stdout.Bytes(), &spread))
	if ends := spread.ProbabilityRange; !(ends[0] <= 0.0787 && 0.0787 <= ends[1] && ends[1] < 3*ends[0]) {
		t.Errorf("the chance of overheating is in %v", ends)
	}
}

func TestPythonExample(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "python3")
	runExample(t, "python", "throw.npz", oracle.Command{Line: "python3 '" + testenv.Root(t) + "/examples/python/throw.py'"})
}

func TestParallelExample(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "parallel")
	runHeatElsewhere(t, "parallel")
}

func TestSlurmExample(t *testing.T) {
	testenv.Slurm(t)
	runHeatElsewhere(t, "slurm")
}
