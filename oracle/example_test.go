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
