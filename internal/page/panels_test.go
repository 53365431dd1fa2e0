package page

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot/vg"

	"github.com/tensordeli/tensordeli/internal/components"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// section returns the part of a page under a heading.
func section(t *testing.T, page, heading string) string {
	t.Helper()
	_, rest, found := strings.Cut(page, "<h2>"+heading+"</h2>")
	if !found {
		t.Fatalf("the page has no section %q", heading)
	}
	part, _, _ := strings.Cut(rest, "<h2>")
	return part
}

func labels(count int, label func(i int) string) (all []string) {
	for i := range count {
		all = append(all, label(i))
	}
	return all
}

func name(i int) string { return fmt.Sprintf("site %c%c", 'a'+i/26, 'a'+i%26) }

func TestOnlyOrderedModesHaveLines(t *testing.T) {
	const side = 20
	rough := planted.New(planted.Spec{Shape: tensor.Shape{side, side}, Rank: 1}).CP
	smooth := tensor.CP{Weights: []float64{1}, Factors: []*mat.Dense{mat.NewDense(side, 1, floats.Span(make([]float64, side), 1, 2))}}
	for _, c := range []struct {
		cp      tensor.CP
		label   func(int) string
		ordered bool
	}{
		{rough, name, false},
		{smooth, name, false},
		{rough, strconv.Itoa, false},
		{rough, func(i int) string { return strconv.Itoa(1000 + i*i) }, false},
		{rough, func(i int) string { return strconv.Itoa(2020 - i) }, true},
		{smooth, func(i int) string { return fmt.Sprintf("%d Q%d", 2000+i/4, i%4+1) }, true},
	} {
		axis := newModeAxis(&tensor.Model{CP: c.cp, Modes: []tensor.Mode{{Labels: labels(side, c.label)}, {}}}, 0)
		if width, _ := curveStyle(axis, 200); (width > 0) != c.ordered {
			t.Errorf("labels like %q have a line of width %v", c.label(3), width)
		}
	}
}

func TestEveryNameIsShownOrElseThePeak(t *testing.T) {
	for side, want := range map[int]int{50: 50, 300: 1} {
		c := content(planted.Spec{Shape: tensor.Shape{side, 4, 4}, Rank: 1}, 0)
		c.Model.Factors[0].Set(37, 0, 5)
		c.Model.Modes = []tensor.Mode{{Labels: labels(side, name)}, {}, {}}
		if factors := section(t, render(t, c), "Factors"); strings.Count(factors, ">site ") != want || !strings.Contains(factors, name(37)) {
			t.Errorf("of %d names, %d are shown", side, strings.Count(factors, ">site "))
		}
	}
}

func TestTicksKeepApart(t *testing.T) {
	for _, ends := range [][2]float64{{1970, 1976}, {-150000, 150000}, {1.00001e-7, 1.00007e-7}} {
		const length = 110
		a := &newPlot("", "").X
		a.Min, a.Max = ends[0], ends[1]
		fitTicks(a, length)
		ticks := a.Tick.Marker.Ticks(a.Min, a.Max)
		for i, right := range ticks[1:] {
			apart := vg.Length(a.Norm(right.Value)-a.Norm(ticks[i].Value)) * length
			if 2*apart <= a.Tick.Label.Width(right.Label)+a.Tick.Label.Width(ticks[i].Label) {
				t.Errorf("%s overprints %s", right.Label, ticks[i].Label)
			}
		}
	}
}

func TestIndicesWithoutEntriesTakeNoRoom(t *testing.T) {
	m := content(planted.Spec{Shape: tensor.Shape{100, 4}, Rank: 1}, 0).Model
	m.Unseen, m.Report.SmoothModes = make([][]int, 2), []int{0}
	for i := range 70 {
		m.Unseen[0] = append(m.Unseen[0], 15+i)
	}
	axis := newModeAxis(m, 0)
	pixels, err := m.Predict(newFrame(axis, newModeAxis(m, 1), maxPixels).centres(Slice{Free, Free}))
	if err != nil || len(pixels) != 30*4 || floats.HasNaN(pixels) || axis.position(15)-axis.position(14) != 1 {
		t.Errorf("there are %d pixels, and a step of %v over the stretch; %v", len(pixels), axis.position(15)-axis.position(14), err)
	}
}

