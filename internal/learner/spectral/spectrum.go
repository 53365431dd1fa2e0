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
	"github.com/tensordeli/tensordeli/internal/base/vector"
	"github.com/tensordeli/tensordeli/tensor"
)

// A spectrum is the covariance of an array's transform. Frequencies are independent. Each has a level, which multiplies
// the product of a covariance for each mode that is mixed. A band of frequencies shares those.
type spectrum struct {
	*torus
	// gains holds each power of the levels, over the factor that two transforms leave.
	gains [len(exponents)][]float32
	radii []float64 // the frequencies' sizes, in cycles a step
	bands []*band
}

type band struct {
	frequencies []int
	// powers holds, for each power that is applied, that of each mixed mode's covariance.
	powers [len(exponents)][][]float32
}

// The powers of the covariance that are applied, and their exponents.
const precision, whitening, colouring = 0, 1, 2

var exponents = [...]float64{precision: -1, whitening: -0.5, colouring: 0.5}

// newSpectrum returns one that has yet to learn. Its bands widen as the frequencies rise.
func newSpectrum(t *torus) *spectrum {
	const narrowest = 32
	s, radii := &spectrum{torus: t}, make([]float64, len(t.mirrors))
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
		s.bands = append(s.bands, &band{frequencies: slices.Sorted(slices.Values(rising[first:end]))})
	}
	return s
}

// inParts shows the bands' numbers in a transform, times a gain for each frequency, a few frequencies at a time.
// What do returns takes their place, unless it is nil. Calls with one band come in turn.
func (s *spectrum) inParts(x planes, gains []float32, do func(band int, values, spare []float32) []float32) {
	const numbers = 2048
	parallel.Each(s.threads, len(s.bands), func(_, task int) {
		j, count := len(s.bands)-1-task, 1+numbers/s.channels
		values, spare := make([]float32, count*s.channels), make([]float32, count*s.channels)
		for _, plane := range x {
			for some := range slices.Chunk(s.bands[j].frequencies, count) {
				for row, f := range some {
					to, gain := values[row*s.channels:][:s.channels], gains[f]
					for c, v := range plane[f*s.channels:][:len(to)] {
						to[c] = gain * v
					}
				}
				result := do(j, values[:len(some)*s.channels], spare[:len(some)*s.channels])
				for row := 0; row < len(some) && result != nil; row++ {
					copy(plane[some[row]*s.channels:][:s.channels], result[row*s.channels:])
				}
			}
		}
	})
}

// unfolded shows the matrices into which some channels fall, with a row for each index of mixed mode k. at is where one begins.
func (s *spectrum) unfolded(values []float32, k int, do func(at int, m vector.Matrix[float32])) {
	side, behind := s.mixed[k], int(tensor.Shape(s.mixed[k+1:]).Size())
	if behind == 1 {
		do(0, vector.Dense(values, len(values)/side, side).T())
	}
	for at := 0; at < len(values) && behind > 1; at += side * behind {
		do(at, vector.Dense(values[at:], side, behind))
	}
}

// multiply applies gains to a transform, and in each band a symmetric matrix for each mixed mode. Any of those may be nil.
func (s *spectrum) multiply(x planes, gains []float32, matrices func(*band) [][]float32) {
	s.inParts(x, gains, func(j int, values, spare []float32) []float32 {
		for k, matrix := range matrices(s.bands[j]) {
			if matrix == nil {
				continue
			}
			s.unfolded(values, k, func(at int, m vector.Matrix[float32]) {
				to, by := m, vector.Dense(matrix, m.Rows, m.Rows)
				if to.Data = spare[at:]; m.Step == 1 {
					vector.Mul(to, vector.Set, by, m)
				} else {
					vector.Mul(to.T(), vector.Set, m.T(), by)
				}
			})
			values, spare = spare, values
		}
		return values
	})
}

