package main

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"os"
	"path/filepath"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// A figure is a grid of plots. A nil plot leaves its place empty.
type figure struct {
	plots         [][]*plot.Plot
	width, height vg.Length // of one plot
	colors        color.Palette
	legend        []curve // drawn below the plots
}

func newPlot(title string) *plot.Plot {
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

// save writes f as a PNG with a palette, which keeps it small.
func (f figure) save(dir, name string) error {
	const pad = 8
	tiles := draw.Tiles{Rows: len(f.plots), Cols: len(f.plots[len(f.plots)-1]), PadX: pad, PadY: pad, PadTop: pad, PadBottom: pad, PadLeft: pad, PadRight: pad}
	width, height := f.width*vg.Length(tiles.Cols), f.height*vg.Length(tiles.Rows)
	if len(f.legend) > 0 {
		tiles.PadBottom, height, width = legendHeight+pad, height+legendHeight, max(width, legendStep*vg.Length(len(f.legend)))
	}
	canvas := vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(96))
	whole := draw.New(canvas)
	for i, row := range f.plots {
		for j, p := range row {
			if p != nil {
				p.Draw(tiles.At(whole, j, i))
			}
		}
	}
	drawLegend(whole, f.legend)
	var file bytes.Buffer
	encoder := png.Encoder{CompressionLevel: png.BestCompression}
	if err := encoder.Encode(&file, paletted(canvas.Image(), f.colors)); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, name), file.Bytes(), 0o644) //nolint:gosec // A figure is for all to read.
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
