//go:build gridsonly

package main

import (
	"context"
	"errors"

	"github.com/tensordeli/tensordeli/bench/internal/workload/surrogate"
	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/tensor"
)

// This file is built inside a base that has only grids, such as the one that bench/peers times.
var errGridsOnly = errors.New("this commit has no continuous parameters")

func sampleRanges(context.Context, *surrogate.Function, *deli.SampleSettings) (*deli.Result, error) {
	return nil, errGridsOnly
}

func between(*tensor.Model, table) (predictor, error) { return nil, errGridsOnly }

// smoothed changes nothing, as such a base cannot be told which modes are smooth.
func smoothed(fit deli.Fit, _ []int) deli.Fit { return fit }
