package tensor

import (
	"fmt"

	"github.com/tensordeli/tensordeli/internal/base/local"
)

// table returns that of the local term, or nil.
func (m *Model) table() *local.Table {
	if m.Local == nil {
		return nil
	}
	return m.Local.Table
}

// validateTable checks the numbers of a table that fits, if there is one.
func (m *Model) validateTable() error {
	t := m.table()
	if t == nil {
		return nil
	}
	cell := make([]int32, len(t.Shape))
	for at, value := range t.Values {
		if std := t.Stds[at]; (!finite([]float64{value, std}) || std < 0) && m.seen(cell) && m.Domain.Has(cell) {
			return fmt.Errorf("the table has %v ± %v at cell %v; both must be finite, and the deviation at least 0", value, std, cell)
		}
		Shape(t.Shape).next(cell)
	}
	return nil
}
