package main

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/tensor"
)

// checkDriverOracle refuses what --oracle - cannot do.
func checkDriverOracle(cmd *cobra.Command) error {
	if driverOf(cmd.Context()) == nil {
		return usagef("--oracle - leaves the values to the program that drives deli; add --driven, or give a command")
	}
	return refuse(cmd, "applies only to a shell command as --oracle", "workers", "timeout", "retries", "keep-going", "slurm")
}

// Read makes the driver the oracle. It answers an event of cells with one line of their values.
func (d *driver) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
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
		values, err := parseAnswer(line, cells)
		if err != nil {
			return err
		}
		return putFinite(cells, values, put)
	}
}

// putFinite fails on an infinite value, but only once it has put the others, which were paid for.
func putFinite(cells tensor.Cells, values []float64, put func(int, []float64) error) (fault error) {
	for start, end := 0, 0; end <= len(values); end++ {
		if end < len(values) && !math.IsInf(values[end], 0) {
			continue
		}
		if end > start {
			if err := put(start, values[start:end]); err != nil {
				return err
			}
		}
		if start = end + 1; end < len(values) && fault == nil {
			fault = fmt.Errorf("the oracle gave %v for cell %v; give nan for a cell that cannot be had", values[end], cells.At(end))
		}
	}
	return fault
}

func parseAnswer(line string, cells tensor.Cells) ([]float64, error) {
	words := strings.Fields(line)
	if len(words) != cells.Len() {
		return nil, fmt.Errorf("the oracle gave %d values for %d cells; give one for each, and nan for a cell that cannot be had", len(words), cells.Len())
	}
	values := make([]float64, len(words))
	for c, word := range words {
		v, err := strconv.ParseFloat(word, 64)
		if err != nil {
			return nil, fmt.Errorf("the oracle gave %.80q for cell %v; give a number, or nan for a cell that cannot be had", word, cells.At(c))
		}
		values[c] = v
	}
	return values, nil
}
