package page

import (
	"bytes"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot/plotter"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

func content(spec planted.Spec, entries int) Content {
	truth := planted.New(spec)
	report := tensor.Report{
		Status: tensor.Approximate, HoldoutError: new(0.059), HoldoutCells: 1200, Samples: entries,
		Ranks: []tensor.RankTrial{{Rank: 1, HoldoutError: 0.5}, {Rank: 2, HoldoutError: 0}},
	}
	c := Content{Model: &tensor.Model{CP: truth.CP, Report: report}, ModelName: "model.npz"}
	if entries > 0 {
		c.Data = truth.Entries(planted.Cells(spec.Shape, entries, 1))
	}
	return c
}

// render returns the page, having checked that its pictures are well formed.
func render(t *testing.T, c Content) string {
	t.Helper()
	var out strings.Builder
	if err := Write(&out, c); err != nil {
		t.Fatal(err)
	}
	for _, rest := range strings.Split(out.String(), "<svg")[1:] {
		inside, _, _ := strings.Cut(rest, "</svg>")
		decoder := xml.NewDecoder(strings.NewReader("<svg" + inside + "</svg>"))
		for {
			token, err := decoder.Token()
			if errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				t.Fatal(err)
			}
			element, _ := token.(xml.StartElement)
			for _, a := range element.Attr {
				if a.Name.Local != "href" && (strings.Contains(a.Value, "NaN") || strings.Contains(a.Value, "Inf")) {
					t.Fatalf("%s of a %s is %.80s", a.Name.Local, element.Name.Local, a.Value)
				}
			}
		}
	}
	return out.String()
}

func TestPageHasEveryPartAndNeedsNoNetwork(t *testing.T) {
	c := content(planted.Spec{Shape: tensor.Shape{8, 9, 10}, Rank: 2}, 300)
	c.Model.Report.Warnings, c.Warnings = []string{"From the fit."}, []string{"From reading."}
	page := render(t, c)
	for _, part := range []string{
		"error of about 5.9%", "1,200 held-out cells", "From the fit.", "From reading.", "Predicted against measured",
		"Error against rank", "<h4>mode 2</h4>", "<h4>Known</h4>", "<h4>Completed</h4>", "<h4>Residual</h4>",
	} {
		if !strings.Contains(page, part) {
			t.Errorf("the page lacks %q", part)
		}
	}
	for _, link := range regexp.MustCompile(`(?:href|src)="(.{0,15})|url\(|<script`).FindAllStringSubmatch(page, -1) {
		if link[1] != "data:image/png;" {
			t.Errorf("the page has %s", link[0])
		}
	}
	if page != render(t, c) {
		t.Error("a second page differs")
	}
	c.Data = nil
	if page = render(t, c); strings.Contains(page, "Residual") || !strings.Contains(page, "mode 0 × mode 1, at mode 2 = ") {
		t.Error("without data the page must have the completed slices alone")
	}
}

func TestTextStaysText(t *testing.T) {
	const markup = `"><b id=x>`
	c := content(planted.Spec{Shape: tensor.Shape{3, 3, 3}, Rank: 2}, 20)
	mode := tensor.Mode{Name: markup, Labels: []string{markup, markup + "\x00\n\xff", markup + "</svg>"}}
	c.Model.Modes = []tensor.Mode{mode, mode, mode}
	c.ModelName, c.DataName, c.DataError, c.Warnings = markup, markup, new(0.1), []string{markup}
	c.Model.Report.Method, c.Model.Report.Status = markup, markup
	page := render(t, c)
	if strings.Contains(page, "<b id") || !strings.Contains(page, "&lt;b id=x&gt;</text>") {
		t.Error("a label became markup, or is missing from the plots")
	}
}

func TestAnyModelFitsInABoundedPage(t *testing.T) {
	side, rank, order := 50_000, 80, tensor.MaxOrder
	if testing.Short() {
		side, rank, order = 1000, 7, 5
	}
	for _, spec := range []planted.Spec{
		{Shape: tensor.Shape{1, 1}, Rank: 1},
		{Shape: tensor.Shape{7, 1, 1}, Rank: 1},
		{Shape: tensor.Shape{5, 6}, Rank: 2, Scale: 1e200},
		{Shape: tensor.Shape{5, 6}, Rank: 2, Scale: 1e-200},
		{Shape: tensor.Shape{5, 6}, Rank: 2, Scale: 1e308},
		{Shape: tensor.Shape{side, 500, 3}, Rank: rank},
		{Shape: slices.Repeat([]int{3}, order), Rank: 7},
	} {
		c := content(spec, 5000)
		if page := render(t, c); len(page) > 4<<20 || !strings.Contains(page, "<h4>Completed</h4>") {
			t.Errorf("shape %v gives %d bytes, or no slice", spec.Shape, len(page))
		}
	}
}

