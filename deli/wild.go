package deli

import (
	"fmt"
	"math"

	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// rejectWild makes an approximate outcome undetermined, and reports that, if its
// model is far larger over the whole tensor than the entries are. It is then
// huge at a few cells, which even uniform held-out cells will miss. cp is the
// model in normal form, or nil.
//
// Entries that were chosen may be far from typical in size. Unless typical is
// set, a model that fits well is therefore held only to the largest of them.
func rejectWild(out *verdict.Outcome, cp *tensor.CP, e *tensor.Entries, typical bool) bool {
	const poor, overPoor, overTypical, overLargest = 0.3, 2, 10, 2
	if cp == nil || out.Evidence.Status != tensor.Approximate {
		return false
	}
	size, err := typicalValue(cp.Weights, cp.Factors)
	if err != nil {
		return false // finish reports a model that overflows
	}
	size *= math.Sqrt(e.Shape.Size() / verdict.SeenShape(verdict.Counts(e)).Size())
	var known, squares, largest float64
	for _, v := range e.Values {
		if v /= size; !math.IsNaN(v) {
			known, squares, largest = known+1, squares+v*v, max(largest, math.Abs(v))
		}
	}
	growth := math.Sqrt(known / squares)
	if overLargest*largest >= 1 && (!typical || growth <= overTypical) && (out.Evidence.Error <= poor || growth <= overPoor) {
		return false
	}
	out.Warnings = append(out.Warnings, fmt.Sprintf("The model is %.2g times as large over the whole tensor as the entries are, "+
		"so it is likely to be wild at some gaps; give a larger --ridge or a lower --rank.", growth))
	out.Raise(1)
	out.Evidence.Status = tensor.Undetermined
	return true
}
