//go:build !amd64 || noasm

package vector

import "unsafe"

// Without assembly, lanes is 0 and none of these is called.

func product(int, unsafe.Pointer, int, unsafe.Pointer, int, int, unsafe.Pointer, int, int, int, int, int) {
}

func decay(_, _, _, _ *float64, _ int, _ *point) {}

func decayMoments(_, _, _, _ *float64, _ int, _ *point, _ *float64) {}
