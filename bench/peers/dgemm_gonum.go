//go:build !cgo || gonum

package main

import "github.com/tensordeli/tensordeli/bench/internal/harness"

func dgemmRate(*harness.Run, int) (rate float64, library string, err error) {
	return 0, "", errNotNative
}
