package tensorio

import (
	"io"

	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/tabular"
)

// WriteOutliers saves the entries that a fit set aside as a table, with tabs if
// path ends in .tsv and commas otherwise. Under a header, each row has the
// model's label or index in each mode, the entry's value and the model's. Nil
// outliers give the header alone. They may have other numbers for labels than the model.
func WriteOutliers(path string, outliers *tensor.Entries, m *tensor.Model) error {
	if err := m.Validate(); err != nil {
		return inFile(path, err)
	}
	if outliers == nil {
		outliers = &tensor.Entries{Shape: m.Shape(), Cells: tensor.Cells{Order: len(m.Factors)}}
	}
	if err := outliers.Validate(); err != nil {
		return inFile(path, err)
	}
	m, err := runs.Meet(m, outliers)
	if err != nil {
		return inFile(path, err)
	}
	fitted, err := m.Predict(outliers.Cells)
	if err != nil {
		return inFile(path, err)
	}
	return WriteFile(path, func(w io.Writer) error {
		r := tabular.NewRows(w, path)
		err := r.Header(m.Modes, len(m.Factors), "", "model")
		for c := 0; c < len(fitted) && err == nil; c++ {
			err = r.Entry(outliers.Cells.At(c), outliers.Values[c], fitted[c])
		}
		return err
	})
}
