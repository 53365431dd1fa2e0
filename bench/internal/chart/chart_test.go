package chart

import (
	"fmt"
	"image/color"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestEveryCurveShowsInBothFormats(t *testing.T) {
	c := Chart{Title: "title", X: "n", Y: "seconds", LogX: true}
	for i, shade := range Colors {
		c.Curves = append(c.Curves, Solid(fmt.Sprint("curve ", i), shade, []float64{100, 400, 1600}, []float64{0, float64(1 + i), 1e3}))
	}
	path := filepath.Join(t.TempDir(), "new", "figure")
	read := func(ext string) string {
		if err := Row([]Chart{c}, false).Save(path + ext); err != nil {
			t.Fatal(err)
		}
		file, err := os.ReadFile(path + ext)
		if err != nil {
			t.Fatal(err)
		}
		return string(file)
	}
	svg := read(".svg")
	img, err := png.Decode(strings.NewReader(read(".png")))
	if err != nil {
		t.Fatal(err)
	}
	used := make(map[color.Color]bool)
	for y := range img.Bounds().Dy() {
		for x := range img.Bounds().Dx() {
			used[color.RGBAModel.Convert(img.At(x, y))] = true
		}
	}
	for _, curve := range c.Curves {
		if named := strings.Contains(svg, curve.Name); !named || !used[curve.Color] {
			t.Errorf("%s: named in the SVG %v, coloured in the PNG %v", curve.Name, named, used[curve.Color])
		}
	}
	if !strings.Contains(svg, ">1600<") {
		t.Error("the last point has no tick")
	}
}
