package cgo_test

import (
	"fmt"

	"github.com/tensordeli/tensordeli/cgo"
)

func Example() {
	cgo.Run(func() {
		fmt.Println("gonum.org/v1/netlib may be called here, if Config is not empty")
	})
	// Output: gonum.org/v1/netlib may be called here, if Config is not empty
}
