//go:build !amd64 || noasm

package rowkernels

// Without assembly, lanes is 0 and none of these is called.

func pack(_, _ *mode, _ *int32, _, _, _ int, _ *float32, _, _ *float64, _ *float32) bool {
	return false
}

func square(*float32, int, int, int, *float64, bool) {}

func mirror(*float64, int) {}

func addScaled(_, _, _ *float64, _ float64, _ int) {}
