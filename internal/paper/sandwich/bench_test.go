package sandwich

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
)

// BenchmarkAdaptive runs the method without ALS, the oracle's time included.
func BenchmarkAdaptive(b *testing.B) {
	for _, z := range []size{{100, 10, 3}, {400, 10, 3}, {1600, 10, 3}, {400, 5, 3}, {400, 40, 3}, {400, 10, 6}, {400, 10, 12}} {
		b.Run(fmt.Sprintf("n=%d/r=%d/d=%d", z.n, z.r, z.d), func(b *testing.B) {
			truth := planted.New(planted.Spec{Shape: slices.Repeat([]int{z.n}, z.d), Rank: z.r})
			b.ReportAllocs()
			for b.Loop() {
				src, err := source.New(truth.Shape(), truth, 0, nil)
				if err != nil {
					b.Fatal(err)
				}
				out, err := Adaptive(context.Background(), src, Settings{Options: rank(z.r)})
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(float64(src.Samples())/float64(truth.Shape().Parameters(z.r)), "cells/P")
				b.ReportMetric(out.Evidence().Error, "error")
			}
		})
	}
}
