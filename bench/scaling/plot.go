package main

import (
	"fmt"
	"os"
	"path/filepath"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
)

// draw plots the curves on logarithmic axes, with each exponent in the legend.
func draw(r *harness.Run, file, title, label string, curves []curve) error {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, label, "seconds"
	p.X.Scale, p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.LogScale{}, plot.LogTicks{Prec: -1}
	p.Legend.Top, p.Legend.Left = true, true
	var lines []any
	for _, c := range curves {
		var points plotter.XYs
		for i, size := range c.sizes {
			points = append(points, plotter.XY{X: size, Y: max(c.seconds[i], 1e-7)})
		}
		lines = append(lines, fmt.Sprintf("%s: %.2f", c.name, c.exponent()), points)
	}
	if err := plotutil.AddLinePoints(p, lines...); err != nil {
		return err
	}
	if err := os.MkdirAll(r.Out, 0o755); err != nil {
		return err
	}
	return p.Save(18*vg.Centimeter, 12*vg.Centimeter, filepath.Join(r.Out, "scaling-"+file+".svg"))
}
