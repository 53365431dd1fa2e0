package memory

import "golang.org/x/sys/unix"

func bounds(mapped float64) []bound {
	size, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return nil
	}
	return []bound{{"this machine", float64(size), mapped, false}}
}
