package sdp

import (
	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
)

// blockCells is enough work to repay waking a core.
const blockCells = 1 << 15

// sumBlocks runs do on fixed blocks of 0…length in parallel, and adds up the
// count sums of each in their order, so that the number of cores does not show.
func sumBlocks(length, count int, do func(start, end int, sums []float64)) []float64 {
	blocks := max(1, length/blockCells)
	size, sums := (length+blocks-1)/blocks, make([]float64, blocks*count)
	parallel.Each(0, blocks, func(_, block int) {
		do(min(block*size, length), min((block+1)*size, length), sums[block*count:][:count])
	})
	for block := 1; block < blocks; block++ {
		floats.Add(sums[:count], sums[block*count:][:count])
	}
	return sums[:count]
}