// learn sets s from the transform of an array that has the means for real parts, and a draw of their errors for
// imaginary ones. The squares at opposite frequencies then add up to what is expected of the whole array. It spoils x.
func (s *spectrum) learn(x planes) error {
	ones := slices.Repeat([]float32{1}, len(s.radii))
	s.setLevels(x)
	for k := range s.mixed {
		if err := s.learnMode(x, k); err != nil {
			return err
		}
		s.multiply(x, ones, func(b *band) [][]float32 { return append(make([][]float32, k), b.powers[whitening][k]) })
	}
	if len(s.mixed) > 0 {
		s.setLevels(x)
	}
	return nil
}

// learnMode learns the covariances of mixed mode k. A band with few values borrows its correlations from those beside it.
func (s *spectrum) learnMode(x planes, k int) error {
	const beside, apart, floor = 2, 0.05, 1e-6
	side, sizes, correlations := s.mixed[k], make([][]float64, len(s.bands)), make([]*mat.Dense, len(s.bands))
	products := make([]float32, len(s.bands)*side*side)
	s.inParts(x, s.gains[whitening], func(j int, values, _ []float32) []float32 {
		s.unfolded(values, k, func(_ int, m vector.Matrix[float32]) {
			vector.Mul(vector.Dense(products[j*side*side:], side, side), vector.Add, m, m.T())
		})
		return nil
	})
	for j := range s.bands {
		c := mat.NewDense(side, side, converted[float64](products[j*side*side:][:side*side]))
		mean := mat.Trace(c)/float64(side) + math.SmallestNonzeroFloat64
		for i := range side {
			sizes[j] = append(sizes[j], math.Sqrt(c.At(i, i)/mean+floor))
		}
		c.Apply(func(a, b int, v float64) float64 { return v / mean / (sizes[j][a] * sizes[j][b]) }, c)
		correlations[j] = c
	}
	return parallel.For(s.threads, len(s.bands), func(_, j int) error {
		b, near := s.bands[j], correlations[max(j-beside, 0):min(j+beside+1, len(s.bands))]
		borrowed, c := float64(side)/(float64(side)+float64(len(b.frequencies)*s.channels/side)), mat.NewDense(side, side, nil)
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
			if err = blas.MulTo(m, dense.ScaledColumns(vectors, scales), vectors.T()); err == nil {
				b.powers[power] = append(b.powers[power][:k], converted[float32](m.RawMatrix().Data))
			}
		}
		return err
	})
}

func converted[To, From vector.Number](numbers []From) []To {
	to := make([]To, len(numbers))
	for i, v := range numbers {
		to[i] = To(v)
	}
	return to
}

// setLevels smooths the squares at the frequencies of x, first their logarithms and then what is left. Each keeps
// a part of its own, which lets seasons through.
func (s *spectrum) setLevels(x planes) {
	const floor, kept = 1e-9, 0.6
	own := slices.Repeat([]float64{floor}, len(s.radii))
	for _, plane := range x {
		for f, mirror := range s.mirrors {
			row := plane[f*s.channels:][:s.channels]
			power := dot(row, row) / float64(2*s.size())
			own[f] += power
			own[mirror] += power
		}
	}
	// The harmonics of a season stand alone.
	logs, others, apart := make([]float64, len(own)), slices.Clone(own), len(own)/s.period
	for f := range own {
		if f%apart == 0 && s.period > 1 {
			others[f] = own[f+1]
		}
		logs[f] = math.Log(others[f])
	}
	s.blur(logs)
	rest := make([]float64, len(own))
	for f, level := range logs {
		rest[f] = others[f] / math.Exp(level)
	}
	s.blur(rest)
	keep := kept * float64(s.channels) / float64(s.channels+2)
	for f, level := range logs {
		level = (1-keep)*math.Exp(level)*rest[f] + keep*own[f]
		for power, gain := range [...]float64{precision: 1 / level, whitening: 1 / math.Sqrt(level), colouring: math.Sqrt(level)} {
			s.gains[power] = append(s.gains[power][:f], float32(gain/float64(len(own))))
		}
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
