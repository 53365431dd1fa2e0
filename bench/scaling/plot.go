package main

import (
	"fmt"
	"path/filepath"

	"github.com/tensordeli/tensordeli/bench/internal/chart"
	"github.com/tensordeli/tensordeli/bench/internal/harness"
)

// draw plots the curves on logarithmic axes, with each exponent in the legend.
func draw(r *harness.Run, file, title, label string, curves []curve) error {
	times := chart.Chart{Title: title, X: label, Y: "seconds", LogX: true}
	for i, c := range curves {
		name := fmt.Sprintf("%s: %.2f", c.name, c.exponent())
		times.Curves = append(times.Curves, chart.Solid(name, chart.Colors[i%len(chart.Colors)], c.sizes, c.seconds))
	}
	figure := chart.Row([]chart.Chart{times}, false)
	figure.Width, figure.Height = 500, 320
	return figure.Save(filepath.Join(r.Out, "scaling-"+file+".svg"))
}
