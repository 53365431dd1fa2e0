package spectral

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
)

// A spectrum is the covariance of an array's transform. Frequencies are independent. Each has a level, which multiplies
// the product of a covariance for each mode that is mixed. A band of frequencies shares those.
type spectrum struct {
	*torus
	levels []float64
	radii  []float64 // the frequencies' sizes, in cycles a step
	bands  []*band
}

type band struct {
	frequencies []int
	// powers holds, for each power that is applied, that of each mixed mode's covariance.
	powers [len(exponents)][]*mat.Dense
	// values and spare hold the band's part of a transform while it is multiplied.
	values, spare []float64
}

// The powers of the covariance that are applied, and their exponents.
const precision, whitening, colouring = 0, 1, 2

var exponents = [...]float64{precision: -1, whitening: -0.5, colouring: 0.5}

// newSpectrum returns a flat one. Its bands widen as the frequencies rise.
func newSpectrum(t *torus) *spectrum {
	const narrowest = 32
	s, radii := &spectrum{torus: t, levels: slices.Repeat([]float64{1}, len(t.mirrors))}, make([]float64, len(t.mirrors))
	for f := range radii {
		for k, rest := len(t.sides)-1, f; k >= 0; k, rest = k-1, rest/t.sides[k] {
			i := rest % t.sides[k]
			radii[f] = math.Hypot(radii[f], float64(min(i, t.sides[k]-i))/float64(t.sides[k]))
		}
	}
	s.radii = radii
	rising := dense.Indices(len(radii))
	slices.SortStableFunc(rising, func(a, b int) int { return cmp.Compare(radii[a], radii[b]) })
	for first, end := 0, 0; first < len(rising); first = end {
		end += max(narrowest*t.width/t.channels, narrowest/8, first/2)
		for end < len(rising) && (radii[rising[end]] == radii[rising[end-1]] || 2*(len(rising)-end) < end-first) {
			end++
		}
		end = min(end, len(rising))
		size := 2 * (end - first) * t.channels
		s.bands = append(s.bands, &band{frequencies: slices.Sorted(slices.Values(rising[first:end])), values: make([]float64, size), spare: make([]float64, size)})
	}
	return s
}

// take fills a band's values from a transform, times a gain for each frequency. The mixed modes run slowest.
func (s *spectrum) take(b *band, x []complex128, gains []float64) {
	rows, row := len(b.values)/s.width, 0
	for _, f := range b.frequencies {
		for at := f * s.channels; at < (f+1)*s.channels; at, row = at+s.width, row+2 {
			for j, v := range x[at : at+s.width] {
				b.values[j*rows+row], b.values[j*rows+row+1] = gains[f]*real(v), gains[f]*imag(v)
			}
		}
	}
}

// times multiplies the slowest mode of a band's values by m, and makes it the fastest.
func (b *band) times(m *mat.Dense) error {
	side, _ := m.Dims()
	err := blas.MulTo(mat.NewDense(len(b.values)/side, side, b.spare), mat.NewDense(side, len(b.values)/side, b.values).T(), m)
	b.values, b.spare = b.spare, b.values
	return err
}

// gains returns a power of the levels, over the factor that two transforms leave.
func (s *spectrum) gains(power int) []float64 {
	gains := make([]float64, len(s.levels))
	for f, level := range s.levels {
		gains[f] = math.Pow(level, exponents[power]) / float64(len(gains))
	}
	return gains
}

// multiply applies a power of the covariance to a transform.
func (s *spectrum) multiply(x []complex128, power int, gains []float64) error {
	return parallel.For(s.threads, len(s.bands), func(_, task int) error {
		b := s.bands[len(s.bands)-1-task]
		s.take(b, x, gains)
		for _, m := range b.powers[power] {
			if err := b.times(m); err != nil {
				return err
			}
		}
		values := b.values
		for _, f := range b.frequencies {
			for at := f * s.channels; at < (f+1)*s.channels; at, values = at+s.width, values[2*s.width:] {
				for j := range s.width {
					x[at+j] = complex(values[j], values[s.width+j])
				}
			}
		}
		return nil
	})
}

// learn sets s from the transform of an array that has the means for real parts, and a draw of their errors for
// imaginary ones. The squares at opposite frequencies then add up to what is expected of the whole array.
func (s *spectrum) learn(x []complex128) error {
	powers := make([]float64, len(s.levels))
	for at, v := range x {
		powers[at/s.channels] += real(v)*real(v) + imag(v)*imag(v)
	}
	if s.setLevels(powers); len(s.mixed) == 0 {
		return nil
	}
	gains := s.gains(whitening)
	for _, b := range s.bands {
		s.take(b, x, gains)
		b.powers = [len(exponents)][]*mat.Dense{}
	}
	for _, side := range s.mixed {
		if err := s.learnMode(side); err != nil {
			return err
		}
	}
	for _, b := range s.bands {
		for j, f := range b.frequencies {
			part := b.values[2*j*s.channels:][:2*s.channels]
			powers[f] = floats.Dot(part, part) / (gains[f] * gains[f])
		}
	}
	s.setLevels(powers)
	return nil
}

