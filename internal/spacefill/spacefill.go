// Package spacefill lists cells that fill a grid: a Latin hypercube whose cells have been moved apart.
package spacefill

import (
	"fmt"
	"math/rand/v2"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/base/memory"
	"github.com/tensordeli/tensordeli/tensor"
)

// Cells returns count distinct cells, or all of a smaller tensor. Each mode's indices are spread evenly from its first to
// its last. Marks may list, for each mode, indices to take in place of others near them.
func Cells(shape tensor.Shape, count int, marks [][]int32, seed uint64) (tensor.Cells, error) {
	const cellBytes, indexBytes = 100, 24
	count = int(min(float64(count), shape.Size()))
	if err := memory.Check(float64(count) * float64(cellBytes+indexBytes*len(shape))); err != nil {
		return tensor.Cells{}, fmt.Errorf("a plan of %d cells: %w; lower `Budget`", count, err)
	}
	d := design{shape, tensor.Cells{Order: len(shape), Index: make([]int32, count*len(shape))}, rand.New(rand.NewPCG(seed, 0x66696c6c))}
	for k, side := range shape {
		indices := levels(side, count, given.At(marks, k))
		for c, at := range d.rng.Perm(count) {
			d.At(c)[k] = indices[at]
		}
	}
	d.spread()
	d.replaceRepeats()
	return d.Cells, nil
}

// levels returns count rising indices. Each is the middle of its stretch of the side, or the mark nearest to that.
func levels(side, count int, marks []int32) []int32 {
	indices := make([]int32, count)
	if count >= side || count == 1 {
		for j := range indices {
			indices[j] = int32((2*int64(j) + 1) * int64(side) / (2 * int64(count)))
		}
		return indices
	}
	step := float64(side-1) / float64(count-1)
	for j := range indices {
		middle, reach := float64(j)*step, step/2
		indices[j] = int32(middle + 0.5)
		for _, mark := range marks {
			if away := max(float64(mark)-middle, middle-float64(mark)); away < reach {
				indices[j], reach = mark, away
			}
		}
	}
	return indices
}

type design struct {
	shape tensor.Shape
	tensor.Cells
	rng *rand.Rand
}

// spread swaps two cells' indices in one mode wherever that lowers Σ distance⁻⁸ over all pairs, which is Morris and
// Mitchell's smooth stand-in for the least distance. Each mode keeps its indices. A try costs O(cells × order).
func (d design) spread() {
	const perIndex, work = 50, 20_000_000
	count, points := d.Len(), make([]float64, len(d.Index))
	for at, i := range d.Index {
		points[at] = (float64(i) + 0.5) / float64(d.shape[at%d.Order])
	}
	point := func(c int) []float64 { return points[c*d.Order:][:d.Order] }
	for range min(perIndex*len(points), work/len(points)) {
		a, b, k := d.rng.IntN(count), d.rng.IntN(count), d.rng.IntN(d.Order)
		p, q, change := point(a), point(b), 0.0
		for c := range count {
			if r := point(c); c != a && c != b {
				toP, toQ := squaredDistance(p, r), squaredDistance(q, r)
				shift := float64((q[k] - p[k]) * (q[k] + p[k] - 2*r[k]))
				change += crowding(toP+shift) - crowding(toP) + crowding(toQ-shift) - crowding(toQ)
			}
		}
		if change < 0 {
			p[k], q[k], d.At(a)[k], d.At(b)[k] = q[k], p[k], d.At(b)[k], d.At(a)[k]
		}
	}
}

func squaredDistance(p, q []float64) (sum float64) {
	for k, x := range p {
		sum += float64((x - q[k]) * (x - q[k])) // The conversion bars a fused multiply-add, so that all machines agree.
	}
	return sum
}

func crowding(squared float64) float64 {
	const least = 1e-6 // keeps a repeated cell finite
	s := max(squared, least)
	return 1 / (s * s * s * s)
}

// replaceRepeats draws another cell for each that has come before, as happens where the cells are a good part of all.
func (d design) replaceRepeats() {
	taken := make(map[uint64]bool, d.Len())
	for c := range d.Len() {
		cell := d.At(c)
		for taken[cellkey.Of(cell)] {
			k := d.rng.IntN(d.Order)
			cell[k] = int32(d.rng.IntN(d.shape[k]))
		}
		taken[cellkey.Of(cell)] = true
	}
}
