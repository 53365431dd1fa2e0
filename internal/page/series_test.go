package page

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/testkit/models"
	"github.com/tensordeli/tensordeli/tensor"
)

func stamps(name, layout string, step time.Duration, count int) tensor.Mode {
	mode := tensor.Mode{Name: name}
	for i := range count {
		mode.Labels = append(mode.Labels, time.Date(2024, 1, 30, 0, 0, 0, 0, time.UTC).Add(time.Duration(i)*step).Format(layout))
	}
	return mode
}

func numbered(name, prefix string, first, count int) tensor.Mode {
	mode := tensor.Mode{Name: name}
	for i := range count {
		mode.Labels = append(mode.Labels, prefix+strconv.Itoa(first+i))
	}
	return mode
}

// measurements returns a table of waves along the first mode, and its entries. Fibre n of N along that mode has one gap,
// which starts in the middle and takes n/N of a quarter of it.
func measurements(smooth []int, modes ...tensor.Mode) Content {
	m := &tensor.Model{CP: tensor.CP{Weights: []float64{1}}, Modes: modes, Report: tensor.Report{SmoothModes: smooth}}
	for _, mode := range modes {
		m.Factors = append(m.Factors, mat.NewDense(len(mode.Labels), 1, slices.Repeat([]float64{1}, len(mode.Labels))))
	}
	shape := m.Shape()
	table, e := &local.Table{Shape: shape}, &tensor.Entries{Shape: shape}
	e.Cells, _ = models.Cells(&tensor.Model{CP: m.CP, Modes: make([]tensor.Mode, len(modes))})
	fibres := e.Cells.Len() / shape[0]
	for at := range e.Cells.Len() {
		i, n := at/fibres, at%fibres
		value, std := 3+math.Sin(float64(i)/4+float64(n)), 0.1
		if e.Values = append(e.Values, value+0.1*math.Cos(float64(at*at))); i >= shape[0]/2 && 4*(i-shape[0]/2)*fibres < n*shape[0] {
			e.Values[at], std = math.NaN(), 0.4
		}
		table.Values, table.Stds = append(table.Values, value), append(table.Stds, std)
	}
	m.Local = &tensor.Local{Table: table}
	return Content{Model: m, Data: e}
}

// inOrder checks that a page has these parts, one after another.
func inOrder(t *testing.T, page string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		var found bool
		if _, page, found = strings.Cut(page, part); !found {
			t.Fatalf("the page lacks %q, or has it too early", part)
		}
	}
}

func TestSensorsOpenWithTheirSeries(t *testing.T) {
	c := measurements([]int{0}, stamps("<time>", "200601021504", time.Hour, 2400), numbered("site", "s", 0, 20))
	page := render(t, c)
	inOrder(t, page, "<h2>Series along &lt;time&gt;", "Typical", "site = s8<", "At its longest gap", "The worst", "among all 20 series",
		"site = s19<", ">4 Mar<", "From 202403172200.", "site = s18<", "site = s17<", "<h2>Fit")
	if strings.Contains(page, "<time>") || len(page) > 1<<20 {
		t.Errorf("the page has a name as markup, or %d bytes", len(page))
	}
	c.Model.Report.SmoothModes = []int{0, 1}
	if page = render(t, c); strings.Contains(page, "Sobol") {
		t.Error("series that are smooth in every mode have Sobol indices")
	}
	inOrder(t, page, "<h2>Series along", "<h2>The field")
	c.Data = nil
	inOrder(t, render(t, c), "Give deli report the data too", "The worst", "site = s19<", "At its end")
	c.Model.Local, c.Model.Report.SmoothModes = nil, nil
	inOrder(t, render(t, c), "<h2>Series along", "<h2>Factors")
}

