package main

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/paper/completer"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// recursive is the baseline of Krishnamurthy and Singh on a whole tensor.
//
// It cuts a tensor along its last mode and probes each part at the same random
// cells. A part whose probes lie in the span of the earlier parts is completed
// from them. Any other is completed by the same method, one order lower, and
// joins the span. A fibre is read whole. The result is dense, with mode 0
// running fastest; it has no factors.
type recursive struct {
	src *source.Source
	rng *rand.Rand
	// shares[k] is the share of a part of order k+1 that is probed.
	shares []float64
	// sigma is the deviation of the noise, which the baseline is told.
	sigma float64
}

// complete returns the subtensor in which the last modes are fixed at tail.
func (ks recursive) complete(ctx context.Context, tail []int32) ([]float64, error) {
	shape := ks.src.Shape()
	last := len(shape) - len(tail) - 1
	size := int(shape[:last].Size())
	if last == 0 {
		all := make([]int, shape[0])
		for i := range all {
			all[i] = i
		}
		return ks.read(ctx, all, tail)
	}
	var basis span
	probes := completer.Distinct(ks.rng, size, int(math.Ceil(ks.shares[last-1]*float64(size))))
	whole := make([]float64, 0, size*shape[last])
	for i := range shape[last] {
		at := append([]int32{int32(i)}, tail...)
		values, err := ks.read(ctx, probes, at)
		if err != nil {
			return nil, err
		}
		limit := max(1e-10*floats.Norm(values, 2), 1.5*ks.sigma*math.Sqrt(float64(len(probes))))
		part := make([]float64, size)
		if basis.project(values, part); floats.Norm(values, 2) > limit {
			if part, err = ks.complete(ctx, at); err != nil {
				return nil, err
			}
			basis.add(part, probes)
		}
		whole = append(whole, part...)
	}
	return whole, nil
}

// read returns the values at some positions of the subtensor at tail.
func (ks recursive) read(ctx context.Context, positions []int, tail []int32) ([]float64, error) {
	shape := ks.src.Shape()
	cells := tensor.Cells{Order: len(shape), Index: make([]int32, 0, len(shape)*len(positions))}
	for _, at := range positions {
		for _, n := range shape[:len(shape)-len(tail)] {
			cells.Index, at = append(cells.Index, int32(at%n)), at/n
		}
		cells.Index = append(cells.Index, tail...)
	}
	return ks.src.Read(ctx, cells)
}

// span is a basis that is orthonormal on the probed cells.
type span struct{ probed, whole [][]float64 }

// project moves what the span explains of probed to part, and leaves the rest.
func (s *span) project(probed, part []float64) {
	for l, q := range s.probed {
		c := floats.Dot(q, probed)
		floats.AddScaled(probed, -c, q)
		floats.AddScaled(part, c, s.whole[l])
	}
}

// add extends the span by part. Two passes of Gram–Schmidt keep it orthonormal.
func (s *span) add(part []float64, probes []int) {
	whole, probed, explained := slices.Clone(part), make([]float64, len(probes)), make([]float64, len(part))
	for c, at := range probes {
		probed[c] = part[at]
	}
	before := floats.Norm(probed, 2)
	s.project(probed, explained)
	s.project(probed, explained)
	if size := floats.Norm(probed, 2); size > 1e-12*before {
		floats.Sub(whole, explained)
		floats.Scale(1/size, whole)
		floats.Scale(1/size, probed)
		s.probed, s.whole = append(s.probed, probed), append(s.whole, whole)
	}
}
