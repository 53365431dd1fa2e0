package verdict

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
)

// calibrate returns the factors on the variance that make the held-out cells'
// squared error, and their intervals, come out right.
func (j *judge) calibrate() (forError, forIntervals float64) {
	var squares, variances, fourths, ratios, sizes, count float64
	for _, b := range j.held {
		if square, variance := j.square(b.value-b.fitted), j.square(b.std()); variance > 0 {
			squares, variances, fourths = squares+square, variances+variance, fourths+variance*variance
			ratios, sizes, count = ratios+square/variance, sizes+math.Sqrt(square/variance), count+1
		}
	}
	if count == 0 {
		return 1, 1
	}
	// The ratio of the sums is right even if the variance has the wrong shape. Where
	// it rests on a few cells, the mean of the ratios steadies it.
	const steadying = 4
	effective := variances * variances / fourths
	if j.p.Aimed {
		effective = 0 // The largest variances are then far more than their share.
	}
	forError = (effective*squares/variances + steadying*ratios/count) / (effective + steadying)
	// A normal variable has the mean size √(2/π), which heavy tails move little.
	forIntervals = sizes / count * sizes / count * math.Pi / 2
	// Each fold's polynomials are another model, and a few dozen cells miss the tails of its
	// error. So where they call for narrower intervals, half of that is believed, in logarithms.
	if j.unaimedPolynomials() {
		forIntervals = max(forIntervals, math.Sqrt(forIntervals))
	}
	return forError, forIntervals
}

// unaimedPolynomials reports whether those were fitted to cells that they did not choose: a plan, or a table of runs.
func (j *judge) unaimedPolynomials() bool { return j.post.Polynomial && !j.p.Aimed }

// fewest is the number of held-out cells that can give a factor of their own.
const fewest = 4

// bySize returns the least factor on a variance of some size, in an aimed run: the largest that
// the held-out cells call for, of those down to that size or to any lower one. The least sure cells
// can hold most of the error, and a model errs in its variance where it errs in its values.
func (j *judge) bySize() func(std float64) float64 {
	if !j.p.Aimed || len(j.held) < fewest*fewest {
		return func(float64) float64 { return 0 }
	}
	falling := slices.SortedFunc(slices.Values(j.held), func(a, b belief) int { return cmp.Compare(b.std(), a.std()) })
	factors, sum := make([]float64, len(falling)+1), 0.0
	for n, b := range falling {
		sum += math.Pow((b.value-b.fitted)/b.std(), 2)
		factors[n+1] = sum / float64(n+1)
	}
	for n := len(falling) - 1; n >= fewest; n-- {
		factors[n] = max(factors[n], factors[n+1])
	}
	return func(std float64) float64 {
		return factors[max(fewest, sort.Search(len(falling), func(n int) bool { return falling[n].std() < std }))]
	}
}

// byValue returns the least factor on the variance of polynomials at their largest values, where
// no cell was aimed: that which the largest held-out entries call for. A peak is what they miss
// most, unless it lies in a corner with a witness.
func (j *judge) byValue() func(fitted float64) float64 {
	from, factor := 0.0, 0.0
	if j.unaimedPolynomials() && len(j.held) >= fewest*fewest {
		for _, b := range slices.SortedFunc(slices.Values(j.held), func(a, b belief) int { return cmp.Compare(math.Abs(b.value), math.Abs(a.value)) })[:fewest] {
			from, factor = max(math.Abs(b.value), j.largestWitness()), factor+math.Pow((b.value-b.fitted)/b.std(), 2)/fewest
		}
	}
	return func(fitted float64) float64 {
		if math.Abs(fitted) > from {
			return factor
		}
		return 0
	}
}

// beyond returns the factor on the variance of polynomials where they rise above all entries. No
// held-out cell has tested such a value, and a function that climbs so far tends to steepen as it
// does. The power is empirical: docs/fit.md has its limits. An exact model has shown its form.
func (j *judge) beyond() func(b belief) float64 {
	const steepening = 4
	largest := max(j.largest, j.largestWitness())
	if !j.post.Polynomial || j.held.Exact() || largest == 0 {
		return func(belief) float64 { return 1 }
	}
	return func(b belief) float64 { return math.Pow(max(1, math.Abs(b.fitted)/largest), steepening) }
}

// scaled returns v with the variances of the noise and of the model multiplied.
func scaled(v *tensor.Variance, noise, own float64) *tensor.Variance {
	scaled := &tensor.Variance{Units: v.Units, Noise: slices.Clone(v.Noise), Floor: v.Floor, Power: v.Power}
	k := slices.IndexFunc(v.Noise, func(noise []float64) bool { return noise != nil })
	scaled.Noise[k] = slices.Clone(v.Noise[k])
	for i := range scaled.Noise[k] {
		scaled.Noise[k][i] *= math.Sqrt(noise)
	}
	for _, draw := range v.Draws {
		moved := make([]*mat.Dense, len(draw))
		for k, m := range draw {
			if m != nil {
				moved[k] = &mat.Dense{}
				moved[k].Scale(math.Sqrt(own), m)
			}
		}
		scaled.Draws = append(scaled.Draws, moved)
	}
	return scaled
}
