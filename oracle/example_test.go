package oracle_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
)

// A journal makes the second run free. Pass the journal to deli.Sample as the
// oracle, and its Entries as the settings' Known.
func Example() {
	dir, err := os.MkdirTemp("", "oracle")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)

	solve := oracle.Func(func(_ context.Context, cell []int32) (float64, error) {
		fmt.Println("solving", cell)
		return float64(cell[0] * cell[1]), nil
	})
	patient := oracle.Parallel{Oracle: oracle.Retry{Oracle: solve, Retries: 2}, Batch: 100}
	settings := oracle.JournalSettings{Shape: tensor.Shape{10, 10}, Tag: "mesh 3"}

	ctx := context.Background()
	for range 2 {
		journal, err := oracle.OpenJournal(ctx, filepath.Join(dir, "run.journal"), patient, settings)
		if err != nil {
			panic(err)
		}
		values := make([]float64, 2)
		err = journal.Read(ctx, tensor.Cells{Order: 2, Index: []int32{2, 3, 4, 5}}, func(start int, run []float64) error {
			copy(values[start:], run)
			return nil
		})
		fmt.Println(values, err, journal.Close())
	}
	// Output:
	// solving [2 3]
	// solving [4 5]
	// [6 20] <nil> <nil>
	// [6 20] <nil> <nil>
}

// One solve gives a whole time series. Give deli.SampleSettings the same mode as
// its Series.
func ExampleSeriesFunc() {
	solver := oracle.SeriesFunc{
		Series: oracle.Series{Mode: 1, Length: 3},
		Solve: func(_ context.Context, point []int32) ([]float64, error) {
			fmt.Println("solving", point)
			start := float64(point[0])
			return []float64{start, start / 2, start / 4}, nil
		},
	}
	cells := tensor.Cells{Order: 2, Index: []int32{8, 0, 8, 1, 8, 2}}
	err := solver.Read(context.Background(), cells, func(_ int, values []float64) error {
		fmt.Println(values)
		return nil
	})
	fmt.Println(err)
	// Output:
	// solving [8]
	// [8 4 2]
	// <nil>
}
