package memory

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

var globalMemoryStatus = windows.NewLazySystemDLL("kernel32.dll").NewProc("GlobalMemoryStatusEx")

func bounds(mapped float64) []bound {
	var status struct { // MEMORYSTATUSEX
		length, _   uint32
		_, _        uint64
		commitLimit uint64 // memory and page files, or a job's limit
		_           [4]uint64
	}
	status.length = uint32(unsafe.Sizeof(status))
	if ok, _, _ := globalMemoryStatus.Call(uintptr(unsafe.Pointer(&status))); ok == 0 {
		return nil
	}
	return []bound{{"this machine", float64(status.commitLimit), mapped, false}}
}