func TestOddSamplesAndOutliersAreNamed(t *testing.T) {
	c := content(planted.Spec{Shape: tensor.Shape{30, 12, 12}, Rank: 2}, 2000)
	c.Model.Modes = []tensor.Mode{{Labels: labels(30, name)}, {}, {}}
	sigma := 1e-3 * floats.Norm(c.Data.Values, math.Inf(1))
	c.Model.Variance = &tensor.Variance{Noise: [][]float64{slices.Repeat([]float64{sigma}, 30), nil, nil}}
	c.Data.Values[9] += 40 * sigma
	c.Data.Values[500] += 3 * sigma
	odd, page := name(int(c.Data.Cells.At(9)[0])), render(t, c)
	if outliers := section(t, page, "Outliers"); strings.Count(outliers, "<td>site") != 1 || !strings.Contains(outliers, odd) || !strings.Contains(outliers, "<td>40</td>") {
		t.Errorf("the outliers are %s", outliers)
	}
	for heading, want := range map[string]string{
		"Leverage and residual": odd, "Fit": "two standard deviations", "Slices": "<h4>Standard deviation</h4>", "Components": "<h4>component 1</h4>",
	} {
		if !strings.Contains(section(t, page, heading), want) {
			t.Errorf("%s lacks %q", heading, want)
		}
	}
}

func TestMixedUnitsGetAScaleEach(t *testing.T) {
	c := content(planted.Spec{Shape: tensor.Shape{9, 8, 3}, Rank: 2}, 0)
	floats.Scale(1e6, c.Model.Factors[2].RawRowView(1))
	c.Model.Variance = &tensor.Variance{Power: 1, Floor: 0.5, Draws: [][]*mat.Dense{c.Model.Factors}}
	d := &drawing{Content: c, axes: []*modeAxis{newModeAxis(c.Model, 0), newModeAxis(c.Model, 1), newModeAxis(c.Model, 2)}}
	if note := d.evenUnits(); !strings.Contains(note, "mode 2") {
		t.Fatalf("the note is %q", note)
	}
	cells, squares := planted.Cells(c.Model.Shape(), 216, 1), make([]float64, 3)
	before, _ := c.Model.Predict(cells)
	after, _ := d.Model.Predict(cells)
	stdBefore, _ := c.Model.Std(cells)
	stdAfter, _ := d.Model.Std(cells)
	for i, v := range after {
		if squares[cells.At(i)[2]] += v * v / 72; math.Abs(stdAfter[i]/v*before[i]/stdBefore[i]-1) > 1e-9 {
			t.Fatalf("the standard deviation of cell %v is not scaled as its value is", cells.At(i))
		}
	}
	if !floats.EqualApprox(squares, []float64{1, 1, 1}, 1e-9) {
		t.Errorf("the mean squares are %v", squares)
	}
}

func TestRankCurveBeginsAtOne(t *testing.T) {
	// Orthogonal components of weights 4, 2 and 1 leave √(5/21) and √(1/21).
	eye := mat.DenseCopyOf(mat.NewDiagDense(3, []float64{1, 1, 1}))
	m := &tensor.Model{CP: tensor.CP{Weights: []float64{4, 2, 1}, Factors: []*mat.Dense{eye, eye, eye}}}
	points := (&drawing{Content: Content{Model: m}, plain: m}).lowRanks(nil, 0)
	if len(points) != 2 || points[0].X != 1 || math.Abs(points[0].Y-math.Sqrt(5.0/21)) > 0.02 || math.Abs(points[1].Y-math.Sqrt(1.0/21)) > 0.02 {
		t.Errorf("the low ranks have %v", points)
	}
}

func TestRanksHaveATableAndPlots(t *testing.T) {
	c := content(planted.Spec{Shape: tensor.Shape{5, 5, 5}, Rank: 2}, 0)
	c.Suggestion, c.Ranks = "Take two.", []components.Rank{
		{Rank: 2, Explained: 0.99, HoldoutError: new(0.1), CoreConsistency: new(99.5), SplitHalf: new(0.987), Real: true},
		{Rank: 3, CoreConsistency: new(-1e9), Faults: []string{"core", "starts"}},
	}
	ranks := section(t, render(t, c), "How many components")
	for _, want := range []string{"Take two.", `class="marked"><td>2</td><td>99.000%`, "0.987", "below 0", "core, starts", "<h4>Split-half congruence</h4>"} {
		if !strings.Contains(ranks, want) {
			t.Errorf("the ranks lack %q", want)
		}
	}
}

func TestAWildMeasurementIsPinnedToTheEdge(t *testing.T) {
	c := content(planted.Spec{Shape: tensor.Shape{8, 8, 8}, Rank: 2}, 300)
	if strings.Contains(render(t, c), "beyond the edge") {
		t.Error("exact data has points beyond the edge")
	}
	c.Data.Values[5] = 7e6
	if fit := section(t, render(t, c), "Fit"); !strings.Contains(fit, "beyond the edge") || strings.Contains(fit, "e6<") {
		t.Error("one measurement stretches the axis")
	}
}
