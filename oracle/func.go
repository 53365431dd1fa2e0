package oracle

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/tensor"
)

// Func measures one cell at a time. It returns NaN for a cell that cannot be
// had, as which an infinite value counts too. It must neither keep nor modify
// cell. A panic becomes the error of Read.
type Func func(ctx context.Context, cell []int32) (float64, error)

// Read calls f on each cell in turn and puts each value at once.
func (f Func) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
	if f == nil {
		return errors.New("no oracle was given")
	}
	if err := checkRead(ctx, cells, put); err != nil {
		return err
	}
	value := make([]float64, 1)
	for i := range cells.Len() {
		err := ctx.Err()
		if err != nil {
			return err
		}
		if value[0], err = f.call(ctx, cells.At(i)); err != nil {
			return fmt.Errorf("cell %v: %w", cells.At(i), err)
		}
		if math.IsInf(value[0], 0) {
			value[0] = math.NaN()
		}
		if err := put(i, value); err != nil {
			return err
		}
	}
	return nil
}

func (f Func) call(ctx context.Context, cell []int32) (_ float64, err error) {
	defer parallel.Recover(&err)
	return f(ctx, cell)
}
