package page

import (
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestTheSearchAndTheDistributionAreDrawn(t *testing.T) {
	const name = "<b>steel</b>"
	m := planted.Formula([]tensor.Mode{{Name: "<i>", Labels: []string{name, "brass"}}, planted.Range("load", 0, 200)}, planted.Product{planted.Line(2, 1), planted.Line(0, 1)})
	m.Report.Goal, m.Report.Trace, m.Report.Best = "min", []*float64{nil, new(7.0), new(7.0), new(3.5), new(3.5)}, &tensor.Run{Point: []any{name, 1.75}, Value: 3.5}
	html := render(t, Content{Model: m, Inputs: map[int]tensor.Input{0: {Law: tensor.Fixed}, 1: {Law: tensor.Uniform, A: 50, B: 100}}})
	for _, part := range []string{"least value that was measured is 3.5, at (&lt;i&gt; = ", "3.5, came at run 4 of 5", "&lt;b&gt;steel", "load is uniform(50, 100)", "mean of 150 ", "105 (5%), 150 (50%)"} {
		if !strings.Contains(html, part) {
			t.Errorf("%q is missing", part)
		}
	}
	if strings.Contains(html, name) {
		t.Error("a label became markup")
	}
	if html := render(t, Content{Model: m, Inputs: map[int]tensor.Input{0: {Law: tensor.Fixed}, 1: {Law: tensor.Fixed, A: 4}}}); !strings.Contains(html, "8 (1%)") {
		t.Error("a constant has no distribution")
	}
}

func TestAChanceNearOneKeepsItsDigits(t *testing.T) {
	for p, want := range map[float64]string{0: "0", 0.00523: "0.0052", 0.62: "0.62", 0.99948: "0.99948", 1: "1"} {
		if got := chance(p); got != want {
			t.Errorf("%v is printed as %s", p, got)
		}
	}
}
