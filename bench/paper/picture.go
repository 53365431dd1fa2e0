package main

import (
	"fmt"
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"

	"github.com/tensordeli/tensordeli/bench/internal/chart"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// shades rise evenly in lightness.
var shades color.Palette = moreland.ExtendedBlackBody().Palette(32).Colors()

// A view is one slice of a data set. Its pictures share one colour scale.
type view struct {
	cells     tensor.Cells
	truth     *mat.Dense
	low, high float64
}

// view returns the slice in which one mode is fixed at an index. The other two
// run down and across, in their order, unless transposed.
func (d *dataSet) view(mode, index int, transposed bool) view {
	free := slices.Delete([]int{0, 1, 2}, mode, mode+1)
	if transposed {
		slices.Reverse(free)
	}
	v := view{cells: tensor.Cells{Order: 3}}
	for i := range d.Shape[free[0]] {
		for j := range d.Shape[free[1]] {
			var cell [3]int32
			cell[mode], cell[free[0]], cell[free[1]] = int32(index), int32(i), int32(j)
			v.cells.Index = append(v.cells.Index, cell[:]...)
		}
	}
	values := d.values(v.cells)
	v.truth = mat.NewDense(d.Shape[free[0]], d.Shape[free[1]], values)
	sorted := slices.Sorted(slices.Values(slices.DeleteFunc(slices.Clone(values), math.IsNaN)))
	v.low, v.high = sorted[len(sorted)/200], sorted[len(sorted)-1-len(sorted)/200]
	return v
}

func (v view) original(title string) *plot.Plot { return v.picture(title, v.truth.RawMatrix().Data) }

// completed shows the model's slice, with its relative error in the title.
func (v view) completed(title string, cp *tensor.CP) *plot.Plot {
	values, err := cp.Predict(v.cells)
	if err != nil {
		return v.picture(title+": no model", nil)
	}
	miss := verdict.Compare(values, v.truth.RawMatrix().Data).Error
	return v.picture(fmt.Sprintf("%s: %.3f", title, miss), values)
}

// picture shows values, row by row. A gap takes the top colour.
func (v view) picture(title string, values []float64) *plot.Plot {
	rows, cols := v.truth.Dims()
	img, top := image.NewPaletted(image.Rect(0, 0, cols, rows), shades), float64(len(shades)-1)
	for i, value := range values {
		if img.Pix[i] = uint8(top); !math.IsNaN(value) {
			img.Pix[i] = uint8(min(max((value-v.low)/(v.high-v.low)*top, 0), top))
		}
	}
	p := chart.NewPlot(title)
	p.Add(plotter.NewImage(img, 0, 0, 1, 1))
	p.HideAxes()
	p.X.Padding, p.Y.Padding, p.Title.Padding = 0, 0, 2
	return p
}