func TestAPanelShowsEachVariable(t *testing.T) {
	c := measurements([]int{0}, numbered("year", "", 1990, 30), numbered("country", "c", 0, 10), tensor.Mode{Name: "variable", Labels: []string{"gdp", "<rate>"}})
	c.Model.Report.Variables = []tensor.Variable{{Label: "gdp", RMSE: new(600.0), R2: new(0.99)}, {Label: "<rate>", RMSE: new(0.5), R2: new(0.25)}}
	c.Model.Factors[2].Set(0, 0, 1e4)
	c.Model.Bounds, c.Model.Limits = []tensor.Bound{{Low: 2.5, High: math.Inf(1)}}, []tensor.Limit{{Cell: []int32{15, 9, 0}, Value: 5, Above: true}}
	inOrder(t, render(t, c), "Typical", "variable = gdp", ">2000<", "variable = &lt;rate&gt;", "The worst", "country = c9",
		"<td>&lt;rate&gt;</td><td>0.5</td><td>0.25</td>", "<td>gdp</td><td>600</td><td>0.99</td>", "differ in size")

	before, err := c.Model.Predict(c.Data.Cells)
	after, evenErr := divided(c.Model, 2, []float64{8, 2}).Predict(c.Data.Cells)
	if err != nil || evenErr != nil {
		t.Fatal(err, evenErr)
	}
	for at, v := range before {
		if math.Abs(after[at]*[]float64{8, 2}[at%2]-v) > 1e-12 {
			t.Fatalf("cell %d has %v in even units, for %v", at, after[at], v)
		}
	}
}

func TestAFieldOpensWithASlice(t *testing.T) {
	c := measurements([]int{0, 1}, numbered("x", "", 0, 40), numbered("y", "", 0, 30))
	c.Model.Domain = &tensor.Mask{Shape: tensor.Shape{1, 30}, Marks: append(slices.Repeat([]bool{true}, 29), false)}
	inOrder(t, render(t, c), "<h2>The field", "<h4>Entries", "<h4>Filled", "<h2>Series along x", "The worst", "y = 28<")
}

func TestATableIsNotTestedOnTheEntriesThatItHolds(t *testing.T) {
	c := measurements([]int{0}, numbered("x", "", 0, 40), numbered("y", "", 0, 3))
	for _, miss := range []float64{0, 0.1} {
		c.DataError = &miss
		page := render(t, c)
		for _, part := range []string{"Predicted against measured", "<h4>Residual", "<dt>Error on"} {
			if strings.Contains(page, part) != (miss > 0) {
				t.Errorf("with an error of %v, the page is wrong about %q", miss, part)
			}
		}
	}
}

func TestOddSeriesCanBeDrawn(t *testing.T) {
	for _, modes := range [][]tensor.Mode{
		{stamps("t", "15:04:05.000", time.Millisecond, 400), numbered("", "", 0, 1)},
		{stamps("t", "2 Jan", 24*time.Hour, 200), numbered("", "", 0, 2)},
		{numbered("week", "W", 1, 500), numbered("", "", 0, 2)},
		{stamps("t", time.RFC3339, time.Hour, 8), numbered("", "", 0, 70), numbered("", "", 0, 70)},
	} {
		c := measurements([]int{0}, modes...)
		c.Model.Unseen = [][]int{nil, {0}}
		render(t, c)
		c.Model.Unseen = nil
		inOrder(t, render(t, c), "<h2>Series along", "<svg", "<h2>Fit")
	}
}

func TestCalendarTicks(t *testing.T) {
	for want, labels := range map[string][]string{
		"18:00,1 Mar,06:00":                   {"2024-02-29T13:10+02:00", "2024-03-01T09:00+02:00"},
		"5 Feb,12 Feb,19 Feb,26 Feb":          {"2024-02-01", "2024-02-28"},
		"Oct 2023,Jan 2024,Apr 2024,Jul 2024": {"2023-09", "2024-08"},
		"1950,1960,1970":                      {"1949 Q1", "1975 Q4"},
		"00:00,06:00,12:00,18:00":             {"0:00", "23:00"},
	} {
		c := newCalendar(tensor.Mode{Labels: labels}, []int32{0, 1})
		var got []string
		for _, tick := range c.ticks(c.times[0], c.times[1], 200) {
			got = append(got, tick.Label)
		}
		if strings.Join(got, ",") != want {
			t.Errorf("%v has the ticks %v", labels, got)
		}
	}
}
