//go:build !cgo || gonum

package blas

const backendName = "gonum"

var preferred backend = pure{}
