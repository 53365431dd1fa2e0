package tabular

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/outfile"
)

// describe reads text, and returns its format, its modes and each known cell with its value.
func describe(text string, o *Options) (string, error) {
	d, err := infile.WithReader(strings.NewReader(text), "x.csv", func(f *infile.File) (*infile.Tensor, error) { return Read(f, o) })
	if err != nil {
		return "", err
	}
	var cells []string
	for i, v := range d.Values {
		if !math.IsNaN(v) {
			cells = append(cells, fmt.Sprint(label.CellName(d.Modes, d.Cells.At(i)), v))
		}
	}
	slices.Sort(cells)
	return fmt.Sprint(d.Format, " ", d.Shape, cells), nil
}

func TestEveryLayoutGivesTheSameCells(t *testing.T) {
	const cells = " 2×2 [(Bern, 2023)1.5 (Bern, 2024)2 (Chur, 2024)4]"
	for _, c := range []struct {
		text, value, format string
	}{
		{"site,year,v\nChur,2024,4\nBern,2023,1.5\nBern,2024,2\n", "", infile.Table},
		{"site;2023;2024\nBern;1,5;2\nChur;;4\n", "2023..2024", infile.Table},
		{",2023,2024\nBern,1.5,2\nChur,NA,4\n", "", infile.Matrix},
	} {
		if got, err := describe(c.text, &Options{Value: c.value}); err != nil || got != c.format+cells {
			t.Errorf("%q gives %s, %v", c.text, got, err)
		}
	}
}

func TestAColumnIsNamedOnce(t *testing.T) {
	for _, o := range []*Options{{Value: "p..r,q"}, {Modes: []string{"a", "A"}}} {
		if _, err := describe("a,b,p,q,r\nx,y,1,2,3\nx,z,4,5,6\n", o); err == nil || !strings.Contains(err.Error(), "twice") {
			t.Errorf("%+v gives %v", o, err)
		}
	}
}

func TestAWrittenTableKeepsIndicesWithoutEntries(t *testing.T) {
	modes := []tensor.Mode{{Name: "site", Labels: []string{"=a", "b", "c"}}, {Name: "dose", Labels: []string{"1", "2"}}}
	c, err := outfile.NewContent(&tensor.Entries{Shape: tensor.Shape{3, 2}, Modes: modes, Cells: tensor.Cells{Order: 2, Index: []int32{0, 0, 2, 0}}, Values: []float64{0.1, 7}}, nil)
	var text strings.Builder
	if err != nil || Write(&text, c) != nil {
		t.Fatal("nothing was written", err)
	}
	if got, err := describe(text.String(), &Options{}); err != nil || got != "table 3×2 [(=a, 1)0.1 (c, 1)7]" {
		t.Errorf("%q gives %s, %v", &text, got, err)
	}
}