// learnMode learns the covariances of the slowest mode of the bands' values, and whitens those. A band with few
// values borrows its correlations from those beside it.
func (s *spectrum) learnMode(side int) error {
	const beside, apart, floor = 2, 0.05, 1e-6
	sizes, correlations := make([][]float64, len(s.bands)), make([]*mat.Dense, len(s.bands))
	for j, b := range s.bands {
		values := mat.NewDense(side, len(b.values)/side, b.values)
		c, err := blas.Mul(values, values.T())
		if err != nil {
			return err
		}
		mean := mat.Trace(c)/float64(side) + math.SmallestNonzeroFloat64
		for i := range side {
			sizes[j] = append(sizes[j], math.Sqrt(c.At(i, i)/mean+floor))
		}
		c.Apply(func(a, b int, v float64) float64 { return v / mean / (sizes[j][a] * sizes[j][b]) }, c)
		correlations[j] = c
	}
	return parallel.For(s.threads, len(s.bands), func(_, j int) error {
		b, near := s.bands[j], correlations[max(j-beside, 0):min(j+beside+1, len(s.bands))]
		borrowed, c := float64(side)/(float64(side)+float64(len(b.values)/side/2)), mat.NewDense(side, side, nil)
		floats.AddScaled(c.RawMatrix().Data, 1-borrowed, correlations[j].RawMatrix().Data)
		for _, other := range near {
			floats.AddScaled(c.RawMatrix().Data, borrowed*(1-apart)/float64(len(near)), other.RawMatrix().Data)
		}
		c.Apply(func(a, b int, v float64) float64 {
			if a == b {
				v = 1
			}
			return v * sizes[j][a] * sizes[j][b]
		}, c)
		values, vectors, err := blas.EigenSym(c)
		for power := 0; power < len(exponents) && err == nil; power++ {
			scales, m := make([]float64, side), &mat.Dense{}
			for i, v := range values {
				scales[i] = math.Pow(max(v, floor), exponents[power])
			}
			err, b.powers[power] = blas.MulTo(m, dense.ScaledColumns(vectors, scales), vectors.T()), append(b.powers[power], m)
		}
		if err != nil {
			return err
		}
		return b.times(b.powers[whitening][len(b.powers[whitening])-1])
	})
}

// setLevels smooths the sums of squares at the frequencies, first their logarithms and then what is left. Each keeps
// a part of its own, which lets seasons through.
func (s *spectrum) setLevels(powers []float64) {
	const floor, kept = 1e-9, 0.6
	own, count := make([]float64, len(powers)), float64(2*len(powers)*s.channels)
	for f, power := range powers {
		own[f] = (power+powers[s.mirrors[f]])/count + floor
	}
	// The harmonics of a season stand alone.
	others, apart := slices.Clone(own), len(own)/s.period
	for f := range own {
		if f%apart == 0 && s.period > 1 {
			others[f] = own[f+1]
		}
		s.levels[f] = math.Log(others[f])
	}
	s.blur(s.levels)
	rest := make([]float64, len(own))
	for f, level := range s.levels {
		rest[f] = others[f] / math.Exp(level)
	}
	s.blur(rest)
	keep := kept * float64(s.channels) / float64(s.channels+2)
	for f, level := range s.levels {
		s.levels[f] = (1-keep)*math.Exp(level)*rest[f] + keep*own[f]
	}
}

// blur averages numbers over near frequencies.
func (s *spectrum) blur(numbers []float64) {
	const passes = 32
	before, stride := make([]float64, len(numbers)), len(numbers)
	for _, side := range s.sides {
		stride /= side
		for range min(passes/(len(s.sides)*len(s.sides)), 1+side*side/(passes*passes/4)) {
			copy(before, numbers)
			for first := 0; first < len(numbers); first += side * stride {
				from, to := before[first:][:side*stride], numbers[first:][:side*stride]
				for at, v := range from {
					lower, upper := at-stride, at+stride
					if lower < 0 {
						lower += len(from)
					}
					if upper >= len(from) {
						upper -= len(from)
					}
					to[at] = (from[lower] + 2*v + from[upper]) / 4
				}
			}
		}
	}
}
