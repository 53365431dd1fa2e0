//go:build !cgo || gonum

package cgo

const config = ""

func run(call func()) { call() }
