package deli

import (
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// cellsPerSolve returns the number of cells that one unit of the budget buys.
func (s *SampleSettings) cellsPerSolve(shape tensor.Shape) int {
	if s.Series == nil {
		return 1
	}
	return shape[*s.Series]
}

func (s *SampleSettings) validateSeries(shape tensor.Shape) error {
	switch {
	case s.Outputs && (s.Series == nil || *s.Series != len(shape)-1):
		return notice.Settingf("with `Outputs`, one solve gives the whole last mode; set `Series` to %d", len(shape)-1)
	case s.Series == nil:
	case s.Paper != nil:
		return notice.Settingf("`Series` does not go with `Paper`, which asks for single cells; drop one of them")
	default:
		return checkModes("`Series`", shape, *s.Series)
	}
	return nil
}

// checkSeriesOf refuses an oracle whose solves the settings would waste.
func (s *SampleSettings) checkSeriesOf(o tensor.Oracle, shape tensor.Shape) error {
	var mode, length int
	if solver, ok := o.(interface{ Fibre() (mode, length int) }); ok && given.Check("oracle", o) == nil {
		mode, length = solver.Fibre()
	}
	switch {
	case mode == 0 && length == 0:
	case s.Series == nil || *s.Series != mode:
		return notice.Settingf("the oracle gives a whole fibre of mode %d for each solve; set `Series` to that mode", mode)
	case length != shape[mode]:
		return notice.Settingf("the oracle's `Series` has length %d, but mode %d has %d indices; make them the same", length, mode, shape[mode])
	}
	return nil
}
