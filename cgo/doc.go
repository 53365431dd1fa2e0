// Package cgo links OpenBLAS and LAPACKE and controls their threads. It holds
// the module's only C.
//
// Importing it makes the packages of gonum.org/v1/netlib link, and sets
// OpenBLAS to one thread for the whole process, whatever OPENBLAS_NUM_THREADS
// says. A threaded OpenBLAS sums in an order that depends on its thread count,
// and slows down badly when several goroutines call it. Parallel work is
// therefore split in Go, and each piece goes through [Run]. Under ulimit -d or
// -v it maps a work buffer of 128 MiB for each caller at once, and admits fewer
// callers if they would take over a quarter of the limit.
//
// The libraries are looked for where these packages put them:
//
//	apt-get install libopenblas-dev liblapacke-dev
//	dnf install openblas-devel lapack-devel
//	brew install openblas
//
// For any other place, set CGO_CFLAGS=-I… and CGO_LDFLAGS=-L…. With the build
// tag gonum, or with CGO_ENABLED=0, nothing is linked.
package cgo
