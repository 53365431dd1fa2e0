package deli_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func TestAPlanThatFillsRangesIsReadBackAsThose(t *testing.T) {
	width, _ := tensor.Continuous("width", tensor.Linear, -0.05, 2)
	rate, _ := tensor.Continuous("rate", tensor.Logarithmic, 1e-3, 10)
	modes, shape := []tensor.Mode{width, rate}, tensor.Shape{len(width.Labels), len(rate.Labels)}
	path, x, y := filepath.Join(t.TempDir(), "plan.csv"), width.Numbers(), rate.Numbers()
	for _, budget := range []int{10, 11, 12, 13, 17, 25, 26, 51, 101, 1500} {
		cells, err := deli.Plan(shape, &deli.PlanSettings{Budget: budget, Modes: modes})
		text := "width,rate,value\n"
		for c := range cells.Len() { // as a spreadsheet may keep it
			text += fmt.Sprintf("%.6g,%.6g,%d\n", x[cells.At(c)[0]], y[cells.At(c)[1]], c)
		}
		if err = errors.Join(err, os.WriteFile(path, []byte(text), 0o600)); err != nil {
			t.Fatal(err)
		}
		d, err := tensorio.Read(path, nil)
		if err != nil {
			t.Fatalf("budget %d: %v", budget, err)
		}
		for k, mode := range d.Modes {
			if d.Len() != budget || mode.Coarse().Interval != modes[k].Interval || mode.Labels[0] != modes[k].Labels[0] || mode.Labels[d.Shape[k]-1] != modes[k].Labels[shape[k]-1] {
				t.Errorf("budget %d: %d runs, and the mode %v", budget, d.Len(), mode)
			}
		}
	}
	if _, err := deli.Plan(shape, &deli.PlanSettings{Budget: 9}); !errors.Is(err, deli.ErrBudget) {
		t.Errorf("9 runs give %v", err)
	}
}
