package chart

import (
	"bytes"
	"errors"
	"image"
	"image/color"
	"image/png"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A Figure is a grid of plots. A nil plot leaves its place empty.
type Figure struct {
	Plots         [][]*plot.Plot
	Width, Height vg.Length     // of one plot
	Colors        color.Palette // besides greys
	Legend        []Curve       // drawn below the plots
}

// NewPlot returns an empty plot in the figures' type.
func NewPlot(title string) *plot.Plot {
	p := plot.New()
	p.Title.Text = title
	p.Title.TextStyle = label(p.Title.TextStyle)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle, axis.Tick.Label = label(axis.Label.TextStyle), label(axis.Tick.Label)
	}
	return p
}

func label(style draw.TextStyle) draw.TextStyle {
	style.Font.Variant, style.Font.Size = "Sans", 10
	return style
}

// Save writes f, and makes the folder if need be. A path that ends in .svg gives
// an SVG, and any other a PNG with a palette, which keeps it small.
func (f Figure) Save(path string) (err error) {
	var file bytes.Buffer
	if filepath.Ext(path) == ".svg" {
		canvas := vgsvg.New(f.size())
		f.draw(draw.New(canvas))
		_, err = canvas.WriteTo(&file)
	} else {
		canvas := vgimg.NewWith(vgimg.UseWH(f.size()), vgimg.UseDPI(96))
		f.draw(draw.New(canvas))
		encoder := png.Encoder{CompressionLevel: png.BestCompression}
		err = encoder.Encode(&file, paletted(canvas.Image(), f.Colors))
	}
	if err = errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o750)); err != nil {
		return err
	}
	return os.WriteFile(path, file.Bytes(), 0o644) //nolint:gosec // A figure is for all to read.
}

// Wrap returns a figure of one row with its plots in rows of at most so many.
func (f Figure) Wrap(columns int) Figure {
	row := f.Plots[0]
	columns = min(columns, len(row))
	row = slices.Concat(row, make([]*plot.Plot, (columns-len(row)%columns)%columns))
	f.Plots = slices.Collect(slices.Chunk(row, columns))
	return f
}

func (f Figure) columns() int { return len(f.Plots[len(f.Plots)-1]) }

func (f Figure) size() (width, height vg.Length) {
	width, height = legendSize(f.Legend)
	return max(width, f.Width*vg.Length(f.columns())), height + f.Height*vg.Length(len(f.Plots))
}

func (f Figure) draw(whole draw.Canvas) {
	const pad = 8
	_, foot := legendSize(f.Legend)
	tiles := draw.Tiles{Rows: len(f.Plots), Cols: f.columns(), PadX: pad, PadY: pad, PadTop: pad, PadBottom: pad + foot, PadLeft: pad, PadRight: pad}
	whole.FillPolygon(color.White, []vg.Point{whole.Min, {X: whole.Max.X, Y: whole.Min.Y}, whole.Max, {X: whole.Min.X, Y: whole.Max.Y}})
	for i, row := range f.Plots {
		for j, p := range row {
			if p != nil {
				p.Draw(tiles.At(whole, j, i))
			}
		}
	}
	drawLegend(whole, f.Legend)
}

// paletted returns img in the nearest of the given colours and of 16 greys.
func paletted(img image.Image, colors color.Palette) *image.Paletted {
	out := image.NewPaletted(img.Bounds(), append(tints(color.RGBA{A: 0xff}, 16), colors...))
	nearest := make(map[color.Color]uint8)
	for y := range out.Rect.Dy() {
		for x := range out.Rect.Dx() {
			c := img.At(x, y)
			index, found := nearest[c]
			if !found {
				index = uint8(out.Palette.Index(c))
				nearest[c] = index
			}
			out.SetColorIndex(x, y, index)
		}
	}
	return out
}

// tints returns count colours from c to white.
func tints(c color.RGBA, count int) (colors color.Palette) {
	for i := range count {
		mix := func(v uint8) uint8 { return v + uint8(int(0xff-v)*i/(count-1)) }
		colors = append(colors, color.RGBA{mix(c.R), mix(c.G), mix(c.B), 0xff})
	}
	return colors
}
