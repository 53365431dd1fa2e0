package main

import (
	"fmt"
	"slices"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/bench/internal/workload"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/kernels"
)

// gramRate returns the Gflop/s of the Gram kernel on one row of a 1000³ tensor.
// It counts only the r(r+1) operations a cell of one triangle, and neither the
// gathered products nor the right-hand side, though both are in the time.
func gramRate(r *harness.Run, rank int, weighted bool) (float64, error) {
	const cells = 2000
	truth := workload.Cube{N: 1000, R: rank, D: 3}.Plant(1)
	e, calls := truth.Entries(planted.Cells(truth.Shape(), cells, 1)), harness.Size(r, 100, 1)
	truth.Factors[0] = nil
	gram, rhs := make([]float64, rank*rank), make([]float64, rank)
	roots := slices.Repeat([]float32{0.5, 2}, cells/2)
	seconds, err := r.Best(func() (err error) {
		for call := 0; call < calls && err == nil; call++ {
			if weighted {
				err = kernels.WeightedGram(gram, rhs, truth.Factors, e.Cells.Index, e.Values, roots)
			} else {
				err = kernels.Gram(gram, rhs, truth.Factors, e.Cells.Index, e.Values)
			}
		}
		return err
	})
	return float64(calls*cells*rank*(rank+1)) / seconds / 1e9, err
}

var gramRanks = [...]int{16, 32}

func gramRates(r *harness.Run) (rates [len(gramRanks)]float64, err error) {
	for i := 0; i < len(rates) && err == nil; i++ {
		rates[i], err = gramRate(r, gramRanks[i], false)
	}
	return rates, err
}

func measureNoasm(r *harness.Run) error {
	if kernels.Name() == "go" {
		return fmt.Errorf("%w: there are no vector kernels here", harness.ErrSkipped)
	}
	var portable [len(gramRanks)]float64
	if err := r.Child("gram", "noasm", &portable); err != nil {
		return err
	}
	vector, err := gramRates(r)
	if err != nil {
		return err
	}
	for i, rank := range gramRanks {
		r.AtLeast(fmt.Sprintf("Gram at r = %d: times faster than portable Go", rank), vector[i]/portable[i], 3)
	}
	return nil
}

func measureWeighted(r *harness.Run) error {
	for _, rank := range gramRanks {
		plain, err := gramRate(r, rank, false)
		if err != nil {
			return err
		}
		weighted, err := gramRate(r, rank, true)
		if err != nil {
			return err
		}
		what := fmt.Sprintf("WeightedGram at r = %d, %s", rank, kernels.Name())
		r.Note(what, "%.1f Gflop/s; Gram %.1f Gflop/s", weighted, plain)
		r.AtLeast(what+": share of Gram's rate", weighted/plain, 0.85)
	}
	return nil
}

func measureDgemm(r *harness.Run) error {
	theirs, library, err := dgemmRate(r, harness.Size(r, 1000, 50))
	if err != nil {
		return err
	}
	ours, err := gramRate(r, 32, false)
	if err != nil {
		return err
	}
	r.Note("Gram at r = 32", "%.1f Gflop/s; dgemm %.1f Gflop/s (%s)", ours, theirs, library)
	r.AtLeast("share of dgemm's rate", ours/theirs, 0.5)
	return nil
}
