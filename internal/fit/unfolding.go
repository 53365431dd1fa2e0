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
	e    *tensor.Entries
	mode int
	// Entries go by their places in e. A short fibre is held as all its pairs, which
	// take no branch to multiply by.
	pairs           [][2]int32
	long            [][]int32
	entries, fibres int
}

// unfold gathers the fibres of mode k, or a random share of them. That is not the first mode,
// by which e is sorted, so each fibre lies within a short stretch of the list.
func unfold(e *tensor.Entries, k int, share float64) *unfolding {
	const stretch = 1 << 13
	u, s := &unfolding{e: e, mode: k, pairs: make([][2]int32, 0, int(share*float64(e.Len())/2))}, &fibreSorter{e: e, mode: k, share: share}
	for lo := 0; lo < e.Len(); {
		hi := min(lo+stretch, e.Len())
		for hi < e.Len() && e.Cells.At(hi)[0] == e.Cells.At(hi - 1)[0] {
			hi++
		}
		u.add(s.sorted(lo, hi))
		lo = hi
	}
	return u
}

// add takes the keys of a fibreSorter.
func (u *unfolding) add(keys []uint64) {
	const short = 5
	for lo, hi := 0, 0; lo < len(keys); lo = hi {
		for hi < len(keys) && keys[hi]>>32 == keys[lo]>>32 {
			hi++
		}
		if hi-lo == 1 {
			continue
		}
		if u.entries, u.fibres = u.entries+hi-lo, u.fibres+1; hi-lo > short {
			places := make([]int32, hi-lo)
			for c := range places {
				places[c] = int32(keys[lo+c])
			}
			u.long = append(u.long, places)
			continue
		}
		for a := lo + 1; a < hi; a++ {
			for _, key := range keys[lo:a] {
				u.pairs = append(u.pairs, [2]int32{int32(key), int32(keys[a])})
			}
		}
	}
}

// sparse reports whether the fibres are so short that the spectrum of noise is symmetric.
func (u *unfolding) sparse() bool { return u.entries < 3*u.fibres }

// A fibreSorter groups the entries in a share of the fibres of one mode.
type fibreSorter struct {
	e           *tensor.Entries
	mode        int
	share       float64
	loose, keys []uint64
	next        []int32
}

// sorted returns a key for each such entry from lo to hi, with a hash of its fibre in the high
// half and its place in the low one. They are valid until the next call.
func (s *fibreSorter) sorted(lo, hi int) []uint64 {
	s.loose = s.loose[:0]
	for c := lo; c < hi; c++ {
		if h := cellkey.Mix(cellkey.Fibre(s.e.Cells.At(c), s.mode) + 1); cellkey.Fraction(h) < s.share {
			s.loose = append(s.loose, h<<32|uint64(c))
		}
	}
	shift := 63 - bits.Len(uint(len(s.loose)))
	s.next, s.keys = append(s.next[:0], make([]int32, 1<<(64-shift)+1)...), append(s.keys[:0], s.loose...)
	for _, key := range s.loose {
		s.next[key>>shift+1]++
	}
	for b := 1; b < len(s.next); b++ {
		s.next[b] += s.next[b-1]
	}
	for _, key := range s.loose {
		s.keys[s.next[key>>shift]] = key
		s.next[key>>shift]++
	}
	for c := 1; c < len(s.keys); c++ { // Few buckets hold two fibres.
		for at := c; at > 0 && s.keys[at] < s.keys[at-1]; at-- {
			s.keys[at], s.keys[at-1] = s.keys[at-1], s.keys[at]
		}
	}
	return s.keys
}

// gram returns a function that multiplies by the Gram matrix which the unfolding has
// with the values of a list, and with the given diagonal.
func (u *unfolding) gram(list []float32, diagonal []float64) func(dst, x []float64) {
	type term struct {
		row   int32
		value float32
	}
	type product struct {
		a, b  int32
		value float32
	}
	row := func(place int32) int32 { return u.e.Cells.Index[int(place)*u.e.Cells.Order+u.mode] }
	products, fibres, diagonal := make([]product, len(u.pairs)), make([][]term, len(u.long)), slices.Clone(diagonal)
	for n, pair := range u.pairs {
		products[n] = product{row(pair[0]), row(pair[1]), list[pair[0]] * list[pair[1]]}
	}
	for n, places := range u.long {
		fibres[n] = make([]term, len(places))
		for c, place := range places {
			fibres[n][c] = term{row(place), list[place]}
			diagonal[row(place)] -= float64(list[place]) * float64(list[place])
		}
	}
	return func(dst, x []float64) {
		x = x[:len(floats.MulTo(dst, diagonal, x))]
		for _, p := range products {
			dst[p.a] += float64(p.value) * x[p.b]
			dst[p.b] += float64(p.value) * x[p.a]
		}
		for _, fibre := range fibres {
			sum := 0.0
			for _, t := range fibre {
				sum += float64(t.value) * x[t.row]
			}
			for _, t := range fibre {
				dst[t.row] += float64(t.value) * sum
			}
		}
	}
}

// leading sets the columns of dst to the leading eigenvectors of a symmetric matrix, by
// Lanczos's method. Columns beyond the side are random. It returns how many eigenvalues stand
// out: noise has them as far below 0 as above.
func leading(ctx context.Context, dst *mat.Dense, multiply func(dst, x []float64), rng *rand.Rand) (clear int, err error) {
	const firstSteps, stepsForEach, margin = 12, 2, 1.1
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
		return 0, err
	}
	values, rotation, err := blas.EigenSym(small)
	if err != nil {
		return 0, err
	}
	vectors, err := blas.Mul(basis.T(), rotation.Slice(0, steps, 0, min(count, steps)))
	if err == nil {
		dst.Copy(vectors)
	}
	return floats.Count(func(v float64) bool { return v > -margin*values[steps-1] }, values), err
}

// scatter fills v with random numbers, of which so many have a norm of about 1.
func scatter(v []float64, many int, rng *rand.Rand) {
	for i := range v {
		v[i] = rng.NormFloat64() / math.Sqrt(float64(many))
	}
}
