package tensorio

import (
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/tabular"
)

// WritePlan writes cells to be measured as CSV with an empty last column.
// Where modes have labels, the rows hold those instead of indices; modes may be nil.
func WritePlan(path string, cells tensor.Cells, modes []tensor.Mode) error {
	return tabular.WritePlan(path, cells, modes)
}

// ReadPlan reads what [WritePlan] wrote, as it comes back from a spreadsheet:
// partly filled in, in any order, with any separator and decimal mark. A row
// with nan or NA is answered, with NaN; a row with an empty value is blank.
// Both results are sorted by cell.
func ReadPlan(path string, shape tensor.Shape, modes []tensor.Mode) (answered *tensor.Entries, blank tensor.Cells, err error) {
	frame := tensor.Entries{Shape: shape, Modes: modes}
	if err := frame.Validate(); err != nil {
		return nil, blank, inFile(path, err)
	}
	answered, err = withInput(path, func(in *input) (*tensor.Entries, error) {
		answered, blank, err = tabular.ReadPlan(in.File, frame)
		return answered, err
	})
	return answered, blank, err
}

// WriteSeriesPlan is [WritePlan] for the fibres of a mode that pass through some
// cells. Each has a row, with an empty column for each index of that mode.
func WriteSeriesPlan(path string, through tensor.Cells, shape tensor.Shape, modes []tensor.Mode, mode int) error {
	return tabular.WriteSeriesPlan(path, through, tensor.Entries{Shape: shape, Modes: modes}, mode)
}

// ReadSeriesPlan is [ReadPlan] for what [WriteSeriesPlan] wrote, and returns the
// answered entries. A row must be filled in whole, or not at all, or with a single
// nan, which stands for all of its values.
func ReadSeriesPlan(path string, shape tensor.Shape, modes []tensor.Mode, mode int) (*tensor.Entries, error) {
	return tabular.ReadSeriesPlan(path, tensor.Entries{Shape: shape, Modes: modes}, mode)
}
