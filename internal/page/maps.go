package page

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const maxMaps = 8

// componentMaps draws the leading components of a tensor of order 3 over the two
// modes that are not the samples. Unless those are given, they are the least smooth mode.
func (d *drawing) componentMaps() ([]figure, error) {
	if len(d.axes) != 3 {
		return nil, nil
	}
	samples := slices.MinFunc(d.axes, func(a, b *modeAxis) int { return cmp.Compare(a.likeness, b.likeness) }).mode
	samples = *cmp.Or(d.Samples, &samples)
	axes := slices.DeleteFunc(slices.Clone(d.axes), func(a *modeAxis) bool { return a.mode == samples })
	f, count, columns := newFrame(axes[0], axes[1], maxPixels), min(d.Model.Rank(), maxMaps), quarter
	if count <= 3 || count == 5 || count == 6 {
		columns = third
	}
	maps := make([]figure, count)
	for l := range maps {
		var pixels []float64
		down, across := f.down.column(d, l), f.across.column(d, l)
		for _, y := range down {
			for _, x := range across {
				pixels = append(pixels, y*x)
			}
		}
		const slight = 0.1 // a dip below zero that leaves a map one of peaks
		scale := sequential([]float64{0, 1})
		if low, high := floats.Min(pixels), floats.Max(pixels); low < -slight*high {
			scale = diverging([]float64{-1, 1})
		}
		var err error
		if maps[l], err = f.draw(heatMap{fmt.Sprintf("component %d", l), pixels, scale}, columns); err != nil {
			return nil, err
		}
	}
	return maps, nil
}

// column returns a component's factor at each pixel, over its largest size there.
func (a pixelAxis) column(d *drawing, l int) []float64 {
	values := make([]float64, a.pixels)
	for pixel := range values {
		values[pixel] = d.Model.Factors[a.mode].At(int(a.centre(pixel)), l)
	}
	floats.Scale(1/cmp.Or(floats.Norm(values, math.Inf(1)), 1), values)
	return values
}
