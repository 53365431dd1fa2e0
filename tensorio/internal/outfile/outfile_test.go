package outfile

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
)

func TestNothingShowsUntilAFileIsWhole(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "x")
	err := Write(path, func(w io.Writer) error {
		_, err := w.Write(make([]byte, 1<<20))
		if _, early := os.Stat(path); early == nil {
			t.Error("the file is there before it is whole")
		}
		return errors.Join(err, io.ErrShortWrite)
	})
	if left, _ := os.ReadDir(dir); !errors.Is(err, io.ErrShortWrite) || len(left) > 0 {
		t.Errorf("a failure gives %v, and leaves %v", err, left)
	}
}

func TestAModelFillsOnlyTheGaps(t *testing.T) {
	m := &tensor.Model{CP: tensor.CP{Weights: []float64{1}, Factors: []*mat.Dense{mat.NewDense(2, 1, []float64{1, 10}), mat.NewDense(3, 1, []float64{1, 2, 3})}}}
	c, err := NewContent(&tensor.Entries{Shape: m.Shape(), Cells: tensor.Cells{Order: 2, Index: []int32{1, 0, 0, 2}}, Values: []float64{-7, -8}}, m)
	if err != nil {
		t.Fatal(err)
	}
	for want, axes := range map[string][]int{"[1 2 -8 -7 20 30]": dense.RowMajor(2), "[1 -7 2 20 -8 30]": dense.ColumnMajor(2)} {
		var got []float64
		err := c.everyCell(axes, func(_ tensor.Cells, values []float64) error { got = append(got, values...); return nil })
		if err != nil || fmt.Sprint(got) != want {
			t.Errorf("got %v, %v; want %s", got, err, want)
		}
	}
}
