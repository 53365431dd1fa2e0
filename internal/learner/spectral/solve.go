package spectral

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/measure"
)

// With Q the inverse of the covariance, the means x at the gaps solve Q₉₉·x = −Q₉ₖ·y, where g stands for the gaps and k for
// the entries y. A draw of their errors solves Q₉₉·e = (Q^½·ε)₉ for white noise ε. Q is real, so one complex system
// holds both, and conjugate gradients solve it.

type solver struct {
	*spectrum
	fourier *fourier
	// known is the array with zeros at its gaps, whose places are listed with their opposites.
	known          []float64
	gaps, opposite []int
	work           []complex128
	inside         []bool // marks the places that are no padding
}

func newSolver(s *spectrum, values []float64) *solver {
	v := &solver{spectrum: s, fourier: newFourier(s.sides, len(values), s.threads), known: values, work: make([]complex128, len(values))}
	v.inside = make([]bool, len(values))
	for _, place := range s.places {
		v.inside[place] = true
	}
	for at, value := range values {
		if math.IsNaN(value) {
			values[at], v.gaps, v.opposite = 0, append(v.gaps, at), append(v.opposite, s.mirror(at))
		}
	}
	return v
}

// fill sets the work array to so many times the entries, with x at the gaps.
func (v *solver) fill(times float64, x []complex128) {
	if clear(v.work); times != 0 {
		for at, value := range v.known {
			v.work[at] = complex(times*value, 0)
		}
	}
	for g, at := range v.gaps {
		v.work[at] = x[g]
	}
}

// apply sets dst to a power of the covariance times the work array, at the gaps.
func (v *solver) apply(dst []complex128, power int, gains []float64) error {
	v.work = v.fourier.transform(v.work)
	err := v.multiply(v.work, power, gains)
	v.work = v.fourier.transform(v.work)
	for g, at := range v.opposite {
		dst[g] = v.work[at]
	}
	return err
}

// guess sets x to a first guess at the means: that of the entries at each phase of the season, plus those of what is left
// over narrower and narrower neighbourhoods.
func (v *solver) guess(x []complex128) {
	const narrower, narrowest, thin = 2.5, 0.5, 0.02
	sum, cycle := make([]float64, len(v.known)), v.period*v.channels
	sums, counts := make([]float64, cycle), make([]float64, cycle)
	for at, value := range v.known {
		sums[at%cycle], counts[at%cycle] = sums[at%cycle]+value, counts[at%cycle]+1
	}
	for _, at := range v.gaps {
		counts[at%cycle]--
	}
	for at := range sum {
		sum[at] = sums[at%cycle] / max(counts[at%cycle], 1)
	}
	for width := float64(slices.Min(v.sides)) / 16; width > narrowest; width /= narrower {
		for at, value := range v.known {
			v.work[at] = complex(value-sum[at], 1)
		}
		for _, at := range v.gaps {
			v.work[at] = 0
		}
		v.work = v.fourier.transform(v.work)
		for f, radius := range v.radii {
			gain := complex(math.Exp(-2*measure.Square(math.Pi*radius*width))/float64(len(v.radii)), 0)
			for at := f * v.channels; at < (f+1)*v.channels; at++ {
				v.work[at] *= gain
			}
		}
		v.work = v.fourier.transform(v.work)
		for at := range sum {
			blurred := v.work[v.mirror(at)]
			sum[at] += real(blurred) / (max(imag(blurred), 0) + thin) // A narrow blur rings.
		}
	}
	for g, at := range v.gaps {
		x[g] = complex(sum[at], 0)
	}
}

// learn takes the spectrum from the entries and x.
func (v *solver) learn(x []complex128) error {
	v.fill(1, x)
	v.work = v.fourier.transform(v.work)
	return v.spectrum.learn(v.work)
}

// solve improves x in so many steps at most. The white noise is always the same, so that the draw improves too.
func (v *solver) solve(ctx context.Context, x []complex128, steps int, seed uint64) error {
	rng := rand.New(rand.NewPCG(seed, 0x7370656374))
	const enough = 4e-5 // the square of a step, over that of the draw
	r, z, p, q := make([]complex128, len(x)), make([]complex128, len(x)), make([]complex128, len(x)), make([]complex128, len(x))
	gains, rough := v.gains(precision), v.gains(colouring)
	v.fill(1, x)
	err := v.apply(r, precision, gains)
	for at := range v.work {
		v.work[at] = complex(0, rng.NormFloat64())
	}
	if err == nil {
		err = v.apply(q, whitening, v.gains(whitening))
	}
	for g := range r {
		r[g] = complex(0, imag(q[g])) - r[g]
	}
	var last complex128
	for step := 0; step < steps && err == nil; step++ {
		v.fill(0, r)
		err = v.apply(z, colouring, rough)
		now := dot(r, z)
		if err != nil {
			break
		}
		keep := over(now, last)
		for g := range p {
			p[g] = z[g] + times(keep, p[g])
		}
		v.fill(0, p)
		if err = v.apply(q, precision, gains); err == nil {
			err = ctx.Err()
		}
		size := over(now, dot(p, q))
		var moved, doubt float64
		for g, at := range v.gaps {
			by := times(size, p[g])
			if x[g], r[g] = x[g]+by, r[g]-times(size, q[g]); v.inside[at] {
				moved, doubt = moved+real(by)*real(by)+imag(by)*imag(by), doubt+imag(x[g])*imag(x[g])
			}
		}
		if last = now; moved <= enough*doubt {
			break
		}
	}
	return err
}

// times, over and dot take the real and the imaginary parts apart. A quotient by 0 is 0.

func times(a, b complex128) complex128 { return complex(real(a)*real(b), imag(a)*imag(b)) }

func over(a, b complex128) complex128 {
	quotient := func(a, b float64) float64 {
		if b > 0 {
			return a / b
		}
		return 0
	}
	return complex(quotient(real(a), real(b)), quotient(imag(a), imag(b)))
}

func dot(a, b []complex128) (sum complex128) {
	for g, v := range a {
		sum += times(v, b[g])
	}
	return sum
}
