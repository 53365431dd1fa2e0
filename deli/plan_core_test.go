package deli_test

import (
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// noticeOf returns the text of a model's notice with that code, or "".
func noticeOf(m *tensor.Model, code string) string {
	if at := slices.IndexFunc(m.Report.Notices, func(n tensor.Notice) bool { return n.Code == code }); at >= 0 {
		return m.Report.Notices[at].Text
	}
	return ""
}

// The corners of seven modes are a fuller block than the core, wherever new numbers move them.
func TestCornersBesideAPlanAreNotTakenForItsCore(t *testing.T) {
	shape := slices.Repeat(tensor.Shape{12}, 7)
	cells, err := deli.Plan(shape, &deli.PlanSettings{Rank: 2})
	if err != nil {
		t.Fatal(err)
	}
	listed := cellkey.Set(cells)
	for corner := range 1 << len(shape) {
		cell := make([]int32, len(shape))
		for k := range cell {
			cell[k] = int32(corner >> k & 1 * 11)
		}
		if !listed[cellkey.Of(cell)] {
			cells.Index = append(cells.Index, cell...)
		}
	}
	for range 2 {
		truth := planted.New(planted.Spec{Shape: shape, Rank: 2})
		if m := completedPlan(t, truth.Entries(cells)); m.Report.Status != tensor.Exact || truth.Distance(&m.CP) > 1e-8 {
			t.Errorf("%s, with error %.2g", m.Report.Status, truth.Distance(&m.CP))
		}
		for at, i := range cells.Index {
			cells.Index[at] = (i + 5) % 12
		}
	}
}
