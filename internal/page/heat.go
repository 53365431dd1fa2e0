package page

import (
	"html/template"
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/vg/draw"

	"github.com/tensordeli/tensordeli/tensor"
)

const (
	maxPixels = 256 // along one side of a slice
	shades    = 255 // a PNG palette has one more, for gaps
)

// heatMap is a slice's pixels, row by row; NaN is a gap.
type heatMap struct {
	title  string
	pixels []float64
	scale  colorScale
}

type colorScale struct {
	low, high float64
	colors    palette.ColorMap
}

// sequential returns a scale whose lightness rises linearly in CIELAB.
func sequential(values []float64) colorScale {
	colors, err := moreland.NewLuminance([]color.Color{
		color.RGBA{0x30, 0x0a, 0x50, 0xff}, color.RGBA{0x38, 0x52, 0x90, 0xff}, color.RGBA{0x20, 0x90, 0x90, 0xff},
		color.RGBA{0x68, 0xc4, 0x60, 0xff}, color.RGBA{0xf4, 0xe4, 0x38, 0xff},
	})
	if err != nil {
		panic(err) // The controls above are in rising order of lightness.
	}
	low, high := widen(bulk(values))
	return colorScale{low, high, colors}
}

// diverging returns a scale that is grey at 0.
func diverging(values []float64) colorScale {
	low, high := bulk(values)
	size := max(math.Abs(low), math.Abs(high))
	low, high = widen(-size, size)
	return colorScale{low, high, moreland.SmoothBlueRed()}
}

// bulk returns the range of values without the outer 0.5% at each end, so
// that a few outliers do not take up the whole scale.
func bulk(values []float64) (low, high float64) {
	sorted := slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return !drawable(v) })
	if len(sorted) == 0 {
		return 0, 0
	}
	slices.Sort(sorted)
	tail, last := len(sorted)/200, len(sorted)-1
	if sorted[tail] == sorted[last-tail] {
		tail = 0
	}
	return sorted[tail], sorted[last-tail]
}

// image colours pixels, given row by row. Gaps are white.
func (s colorScale) image(pixels []float64, width int) (image.Image, error) {
	s.colors.SetMin(0)
	s.colors.SetMax(shades)
	table := color.Palette{color.White}
	for i := range shades {
		c, err := s.colors.At(float64(i) + 0.5)
		if err != nil {
			return nil, err
		}
		table = append(table, c)
	}
	img := image.NewPaletted(image.Rect(0, 0, width, len(pixels)/width), table)
	for i, v := range pixels {
		if drawable(v) {
			img.Pix[i] = 1 + uint8(min(max((v-s.low)/(s.high-s.low)*shades, 0), shades-1))
		}
	}
	return img, nil
}

// frame maps the cells of a slice to pixels.
type frame struct{ down, across pixelAxis }

type pixelAxis struct {
	modeAxis
	step, pixels int // step indices share a pixel
}

func newFrame(down, across modeAxis) frame {
	return frame{newPixelAxis(down), newPixelAxis(across)}
}

func newPixelAxis(a modeAxis) pixelAxis {
	step := (a.side + maxPixels - 1) / maxPixels
	return pixelAxis{a, step, (a.side + step - 1) / step}
}

func (a pixelAxis) centre(pixel int) int32 {
	return int32(min(pixel*a.step+a.step/2, a.side-1))
}

// centres returns the middle cell of each pixel.
func (f frame) centres(s Slice) tensor.Cells {
	free, cell := s.free(), make([]int32, len(s))
	for k, i := range s {
		cell[k] = int32(i)
	}
	cells := tensor.Cells{Order: len(s)}
	for y := range f.down.pixels {
		for x := range f.across.pixels {
			cell[free[0]], cell[free[1]] = f.down.centre(y), f.across.centre(x)
			cells.Index = append(cells.Index, cell...)
		}
	}
	return cells
}

// means returns the mean of the values in each pixel; NaN where there is none.
func (f frame) means(s Slice, cells tensor.Cells, values []float64) []float64 {
	free, size := s.free(), f.down.pixels*f.across.pixels
	sums, counts := make([]float64, size), make([]float64, size)
	for c, v := range values {
		if cell := cells.At(c); drawable(v) {
			pixel := int(cell[free[0]])/f.down.step*f.across.pixels + int(cell[free[1]])/f.across.step
			sums[pixel] += v
			counts[pixel]++
		}
	}
	for i := range sums {
		sums[i] /= counts[i]
	}
	return sums
}

// draw returns h with its axes, and its colour scale above. Index 0 is at the
// top left, as in a matrix or a photograph.
func (f frame) draw(h heatMap) (template.HTML, error) {
	img, err := h.scale.image(h.pixels, f.across.pixels)
	if err != nil {
		return "", err
	}
	p := newPlot(f.across.name, f.down.name)
	p.Add(backdrop{img})
	f.across.apply(&p.X)
	f.down.apply(&p.Y)
	p.Y.Scale = plot.InvertedScale{Normalizer: plot.LinearScale{}}
	bar, err := h.scale.bar()
	if err != nil {
		return "", err
	}
	const barHeight, gap = 22, 6
	height := 230 + labelRoom(p)
	return svg(plotWidth, height+barHeight+gap, func(c draw.Canvas) {
		below := draw.Crop(c, 0, 0, 0, -barHeight-gap)
		p.Draw(below)
		above := p.DataCanvas(below)
		above.Min.Y, above.Max.Y = c.Max.Y-barHeight, c.Max.Y
		// A plot makes room for a label at its very end; the bar must not shrink for that.
		inner := bar.DataCanvas(above)
		bar.Draw(draw.Crop(above, above.Min.X-inner.Min.X, above.Max.X-inner.Max.X, 0, 0))
	})
}

func (a pixelAxis) apply(to *plot.Axis) {
	to.Min, to.Max = -0.5, float64(a.pixels*a.step)-0.5
	to.Tick.Marker, to.Padding = a.indexTicks(), 0
}

// bar returns the key to the colours.
func (s colorScale) bar() (*plot.Plot, error) {
	ramp := make([]float64, shades)
	for i := range ramp {
		ramp[i] = s.low + (s.high-s.low)*(float64(i)+0.5)/shades
	}
	img, err := s.image(ramp, shades)
	if err != nil {
		return nil, err
	}
	p := newPlot("", "")
	p.Add(backdrop{img})
	p.HideY()
	p.X.Min, p.X.Max, p.X.Padding, p.Y.Padding, p.X.Width = s.low, s.high, 0, 0, 0
	return p, nil
}

// backdrop stretches an image over a plot's whole range. plotter.Image would
// draw a shape for each pixel on an inverted axis.
type backdrop struct{ image.Image }

func (b backdrop) Plot(c draw.Canvas, _ *plot.Plot) {
	c.DrawImage(c.Rectangle, b.Image)
	c.SetLineStyle(draw.LineStyle{Color: faint, Width: 0.5})
	c.Stroke(c.Path())
}
