package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/internal/answer"
	"github.com/tensordeli/tensordeli/tensor"
)

// checkDriverOracle refuses what --oracle - cannot do.
func checkDriverOracle(cmd *cobra.Command) error {
	if driverOf(cmd.Context()) == nil {
		return usagef("--oracle - leaves the values to the program that drives deli; add --driven, or give a command")
	}
	return refuse(cmd, "applies only to a shell command as --oracle", "workers", "timeout", "retries", "keep-going", "slurm")
}

// A driverOracle answers an event of cells with one line of their values.
type driverOracle struct {
	*driver
	missing []string
	warn    func(tensor.Notice)
}

func (d driverOracle) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
	if cells.Len() == 0 {
		return nil
	}
	rows := make([][]int32, cells.Len())
	for c := range rows {
		rows[c] = cells.At(c)
	}
	d.tell(event{Cells: rows})
	select {
	case <-ctx.Done():
		return ctx.Err()
	case line := <-d.answers:
		values, err := d.parse(line, cells)
		if err != nil {
			return err
		}
		return put(0, values)
	}
}

func (d driverOracle) parse(line string, cells tensor.Cells) ([]float64, error) {
	words := strings.Fields(line)
	if len(words) != cells.Len() {
		return nil, fmt.Errorf("the oracle gave %d values for %d cells; give one for each, and nan for a cell that cannot be had", len(words), cells.Len())
	}
	values := make([]float64, len(words))
	for c, word := range words {
		var kind answer.Kind
		switch values[c], kind = answer.Read(word, d.missing); kind {
		case answer.Overflow:
			d.warn(answer.Failed(word))
		case answer.Word, answer.Garbled:
			return nil, fmt.Errorf("the oracle gave %.80q for cell %v; give a number, or nan for a cell that cannot be had", word, cells.At(c))
		case answer.Number, answer.Gap:
		}
	}
	return values, nil
}
