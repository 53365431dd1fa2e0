package fit

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/tensor"
)

// unfolding is the matrix whose columns are the fibres of one mode, with zeros
// in the gaps.
type unfolding struct {
	mode   int
	cells  tensor.Cells // fibre after fibre
	values []float64
	places []int32
	ends   []int32 // of the fibres
	// diagonal says whether the Gram matrix keeps its diagonal. Where entries
	// are sparse, that holds more of the noise of sampling than of the signal.
	diagonal bool
}

// unfold gathers the fibres of mode k, or a random choice of them that holds
// about limit entries.
func unfold(e *tensor.Entries, k, limit int, diagonal bool) *unfolding {
	type keyed struct {
		fibre uint64
		at    int
	}
	keys, share := make([]keyed, 0, min(e.Len(), limit)*21/20), float64(limit)/float64(e.Len())
	for c := range e.Values {
		if h := cellkey.Unit(e.Cells.At(c), 1<<k, 0); cellkey.Fraction(h) < share {
			keys = append(keys, keyed{h, c})
		}
	}
	slices.SortFunc(keys, func(a, b keyed) int { return cmp.Compare(a.fibre, b.fibre) })
	u := &unfolding{mode: k, diagonal: diagonal, values: make([]float64, 0, len(keys))}
	u.cells = tensor.Cells{Order: e.Cells.Order, Index: make([]int32, 0, len(keys)*e.Cells.Order)}
	for lo, hi := 0, 0; lo < len(keys); lo = hi {
		for hi < len(keys) && keys[hi].fibre == keys[lo].fibre {
			hi++
		}
		if hi-lo == 1 && !diagonal {
			continue
		}
		for _, key := range keys[lo:hi] {
			u.cells.Index = append(u.cells.Index, e.Cells.At(key.at)...)
			u.values, u.places = append(u.values, e.Values[key.at]), append(u.places, int32(key.at))
		}
		u.ends = append(u.ends, int32(len(u.values)))
	}
	return u
}

func (u *unfolding) row(c int32) int { return int(u.cells.Index[int(c)*u.cells.Order+u.mode]) }

// leading sets the columns of dst to the leading eigenvectors of the Gram
// matrix that the unfolding has with these values. Columns beyond the side are
// random.
func (u *unfolding) leading(ctx context.Context, dst *mat.Dense, values []float64, rng *rand.Rand) error {
	const denseSide = 400
	side, count := dst.Dims()
	fill(dst, func() float64 { return rng.NormFloat64() / math.Sqrt(float64(side)) })
	if len(values) == 0 {
		return nil
	}
	var vectors *mat.Dense
	var err error
	if side <= max(denseSide, 2*count) {
		_, vectors, err = blas.EigenSym(u.gram(side, values))
	} else {
		vectors, err = u.iterate(ctx, side, min(side, count+4+count/4), values, rng)
	}
	if err == nil {
		dst.Copy(vectors)
	}
	return err
}

func (u *unfolding) gram(side int, values []float64) *mat.Dense {
	gram, lo := make([]float64, side*side), int32(0)
	for _, hi := range u.ends {
		for a := lo; a < hi; a++ {
			row := gram[u.row(a)*side:]
			for b := lo; b < a; b++ {
				row[u.row(b)] += values[a] * values[b]
			}
			if u.diagonal {
				row[u.row(a)] += values[a] * values[a] / 2
			}
		}
		lo = hi
	}
	for i := range side {
		for j := range i + 1 {
			sum := gram[i*side+j] + gram[j*side+i]
			gram[i*side+j], gram[j*side+i] = sum, sum
		}
	}
	return mat.NewDense(side, side, gram)
}

// iterate finds count leading eigenvectors by subspace iteration.
func (u *unfolding) iterate(ctx context.Context, side, count int, values []float64, rng *rand.Rand) (*mat.Dense, error) {
	const iterations = 12
	var basis *mat.Dense
	image := mat.NewDense(side, count, nil)
	fill(image, rng.NormFloat64)
	for range iterations {
		var err error
		if basis, _, err = blas.QR(image); cmp.Or(err, ctx.Err()) != nil {
			return nil, cmp.Or(err, ctx.Err())
		}
		u.multiply(image, basis, values)
	}
	small, err := blas.Mul(basis.T(), image)
	if err != nil {
		return nil, err
	}
	small.Add(small, mat.DenseCopyOf(small.T()))
	_, rotation, err := blas.EigenSym(small)
	if err != nil {
		return nil, err
	}
	return blas.Mul(basis, rotation)
}

// multiply sets dst to the Gram matrix times v.
func (u *unfolding) multiply(dst, v *mat.Dense, values []float64) {
	side, count := v.Dims()
	sum, squares, lo := make([]float64, count), make([]float64, side), int32(0)
	dst.Zero()
	for _, hi := range u.ends {
		clear(sum)
		for c := lo; c < hi; c++ {
			floats.AddScaled(sum, values[c], v.RawRowView(u.row(c)))
			squares[u.row(c)] += values[c] * values[c]
		}
		for c := lo; c < hi; c++ {
			floats.AddScaled(dst.RawRowView(u.row(c)), values[c], sum)
		}
		lo = hi
	}
	for i := 0; i < side && !u.diagonal; i++ {
		floats.AddScaled(dst.RawRowView(i), -squares[i], v.RawRowView(i))
	}
}

func fill(m *mat.Dense, draw func() float64) {
	data := m.RawMatrix().Data
	for i := range data {
		data[i] = draw()
	}
}
