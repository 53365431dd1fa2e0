// Package planted makes tensors of known rank, as independent truth for tests,
// benchmarks and experiments. It evaluates them without package kernels.
package planted

import (
	"context"
	"encoding/binary"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
)

// Spec describes a tensor as in the paper's experiments: Gaussian factors with
// unit columns, and weights 1/lᵅ.
type Spec struct {
	Shape    tensor.Shape
	Rank     int
	Seed     uint64
	Alpha    float64
	Zeros    float64 // share of zeros in each column, in the modes after 1
	Positive bool    // factors uniform on [0, 1) instead
	Scale    float64 // multiplies the weights; 0 means 1
	Noise    float64 // deviation of Gaussian noise, relative to the RMS value
}

// Tensor is a planted tensor. It is a tensor.Oracle.
type Tensor struct {
	tensor.CP
	seed  uint64
	sigma float64
}

// New draws the tensor that s describes.
func New(s Spec) *Tensor {
	rng := rand.New(rand.NewPCG(s.Seed, 0x706c616e74))
	t := &Tensor{seed: s.Seed}
	if s.Scale == 0 {
		s.Scale = 1
	}
	for l := range s.Rank {
		t.Weights = append(t.Weights, s.Scale*math.Pow(float64(l+1), -s.Alpha))
	}
	draw := rng.NormFloat64
	if s.Positive {
		draw = rng.Float64
	}
	for k, n := range s.Shape {
		f, column := mat.NewDense(n, s.Rank, nil), make([]float64, n)
		for l := range s.Rank {
			for i := range column {
				column[i] = draw()
			}
			if k >= 2 && s.Zeros > 0 {
				for _, i := range rng.Perm(n)[:int(s.Zeros*float64(n))] {
					column[i] = 0
				}
			}
			floats.Scale(1/floats.Norm(column, 2), column)
			f.SetCol(l, column)
		}
		t.Factors = append(t.Factors, f)
	}
	if s.Noise > 0 {
		clean := t.Clean(Cells(s.Shape, probes, s.Seed))
		t.sigma = s.Noise * floats.Norm(clean, 2) / math.Sqrt(float64(len(clean)))
	}
	return t
}

// probes is the number of cells on which a norm is estimated.
const probes = 20000

// Clean returns the values at cells, without noise.
func (t *Tensor) Clean(cells tensor.Cells) []float64 {
	values, z := make([]float64, cells.Len()), make([]float64, t.Rank())
	for c := range values {
		copy(z, t.Weights)
		for k, i := range cells.At(c) {
			floats.Mul(z, t.Factors[k].RawRowView(int(i)))
		}
		values[c] = floats.Sum(z)
	}
	return values
}

// Values returns the values at cells. A cell always has the same noise.
func (t *Tensor) Values(cells tensor.Cells) []float64 {
	values := t.Clean(cells)
	if t.sigma == 0 {
		return values
	}
	state := rand.NewPCG(0, 0)
	rng := rand.New(state)
	for c := range values {
		key := t.seed
		for _, i := range cells.At(c) {
			state.Seed(key, uint64(i))
			key = state.Uint64()
		}
		values[c] += t.sigma * rng.NormFloat64()
	}
	return values
}

// Read implements tensor.Oracle.
func (t *Tensor) Read(ctx context.Context, cells tensor.Cells, put func(int, []float64) error) error {
	const run = 1 << 14
	for start := 0; start < cells.Len(); start += run {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := put(start, t.Values(cells.Slice(start, min(start+run, cells.Len())))); err != nil {
			return err
		}
	}
	return nil
}

// Entries returns the entries at cells.
func (t *Tensor) Entries(cells tensor.Cells) *tensor.Entries {
	return &tensor.Entries{Shape: t.Shape(), Cells: cells, Values: t.Values(cells)}
}

// Distance returns the relative error of cp against the clean tensor, on
// uniform cells. It is infinite for a model that is missing or not finite.
func (t *Tensor) Distance(cp *tensor.CP) float64 {
	cells := Cells(t.Shape(), probes, t.seed+0x9e3779b9)
	got, err := cp.Predict(cells)
	if err != nil || floats.HasNaN(got) {
		return math.Inf(1)
	}
	want := t.Clean(cells)
	floats.Sub(got, want)
	return floats.Norm(got, 2) / floats.Norm(want, 2)
}

// Cells returns count cells drawn uniformly without replacement, or all of them
// if there are no more.
func Cells(shape tensor.Shape, count int, seed uint64) tensor.Cells {
	rng := rand.New(rand.NewPCG(seed, 0x63656c6c73))
	count = int(min(float64(count), shape.Size()))
	cells := tensor.Cells{Order: len(shape), Index: make([]int32, 0, count*len(shape))}
	seen, cell := make(map[string]struct{}, count), make([]int32, len(shape))
	var key []byte
	for len(seen) < count {
		key = key[:0]
		for k, n := range shape {
			cell[k] = int32(rng.IntN(n))
			key = binary.AppendUvarint(key, uint64(cell[k]))
		}
		if _, repeat := seen[string(key)]; !repeat {
			seen[string(key)] = struct{}{}
			cells.Index = append(cells.Index, cell...)
		}
	}
	return cells
}
