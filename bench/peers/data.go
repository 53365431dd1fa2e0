package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/tensorio"
)

// readData reads a file of docs/data.md. Where that is absent, the row is skipped.
func readData(file string, o *tensorio.Options) (*tensorio.Data, error) {
	path := filepath.Join(cmp.Or(os.Getenv("DELI_DATA"), filepath.Join("..", "shared", "data")), file)
	if _, err := os.Stat(path); err != nil {
		return nil, fmt.Errorf("%w: set DELI_DATA to the folder of %s", harness.ErrSkipped, file)
	}
	return tensorio.Read(path, o)
}
