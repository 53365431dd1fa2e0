package page

import (
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/tensordeli/tensordeli/tensor"
)

const (
	maxPixels   = 256 // along one side of a slice
	maxRowNames = 60  // that a slice grows to show
	shades      = 255 // a PNG palette has one more, for gaps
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

// fromZero returns a scale for sizes, which darkens as they grow.
func fromZero(values []float64) colorScale {
	colors, err := moreland.NewLuminance([]color.Color{
		color.RGBA{0x5a, 0x1e, 0x08, 0xff}, color.RGBA{0xd5, 0x5e, 0x00, 0xff}, color.RGBA{0xfd, 0xee, 0xd2, 0xff},
	})
	if err != nil {
		panic(err) // The controls above are in rising order of lightness.
	}
	_, high := bulk(values)
	_, high = widen(0, high)
	return colorScale{0, high, palette.Reverse(colors)}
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
	*modeAxis
	step, pixels int // step places share a pixel
}

// newFrame has at most so many pixels along a side. It turns a slice on its side if that lets it show all names.
func newFrame(down, across *modeAxis, pixels int) frame {
	if across.named() && across.side() <= maxRowNames && across.side() > maxTicks && (!down.named() || down.side() < across.side()) {
		down, across = across, down
	}
	return frame{newPixelAxis(down, pixels), newPixelAxis(across, pixels)}
}

func newPixelAxis(a *modeAxis, pixels int) pixelAxis {
	step := (a.side() + pixels - 1) / pixels
	return pixelAxis{a, step, (a.side() + step - 1) / step}
}

func (a pixelAxis) centre(pixel int) int32 {
	return a.indices[min(pixel*a.step+a.step/2, a.side()-1)]
}

// central reports whether a cell is the middle one of its pixel.
func (f frame) central(cell []int32) bool {
	return !slices.ContainsFunc([]pixelAxis{f.down, f.across}, func(a pixelAxis) bool {
		place := int(a.places[cell[a.mode]])
		return place < 0 || a.centre(place/a.step) != cell[a.mode]
	})
}

// centres returns the middle cell of each pixel.
func (f frame) centres(s Slice) tensor.Cells {
	cell := make([]int32, len(s))
	for k, i := range s {
		cell[k] = int32(i)
	}
	cells := tensor.Cells{Order: len(s)}
	for y := range f.down.pixels {
		for x := range f.across.pixels {
			cell[f.down.mode], cell[f.across.mode] = f.down.centre(y), f.across.centre(x)
			cells.Index = append(cells.Index, cell...)
		}
	}
	return cells
}

// means returns the mean of the values in each pixel; NaN where there is none.
func (f frame) means(cells tensor.Cells, values []float64) []float64 {
	size := f.down.pixels * f.across.pixels
	sums, counts := make([]float64, size), make([]float64, size)
	for c, v := range values {
		if y, x := f.down.places[cells.At(c)[f.down.mode]], f.across.places[cells.At(c)[f.across.mode]]; drawable(v) && min(y, x) >= 0 {
			pixel := int(y)/f.down.step*f.across.pixels + int(x)/f.across.step
			sums[pixel] += v
			counts[pixel]++
		}
	}
	for i := range sums {
		sums[i] /= counts[i]
	}
	return sums
}

// draw returns h with its axes, and its colour scale above. The first index is at
// the top left, as in a matrix or a photograph.
func (f frame) draw(h heatMap, columns int) (figure, error) {
	img, err := h.scale.image(h.pixels, f.across.pixels)
	if err != nil {
		return figure{}, err
	}
	bar, err := h.scale.bar()
	if err != nil {
		return figure{}, err
	}
	const barHeight, gap, levelAxis = 22, 6, 36
	width := widthOf(columns)
	height := 0.85 * width
	if f.down.named() && f.down.side() <= maxRowNames {
		height = max(height, vg.Length(f.down.side())*slantedPitch+levelAxis)
	}
	p := newPlot(f.across.name, f.down.name)
	p.Add(backdrop{img})
	f.down.apply(&p.Y, height-levelAxis, false)
	p.Y.Scale = plot.InvertedScale{Normalizer: plot.LinearScale{}}
	p.X.Min, p.X.Max = 0, 1
	length := p.DataCanvas(draw.New(vgsvg.New(width-8, height))).Size().X
	f.across.apply(&p.X, length, true)
	height += fitTicks(&p.X, length)
	fitTicks(&bar.X, length)
	picture, err := svg(width, height+barHeight+gap, func(c draw.Canvas) {
		below := draw.Crop(c, 0, 0, 0, -barHeight-gap)
		p.Draw(below)
		above := p.DataCanvas(below)
		above.Min.Y, above.Max.Y = c.Max.Y-barHeight, c.Max.Y
		// A plot makes room for a label at its very end; the bar must not shrink for that.
		inner := bar.DataCanvas(above)
		bar.Draw(draw.Crop(above, above.Min.X-inner.Min.X, above.Max.X-inner.Max.X, 0, 0))
	})
	return figure{Title: h.title, SVG: picture, Columns: columns}, err
}

func (a pixelAxis) apply(to *plot.Axis, length vg.Length, level bool) {
	to.Min, to.Max, to.Padding = -0.5, float64(a.pixels*a.step)-0.5, 0
	a.markPlaces(to, length, level)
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
