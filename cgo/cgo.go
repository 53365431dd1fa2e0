package cgo

// Config returns OpenBLAS's account of its version, build options and
// processor type, or "" in a build that does not link it.
func Config() string { return config }

// Run runs call, which may use OpenBLAS and LAPACKE, once a place is free:
// there is one for each core, up to 32, or just one in a serial build of OpenBLAS
// that does not report locks. Any number of goroutines may use Run
// at once, but call must not use it again, nor package blas, which does.
func Run(call func()) {
	if call != nil {
		run(call)
	}
}
