package tensorio_test

import (
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/testkit/models"
	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// counting returns a model whose table counts its cells, and whose domain lacks index 0 of mode 0.
func counting(shape ...int) *tensor.Model {
	m, table := &tensor.Model{CP: tensor.CP{Weights: []float64{1}}}, &local.Table{Shape: shape}
	for _, side := range shape {
		m.Factors = append(m.Factors, mat.NewDense(side, 1, nil))
	}
	for at := range int(m.Shape().Size()) {
		table.Values, table.Stds = append(table.Values, float64(at)), append(table.Stds, float64(2*at))
	}
	table.Values[0], m.Local = nan, &tensor.Local{Table: table}
	m.Domain = &tensor.Mask{Shape: slices.Repeat([]int{1}, len(shape)), Marks: slices.Repeat([]bool{true}, shape[0])}
	m.Domain.Shape[0], m.Domain.Marks[0] = shape[0], false
	return m
}

func TestTablesOfAnyShapeComeBack(t *testing.T) {
	for _, shape := range [][]int{{5, 1}, {2, 1, 1}, {3, 1, 4, 1}, {20, 7, 6, 5}} {
		for _, name := range []string{"m.npz", "m.mat"} {
			m, path := counting(shape...), filepath.Join(t.TempDir(), name)
			must(t, tensorio.WriteModel(path, m))
			back, err := tensorio.ReadModel(path)
			must(t, err)
			equal(t, []any{back.Local.Table, back.Domain, back.HasStd()}, []any{m.Local.Table, m.Domain, true})
		}
	}
}

func TestNumPyAndSciPyReadATable(t *testing.T) {
	const script = `
import numpy as np, scipy.io
for file in np.load("m.npz"), scipy.io.loadmat("m.mat"):
    want = np.arange(120.0).reshape(2, 3, 4, 5)
    assert np.array_equal(file["table_stds"], 2 * want)
    want[0] = -1
    assert np.array_equal(np.where(file["domain"], file["table_values"], -1), want)
`
	cmd := exec.CommandContext(t.Context(), testenv.SciPy(t), "-c", script)
	cmd.Dir = t.TempDir()
	for _, name := range []string{"m.npz", "m.mat"} {
		must(t, tensorio.WriteModel(filepath.Join(cmd.Dir, name), counting(2, 3, 4, 5)))
	}
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
}

func TestFilledFilesKeepToDomainBoundsAndLimits(t *testing.T) {
	known, path := models.Confined(models.Table()), filepath.Join(t.TempDir(), "x.npy")
	_, points := models.Cells(known.Model)
	points = slices.DeleteFunc(points, func(point []float64) bool {
		value, _ := known.At(point)
		return math.IsNaN(value)
	})
	_, err := tensorio.WriteFilled(path, nil, known.Model)
	must(t, err)
	filled := read(t, path, nil).Values
	must(t, tensorio.WriteStd(path, nil, known.Model))
	stds := read(t, path, nil).Values
	equal(t, []int{len(filled), len(stds)}, []int{len(points), len(points)})
	for c, point := range points {
		if value, std := known.At(point); !(math.Abs(filled[c]-value)+math.Abs(stds[c]-std) < 1e-9) {
			t.Fatalf("at %v: got %v ± %v, want %v ± %v", point, filled[c], stds[c], value, std)
		}
	}
}
