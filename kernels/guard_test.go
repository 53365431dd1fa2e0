//go:build linux || darwin

package kernels

import (
	"os"
	"runtime/debug"
	"slices"
	"syscall"
	"testing"
	"unsafe"
)

// guarded returns n elements that start or end at a page that faults when touched.
func guarded[T any](t *testing.T, n int, atEnd bool) []T {
	page, size := os.Getpagesize(), n*int(unsafe.Sizeof(*new(T)))
	inner := (size/page + 1) * page
	memory, err := syscall.Mmap(-1, 0, inner+2*page, syscall.PROT_NONE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	must(t, err)
	t.Cleanup(func() { must(t, syscall.Munmap(memory)) })
	must(t, syscall.Mprotect(memory[page:page+inner], syscall.PROT_READ|syscall.PROT_WRITE))
	start := page
	if atEnd {
		start += inner - size
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&memory[start])), n)
}

func TestNoAccessOutsideTheSlices(t *testing.T) {
	atLevels(t, func(t *testing.T) {
		defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
		for rank := 1; rank <= 41; rank++ {
			for _, atEnd := range []bool{false, true} {
				numbers := func(n int) []float64 { return guarded[float64](t, n, atEnd) }
				p := newProblem(rank, 3+rank%3%2, 2, []int{1, 6, 7, 8, 97}[rank%5], rank%7 == 0, numbers)
				p.index = append(guarded[int32](t, len(p.index), atEnd)[:0], p.index...)
				p.roots = append(guarded[float32](t, p.cells, atEnd)[:0], slices.Repeat([]float32{0.75}, p.cells)...)
				for _, op := range operations {
					got, err := op.run(p)
					must(t, err)
					requireClose(t, op.name, got, op.want(p))
				}
				g := definite(rank, 2, 1, 1)
				factor, x := solved(t, g, times(g, ramp(rank)), numbers)
				requireClose(t, "Solve", x, ramp(rank))
				requireInverse(t, g, factor, numbers(len(g)), rank)
			}
		}
	})
}
