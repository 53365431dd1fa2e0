package oracle

import (
	"context"
	"errors"
	"fmt"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
)

type putFunc = func(start int, values []float64) error

// checkRead refuses arguments of Read that no oracle can work with.
func checkRead(ctx context.Context, cells tensor.Cells, put putFunc) error {
	switch {
	case put == nil:
		return errors.New("no function was given to put the values")
	case cells.Len()*cells.Order != len(cells.Index) || cells.Order > tensor.MaxOrder:
		return fmt.Errorf("%d indices are no whole number of cells of order %d, or that is over the limit of %d modes", len(cells.Index), cells.Order, tensor.MaxOrder)
	}
	return given.Check("context", ctx)
}

// tell gives a warning to both listeners, either of which may be nil.
func tell(warn func(string), notify func(tensor.Notice), n tensor.Notice) {
	if warn != nil {
		warn(n.Text)
	}
	if notify != nil {
		notify(n)
	}
}
