package spectral

import (
	"math"
	"math/cmplx"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
)

// A fourier transforms an array along its first modes, for all that lies behind them at once. That keeps the inner
// loops long, which a transform of one fibre at a time does not. Twice over, it gives the array turned round and
// times the number of frequencies.
type fourier struct {
	sides   []int
	roots   [][]complex128 // of unity, for each side
	spare   []complex128
	threads int
}

// fastLength returns the first from n on that has no prime factor over 3.
func fastLength(n int) int {
	for largestFactor(n) > 3 {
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

func newFourier(sides []int, size, threads int) *fourier {
	f := &fourier{sides: sides, spare: make([]complex128, size), threads: threads}
	for _, side := range sides {
		roots := make([]complex128, side)
		for i := range roots {
			roots[i] = cmplx.Rect(1, -2*math.Pi*float64(i)/float64(side))
		}
		f.roots = append(f.roots, roots)
	}
	return f
}

// transform is Stockham's. It takes x for its own, and returns the result in another array.
func (f *fourier) transform(x []complex128) []complex128 {
	const taskSize = 1 << 14
	block := len(x)
	for k, side := range f.sides {
		for n, run := side, block/side; n > 1; {
			radix := 2
			for n%radix != 0 || radix == 2 && n%4 == 0 || radix == 3 && n%2 == 0 {
				radix++
			}
			m, y, roots := n/radix, f.spare, f.roots[k]
			parallel.Spans(f.threads, len(x)/block*m, 1+taskSize/(radix*run), func(lo, hi int) {
				for task := lo; task < hi; task++ {
					first, p := task/m*block, task%m
					butterflies(y[first+radix*p*run:][:radix*run], x[first+p*run:], m*run, radix, roots, p*(side/n))
				}
			})
			x, f.spare, n, run = y, x, m, run*radix
		}
		block /= side
	}
	return x
}

// butterflies sets the runs of y to the transform of those of x, which lie a stride apart, times powers of roots[turn].
func butterflies(y, x []complex128, stride, radix int, roots []complex128, turn int) {
	run := len(y) / radix
	x0, x1, y0, y1, w1 := x[:run], x[stride:][:run], y[:run], y[run:][:run], roots[turn]
	switch radix {
	case 2:
		for q, a := range x0 {
			y0[q], y1[q] = a+x1[q], w1*(a-x1[q])
		}
	case 3:
		const sine = 0.8660254037844386 // of a third of a turn
		x2, y2, w2 := x[2*stride:][:run], y[2*run:][:run], roots[2*turn]
		for q, a := range x0 {
			sum, diff := x1[q]+x2[q], x1[q]-x2[q]
			mid, side := complex(real(a)-real(sum)/2, imag(a)-imag(sum)/2), complex(sine*imag(diff), -sine*real(diff))
			y0[q], y1[q], y2[q] = a+sum, w1*(mid+side), w2*(mid-side)
		}
	case 4:
		x2, x3, y2, y3, w2, w3 := x[2*stride:][:run], x[3*stride:][:run], y[2*run:][:run], y[3*run:][:run], roots[2*turn], roots[3*turn]
		for q, a := range x0 {
			even, odd, apart, diff := a+x2[q], x1[q]+x3[q], a-x2[q], x1[q]-x3[q]
			side := complex(imag(diff), -real(diff))
			y0[q], y1[q], y2[q], y3[q] = even+odd, w1*(apart+side), w2*(even-odd), w3*(apart-side)
		}
	default:
		for j := range radix {
			to := y[j*run:][:run]
			clear(to)
			for i := range radix {
				w := roots[(j*turn+i*j%radix*(len(roots)/radix))%len(roots)]
				for q, a := range x[i*stride:][:run] {
					to[q] += w * a
				}
			}
		}
	}
}
