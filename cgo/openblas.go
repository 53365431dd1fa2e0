//go:build cgo && !gonum

package cgo

// The flags are spelled out because pkg-config, where it or a library is
// missing, would stop the build before the remedy below is shown.

/*
#cgo darwin,arm64 CFLAGS: -I/opt/homebrew/opt/openblas/include
#cgo darwin,arm64 LDFLAGS: -L/opt/homebrew/opt/openblas/lib
#cgo darwin,amd64 CFLAGS: -I/usr/local/opt/openblas/include
#cgo darwin,amd64 LDFLAGS: -L/usr/local/opt/openblas/lib
#cgo linux LDFLAGS: -llapacke
#cgo LDFLAGS: -lopenblas

#if !(__has_include(<openblas_config.h>) || __has_include(<openblas/openblas_config.h>)) || \
	!(__has_include(<lapacke.h>) || __has_include(<lapacke/lapacke.h>) || __has_include(<openblas/lapacke.h>))
#error "OpenBLAS or LAPACKE is not installed. Build in pure Go with -tags gonum, or install them: make deps (apt-get install libopenblas-dev liblapacke-dev; dnf install openblas-devel lapack-devel; brew install openblas)"
#endif

void openblas_set_num_threads(int);
int openblas_get_parallel(void);
char *openblas_get_config(void);

#ifdef __linux__
void *blas_memory_alloc(int) __attribute__((weak));
void blas_memory_free(void *) __attribute__((weak));

// map_buffers has OpenBLAS map so many work buffers, which it then keeps.
static void map_buffers(int count) {
	if (count > 0 && blas_memory_alloc && blas_memory_free) {
		void *buffer = blas_memory_alloc(0);
		map_buffers(count - 1);
		blas_memory_free(buffer);
	}
}
#else
static void map_buffers(int count) {}
#endif
*/
import "C"

import (
	"math"
	"runtime"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/memory"
)

// The ways in which OpenBLAS can be built, as openblas_get_parallel has them.
const (
	sequential = 0
	openMP     = 2
)

// maxCallers stays under the 50 work buffers that every build of OpenBLAS
// has. It crashes when it runs out of them.
const maxCallers = 32

var (
	threading = C.openblas_get_parallel()
	callers   = make(chan struct{}, withBuffers(callerLimit(threading == sequential, config, runtime.NumCPU())))
	config    = C.GoString(C.openblas_get_config())
)

func init() { C.openblas_set_num_threads(1) }

// callerLimit lets one caller at a time into a serial build, unless it has locks
// around its buffers. Fedora's has, and Debian's has not. OpenBLAS says so from 0.3.28 on.
func callerLimit(serial bool, config string, cores int) int {
	if serial && !slices.Contains(strings.Fields(config), "USE_LOCKING") {
		return 1
	}
	return min(cores, maxCallers)
}

// withBuffers returns how many of so many callers can have a work buffer. Where
// a limit such as ulimit -v denies it one, OpenBLAS tries again for ever. So
// under such a limit they are mapped now, before Go's heap takes the room.
func withBuffers(callers int) int {
	const (
		bufferBytes = 129 << 20 // on x86-64, where they are largest
		share       = 0.25      // of the room, beyond the first buffer
	)
	room := memory.Mappable()
	if math.IsInf(room, 1) {
		return callers
	}
	callers = int(max(1, min(float64(callers), share*room/bufferBytes)))
	if room > bufferBytes {
		C.map_buffers(C.int(callers))
	}
	return callers
}

func run(call func()) {
	callers <- struct{}{}
	defer func() { <-callers }()
	if threading == openMP { // which keeps a count for each system thread
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		C.openblas_set_num_threads(1)
	}
	call()
}