func TestSliceShowsEachCellInItsPlace(t *testing.T) {
	rising := mat.NewDense(3, 1, []float64{1, 2, 3})
	model := &tensor.Model{CP: tensor.CP{Weights: []float64{1}, Factors: []*mat.Dense{mat.NewDense(2, 1, []float64{1, 4}), rising, rising}}}
	// In the slice at 1 of mode 1, the model has 6 at (0, 2) and 8 at (1, 0).
	data := &tensor.Entries{
		Shape: model.Shape(), Cells: tensor.Cells{Order: 3, Index: []int32{0, 1, 2, 1, 1, 0, 0, 0, 0}}, Values: []float64{7, 7, 7},
	}
	page := render(t, Content{Model: model, Data: data, Slices: []Slice{{Free, 1, Free}}})
	var panels []image.Image
	for _, found := range regexp.MustCompile(`base64,([^"]*)`).FindAllStringSubmatch(page, -1) {
		raw, _ := base64.StdEncoding.DecodeString(found[1])
		img, err := png.Decode(bytes.NewReader(raw))
		if err != nil {
			t.Fatal(err)
		}
		if img.Bounds().Size() == image.Pt(3, 2) {
			panels = append(panels, img)
		}
	}
	if len(panels) != 3 {
		t.Fatalf("there are %d panels of 2×3 pixels", len(panels))
	}
	light := func(img image.Image, i int) uint8 { return color.GrayModel.Convert(img.At(i%3, i/3)).(color.Gray).Y }
	for i := range 6 {
		if gap := light(panels[0], i) == 255; gap == (i == 2 || i == 3) {
			t.Errorf("known pixel %d: gap is %v", i, gap)
		}
		if i > 0 && light(panels[1], i) <= light(panels[1], i-1) {
			t.Errorf("completed pixel %d is no lighter than the one before, though its value is higher", i)
		}
	}
	for i, red := range map[int]bool{2: true, 3: false} {
		if r, _, b, _ := panels[2].At(i%3, i/3).RGBA(); (r > b) != red {
			t.Errorf("residual pixel %d has the wrong sign", i)
		}
	}
}

func TestCurveKeepsSpikesAndSkipsUnseenIndices(t *testing.T) {
	long := mat.NewDense(100_000, 1, nil)
	long.Set(54_321, 0, 9)
	long.Set(54_322, 0, -7)
	long.Set(777, 0, 100)
	m := &tensor.Model{CP: tensor.CP{Weights: []float64{1}, Factors: []*mat.Dense{long, long}}, Unseen: [][]int{{777}}}
	points := curve(long, 0, newModeAxis(m, 0))
	_, _, low, high := plotter.XYRange(points)
	if len(points) > maxCurvePoints || low != -7 || high != 9 {
		t.Errorf("%d points from %v to %v", len(points), low, high)
	}
}

func TestBadContentIsRefused(t *testing.T) {
	for want, spoil := range map[string]func(*Content){
		"no model":       func(c *Content) { c.Model = nil },
		"has shape 4×5":  func(c *Content) { c.Data.Shape = tensor.Shape{4, 5} },
		"out of range":   func(c *Content) { c.Slices = []Slice{{Free, Free, 4}} },
		"varies 2 modes": func(c *Content) { c.Slices = []Slice{{Free, 0, 0}} },
		"infinite":       func(c *Content) { c.Data.Values[0] = math.Inf(1) },
	} {
		c := content(planted.Spec{Shape: tensor.Shape{4, 4, 4}, Rank: 1}, 10)
		spoil(&c)
		if err := Write(io.Discard, c); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestPercent(t *testing.T) {
	for ratio, want := range map[float64]string{0: "0", 3.14e-15: "3.1e-15", 2e-7: "2e-7", 0.00052: "0.052%", 0.0999: "10%", 1.5: "150%", 1e9: "1e9"} {
		if got := Percent(ratio); got != want {
			t.Errorf("Percent(%v) = %q, want %q", ratio, got, want)
		}
	}
}
