package fit

import (
	"context"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/tensor"
)

// unfolding is the matrix whose columns are the fibres of one mode, with zeros
// in the gaps. Its Gram matrix is taken without the diagonal, which for sparse entries
// holds more of the noise of sampling than of the signal. So a lone entry counts for nothing.
type unfolding struct {
	// For each entry, fibre after fibre: its place in the list, and its index in the mode.
	places, rows []int32
	ends         []int32 // of the fibres
}

// unfold gathers the fibres of mode k, or a random share of them.
func unfold(e *tensor.Entries, k int, share float64) *unfolding {
	keys, placeBits := byFibre(e, k, share)
	// With the short fibres in order of length, the processor foresees where each ends.
	const short = 6
	var byLength [short + 1]unfolding
	for lo, hi := 0, 0; lo < len(keys); lo = hi {
		for hi < len(keys) && (keys[hi]^keys[lo])>>placeBits == 0 {
			hi++
		}
		if group := &byLength[min(hi-lo, short)]; hi-lo > 1 {
			for _, key := range keys[lo:hi] {
				group.places = append(group.places, int32(key&(1<<placeBits-1)))
			}
			group.ends = append(group.ends, int32(len(group.places)))
		}
	}
	u := &unfolding{}
	for _, group := range byLength {
		for _, end := range group.ends {
			u.ends = append(u.ends, int32(len(u.places))+end)
		}
		u.places = append(u.places, group.places...)
	}
	u.rows = make([]int32, len(u.places))
	for c, place := range u.places {
		u.rows[c] = e.Cells.Index[int(place)*e.Cells.Order+k]
	}
	return u
}

// byFibre returns a sorted key for each entry in a share of the fibres of mode k: a hash of
// its fibre, and in the low bits its place.
func byFibre(e *tensor.Entries, k int, share float64) (keys []uint64, placeBits int) {
	placeBits = bits.Len(uint(e.Len()))
	bucketBits := max(bits.Len(uint(share*float64(e.Len())))-3, 1)
	each := func(do func(bucket int, key uint64)) {
		for c := range e.Values {
			if h := cellkey.Mix(cellkey.Fibre(e.Cells.At(c), k) + 1); cellkey.Fraction(h) < share {
				h = bits.ReverseBytes64(h)
				do(int(h>>(64-bucketBits)), h>>placeBits<<placeBits|uint64(c))
			}
		}
	}
	next := make([]int32, 1<<bucketBits+1)
	each(func(bucket int, _ uint64) { next[bucket+1]++ })
	for b := 1; b < len(next); b++ {
		next[b] += next[b-1]
	}
	keys = make([]uint64, next[len(next)-1])
	each(func(bucket int, key uint64) { keys[next[bucket]] = key; next[bucket]++ })
	lo := int32(0)
	for _, hi := range next {
		slices.Sort(keys[lo:hi])
		lo = hi
	}
	return keys, placeBits
}

// gram returns a function that multiplies by the Gram matrix which the unfolding has
// with the values of a list, and with the given diagonal.
func (u *unfolding) gram(list []float32, diagonal []float64) func(dst, x []float64) {
	values, diagonal := make([]float32, len(u.places)), slices.Clone(diagonal)
	for c, place := range u.places {
		values[c] = list[place]
	}
	for c, v := range values {
		diagonal[u.rows[c]] -= float64(v) * float64(v)
	}
	return func(dst, x []float64) {
		floats.MulTo(dst, diagonal, x)
		lo := int32(0)
		for _, hi := range u.ends {
			rows, sum := u.rows[lo:hi], 0.0
			fibre := values[lo:hi][:len(rows)]
			for c, row := range rows {
				sum += float64(fibre[c]) * x[row]
			}
			for c, row := range rows {
				dst[row] += float64(fibre[c]) * sum
			}
			lo = hi
		}
	}
}

// leading sets the columns of dst to the leading eigenvectors of a symmetric matrix, by
// Lanczos's method. Columns beyond the side are random.
func leading(ctx context.Context, dst *mat.Dense, multiply func(dst, x []float64), rng *rand.Rand) error {
	const firstSteps, stepsForEach = 20, 2
	side, count := dst.Dims()
	scatter(dst.RawMatrix().Data, side, rng)
	steps := min(side, firstSteps+stepsForEach*count)
	basis, small, next := mat.NewDense(steps, side, nil), mat.NewDense(steps, steps, nil), make([]float64, side)
	// orthogonal takes the first rows of the basis out of next, and returns the share that is left.
	orthogonal := func(rows int) float64 {
		before := floats.Norm(next, 2)
		for j := rows - 1; j >= 0; j-- {
			floats.AddScaled(next, -floats.Dot(next, basis.RawRowView(j)), basis.RawRowView(j))
		}
		return floats.Norm(next, 2) / before
	}
	for i := 0; i < steps && ctx.Err() == nil; i++ {
		// Where the space that the matrix reaches has run out, it goes on in a random direction.
		for !(orthogonal(i) > 1e-6) {
			scatter(next, side, rng)
		}
		floats.ScaleTo(basis.RawRowView(i), 1/floats.Norm(next, 2), next)
		multiply(next, basis.RawRowView(i))
		for j := max(i-1, 0); j <= i; j++ {
			small.Set(i, j, floats.Dot(next, basis.RawRowView(j)))
			small.Set(j, i, small.At(i, j))
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	_, rotation, err := blas.EigenSym(small)
	if err != nil {
		return err
	}
	vectors, err := blas.Mul(basis.T(), rotation.Slice(0, steps, 0, min(count, steps)))
	if err == nil {
		dst.Copy(vectors)
	}
	return err
}

// scatter fills v with random numbers, of which so many have a norm of about 1.
func scatter(v []float64, many int, rng *rand.Rand) {
	for i := range v {
		v[i] = rng.NormFloat64() / math.Sqrt(float64(many))
	}
}
