//go:build !linux && !darwin && !windows

package memory

func bounds(float64) []bound { return nil }
