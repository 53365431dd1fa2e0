package spectral

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/internal/base/vector"
)

// planes holds the real and the imaginary parts of an array. Single precision halves the time, and its rounding
// is far under the floor of a spectrum.
type planes [2][]float32

func newPlanes(size int) planes { return planes{make([]float32, size), make([]float32, size)} }

// A fourier transforms an array along its first modes, by Stockham's passes. Each takes some fibres side by side,
// and is a product with a small matrix.
type fourier struct {
	sides   []int
	passes  [][]pass
	threads int
	spaces  [][]float32 // one for each worker
}

// A pass has a matrix for each group of radix indices: their transform times its twiddles, as a real one of twice the side.
type pass struct {
	radix    int
	matrices []float32
}

// usualRadix is the height of a tile of a product. A lower radix would take as long.
const usualRadix = 8

// fastLength returns the first from n on that needs no higher radix.
func fastLength(n int) int {
	for largestFactor(n) > usualRadix {
		n++
	}
	return n
}

func largestFactor(n int) int {
	for factor := 2; factor*factor <= n; factor++ {
		for n%factor == 0 && n > factor {
			n /= factor
		}
	}
	return n
}

func newFourier(sides []int, threads int) *fourier {
	f := &fourier{sides, make([][]pass, len(sides)), threads, make([][]float32, parallel.Workers(threads))}
	for k, n := range sides {
		for n > 1 {
			radix := usualRadix
			for n%radix != 0 {
				radix--
			}
			if radix == 1 { // A large prime goes last, where it needs few matrices.
				radix = largestFactor(n)
			}
			f.passes[k], n = append(f.passes[k], newPass(n, radix)), n/radix
		}
	}
	return f
}

func newPass(n, radix int) pass {
	p := pass{radix, make([]float32, 4*n*radix)}
	for at := range n * radix {
		group, to, from := at/(radix*radix), at/radix%radix, at%radix
		sin, cos := math.Sincos(-2 * math.Pi * float64(to*(group+from*(n/radix))%n) / float64(n))
		re := p.matrices[(2*group*radix+to)*2*radix+from:]
		im := re[2*radix*radix:]
		re[0], re[radix], im[0], im[radix] = float32(cos), float32(-sin), float32(sin), float32(cos)
	}
	return p
}

// run takes x to y. Both hold the real parts and then the imaginary ones, in runs that are transformed alike.
func (p pass) run(y, x []float32, run int) {
	r, groups := p.radix, len(x)/(2*p.radix*run)
	for group := range groups {
		from := vector.Matrix[float32]{Data: x[group*run:], Rows: 2 * r, Cols: run, Stride: groups * run, Step: 1}
		for part := range 2 {
			vector.Mul(vector.Dense(y[(part*groups+group)*r*run:], r, run), vector.Set, vector.Dense(p.matrices[(2*group+part)*2*r*r:], r, 2*r), from)
		}
	}
}

// transform sets dst to that of x, which may be the same.
func (f *fourier) transform(dst, x planes) {
	const together = 32 // fibres
	stride := len(x[0])
	for k, side := range f.sides {
		stride /= side
		fibres := len(x[0]) / side
		parallel.Each(f.threads, (fibres+together-1)/together, func(worker, task int) {
			first, count := task*together, min(together, fibres-task*together)
			size := 2 * side * count
			f.spaces[worker] = slices.Grow(f.spaces[worker][:0], 2*size)
			some, spare := f.spaces[worker][:size], f.spaces[worker][size:2*size]
			// pair shows each stretch of fibres that lie side by side in an array, with its place in some.
			pair := func(array planes, do func(far, near vector.Matrix[float32])) {
				for j := 0; j < count; {
					outer, inner := (first+j)/stride, (first+j)%stride
					end := min(count, j+stride-inner)
					for part, plane := range array {
						do(vector.Dense(plane[outer*side*stride:], side, stride).Slice(0, side, inner, inner+end-j), vector.Dense(some, 2*side, count).Slice(part*side, (part+1)*side, j, end))
					}
					j = end
				}
			}
			pair(x, func(far, near vector.Matrix[float32]) { vector.Copy(near, far) })
			run := count
			for _, p := range f.passes[k] {
				p.run(spare, some, run)
				some, spare, run = spare, some, run*p.radix
			}
			pair(dst, vector.Copy)
		})
		x = dst
	}
}

// invert undoes a transform, but for a factor: the number of frequencies.
func (f *fourier) invert(x planes) { f.transform(planes{x[1], x[0]}, planes{x[1], x[0]}) }
