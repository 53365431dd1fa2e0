package fit

import (
	"testing"

	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// The entry (0, 0, 0) is an outlier. A spare component meets it exactly, and is
// 30 times as large at the gap (1, 0, 0), which the entries would never show.
func TestARunawayComponentIsNotKept(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{15, 15, 15}, Rank: 2, Noise: 0.05})
	e := truth.Entries(planted.Cells(truth.Shape(), 1500, 1))
	e = e.Select(func(c int) bool { return e.Cells.At(c)[1]+e.Cells.At(c)[2] > 0 })
	origin := tensor.Cells{Order: 3, Index: []int32{0, 0, 0}}
	e.Cells.Index, e.Values = append(e.Cells.Index, origin.Index...), append(e.Values, truth.Clean(origin)[0])
	p := als.New(e, nil, 0, nil)
	e.Values[e.Len()-1] += 0.5 * p.Scale
	p.Use(nil)

	spike := als.NewFactors(e.Shape, 1)
	for _, m := range spike.Modes {
		m.Set(0, 0, 1)
	}
	spike.Modes[0].Set(0, 0, 0.5)
	spike.Modes[0].Set(1, 0, 15)
	f := p.Import(&truth.CP).Join(spike)
	if d := truth.Distance(p.Export(f)); d < 0.1 {
		t.Fatalf("the spike adds an error of only %g", d)
	}
	kept, err := grounded(p, f, 0.05*0.05)
	if err != nil || len(kept) != 2 || truth.Distance(p.Export(f.Select(kept))) > 1e-12 {
		t.Errorf("kept %v, %v", kept, err)
	}
	// Beside a residual this small, the component is one that the entries need.
	if kept, err := grounded(p, f, 1e-10); err != nil || len(kept) != 3 {
		t.Errorf("with no noise, kept %v, %v", kept, err)
	}
}
