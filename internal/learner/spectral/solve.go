package spectral

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
)

// With Q the inverse of the covariance, the means x at the gaps solve Q₉₉·x = −Q₉ₖ·y, where g stands for the gaps and k for
// the entries y. A draw of their errors solves Q₉₉·e = (Q^½·ε)₉ for white noise ε. Q is real, so one complex system
// holds both, and conjugate gradients solve it.
type solver struct {
	*spectrum
	fourier *fourier
	// whole has the entries and the means for real parts, and the draw for imaginary ones.
	whole, work planes
	// The residual and the direction are 0 but at the gaps.
	residual, direction planes
	// gaps lists those of the data's array, and then the padding.
	gaps   []int32
	inside int
}

// newSolver takes the value at each cell of the data's array. It goes on from an earlier whole, or else from a guess.
func newSolver(s *spectrum, value func(at int) float64, earlier planes) *solver {
	size := s.size()
	v := &solver{spectrum: s, fourier: newFourier(s.sides, s.threads), whole: earlier, work: newPlanes(size), residual: newPlanes(size), direction: newPlanes(size)}
	if earlier[0] == nil {
		v.whole = newPlanes(size)
	}
	const padding, gap, entry = 0, 1, 2
	kinds := make([]byte, size)
	for at, place := range s.places {
		if kinds[place] = gap; !math.IsNaN(value(at)) {
			kinds[place], v.whole[0][place], v.whole[1][place] = entry, float32(value(at)), 0
		}
	}
	for _, listed := range []byte{gap, padding} {
		v.inside = len(v.gaps)
		for place, kind := range kinds {
			if kind == listed {
				v.gaps = append(v.gaps, int32(place))
			}
		}
	}
	if earlier[0] == nil {
		v.guess()
	}
	return v
}

// apply sets the work array to a power of the covariance times x.
func (v *solver) apply(x planes, power int) {
	v.fourier.transform(v.work, x)
	v.multiply(v.work, v.gains[power], func(b *band) [][]float32 { return b.powers[power] })
	v.fourier.invert(v.work)
}

// guess sets the means to that of the entries at each phase of the season, plus those of what is left over narrower
// and narrower neighbourhoods.
func (v *solver) guess() {
	const narrower, narrowest, thin, faint = 2.5, 0.5, 0.02, 1e-12
	known, sum, cycle := v.whole[0], make([]float32, v.size()), v.period*v.channels
	sums, counts := make([]float64, cycle), slices.Repeat([]float64{float64(v.size() / cycle)}, cycle)
	for at, value := range known {
		sums[at%cycle] += float64(value)
	}
	for _, at := range v.gaps {
		counts[int(at)%cycle]--
	}
	for at := range sum {
		sum[at] = float32(sums[at%cycle] / max(counts[at%cycle], 1))
	}
	gains := make([]float32, len(v.radii))
	for width := float64(slices.Min(v.sides)) / 16; width > narrowest; width /= narrower {
		for at, value := range known {
			v.work[0][at], v.work[1][at] = value-sum[at], 1
		}
		for _, at := range v.gaps {
			v.work[0][at], v.work[1][at] = 0, 0
		}
		for f, radius := range v.radii {
			gains[f] = float32(max(math.Exp(-2*measure.Square(math.Pi*radius*width)), faint) / float64(len(gains)))
		}
		v.fourier.transform(v.work, v.work)
		v.multiply(v.work, gains, func(*band) [][]float32 { return nil })
		v.fourier.invert(v.work)
		for at, weight := range v.work[1] {
			sum[at] += v.work[0][at] / (max(weight, 0) + thin) // A narrow blur rings.
		}
	}
	for _, at := range v.gaps {
		known[at] = sum[at]
	}
}

// learn takes the spectrum from the whole.
func (v *solver) learn() error {
	v.fourier.transform(v.work, v.whole)
	return v.spectrum.learn(v.work)
}

// solve improves the whole in so many steps at most. The white noise is always the same, so that the draw improves too.
func (v *solver) solve(ctx context.Context, steps int, seed uint64) error {
	const enough = 4e-5 // the square of a step, over that of the draw
	v.setResidual(rand.New(rand.NewPCG(seed, 0x7370656374)))
	var last, moved, squares [2]float64
	for range steps {
		v.apply(v.residual, colouring)
		parallel.Each(v.threads, len(last), func(_, part int) {
			p, z, now := v.direction[part], v.work[part], dot(v.residual[part], v.work[part])
			keep := over(now, last[part])
			for _, at := range v.gaps {
				p[at] = z[at] + keep*p[at]
			}
			last[part] = now
		})
		v.apply(v.direction, precision)
		parallel.Each(v.threads, len(last), func(_, part int) {
			x, r, p, q := v.whole[part], v.residual[part], v.direction[part], v.work[part]
			size, step, all := over(last[part], dot(p, q)), 0.0, 0.0
			for g, at := range v.gaps {
				by := size * p[at]
				if x[at], r[at] = x[at]+by, r[at]-size*q[at]; g < v.inside {
					step, all = step+float64(by*by), all+float64(x[at]*x[at])
				}
			}
			moved[part], squares[part] = step, all
		})
		if ctx.Err() != nil || moved[0]+moved[1] <= enough*squares[1] {
			break
		}
	}
	return ctx.Err()
}

func (v *solver) setResidual(rng *rand.Rand) {
	clear(v.work[0])
	for at := range v.work[1] {
		v.work[1][at] = float32(rng.NormFloat64())
	}
	v.apply(v.work, whitening)
	for _, at := range v.gaps {
		v.residual[0][at], v.residual[1][at] = 0, v.work[1][at]
	}
	v.apply(v.whole, precision)
	for part, r := range v.residual {
		for _, at := range v.gaps {
			r[at] -= v.work[part][at]
		}
	}
}

// over returns a quotient, of which one by 0 is 0.
func over(a, b float64) float32 {
	if b > 0 {
		return float32(a / b)
	}
	return 0
}

func dot(a, b []float32) float64 { return blas32.Implementation().Dsdot(len(a), a, 1, b, 1) }
