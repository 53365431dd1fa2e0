package pattern

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/tensor"
)

// coordinates returns the labels of mode k if they are distinct numbers or times, and else nil. They are
// turned round if they fall. Their logarithms are taken for a logarithmic interval, or if those
// lie much more evenly, as doses do.
func coordinates(modes []tensor.Mode, k int) (numbers []float64, logarithmic bool) {
	const clearly = 2
	mode := given.At(modes, k)
	if numbers = mode.Numbers(); numbers == nil {
		if numbers = mode.Times(); len(numbers) > 0 { // From the first on, they have no logarithms.
			floats.AddConst(-slices.Min(numbers), numbers)
		}
	}
	if len(numbers) < 2 || math.IsInf(slices.Max(numbers)-slices.Min(numbers), 1) {
		return nil, false
	}
	logs := make([]float64, len(numbers))
	for i, x := range numbers {
		logs[i] = math.Log(x)
	}
	if logarithmic = mode.Interval == tensor.Logarithmic; mode.Interval == "" {
		logarithmic = clearly*unevenness(logs) < unevenness(numbers)
	}
	if logarithmic {
		numbers = logs
	}
	if numbers[0] > numbers[len(numbers)-1] {
		floats.Scale(-1, numbers)
	}
	return numbers, logarithmic
}

// unevenness returns how far a number lies at most from its place among even ones, as a share of their range.
// It adds what as many uniform ones would show by chance, if their steps are as ragged. It is NaN unless they are finite
// and distinct.
func unevenness(numbers []float64) float64 {
	sorted := slices.Sorted(slices.Values(numbers))
	last, most, ragged := len(sorted)-1, 0.0, 0.0
	for i := range last {
		step := sorted[i+1] - sorted[i]
		most = max(most, math.Abs((sorted[i]-sorted[0])/(sorted[last]-sorted[0])-float64(i)/float64(last)))
		if ragged += 0 / step; i > 0 {
			before := sorted[i] - sorted[i-1]
			ragged += math.Abs(step-before) / (step + before) / float64(last)
		}
	}
	return most + ragged/math.Sqrt(float64(len(sorted)))
}

// Shares returns the positions of the indices of mode k, from 0 to 1.
func (p *Pattern) Shares(k int) []float64 {
	shares, positions := make([]float64, p.Shape[k]), p.Positions[k]
	for i := 1; i < len(shares); i++ {
		if shares[i] = float64(i) / float64(len(shares)-1); positions != nil {
			shares[i] = (positions[i] - positions[0]) / (positions[len(shares)-1] - positions[0])
		}
	}
	return shares
}

// Ends returns the numbers at the first and the last index of mode k, if its labels are numbers.
func (p *Pattern) Ends(k int) (from, to float64, numbered bool) {
	numbers := given.At(p.Data.Modes, k).Numbers()
	if numbers == nil {
		return 0, 0, false
	}
	return numbers[p.Origin(k, 0)], numbers[p.Origin(k, p.Shape[k]-1)], true
}

// Named reports whether the labels of mode k are names, and not numbers.
func (p *Pattern) Named(k int) bool {
	mode := given.At(p.Data.Modes, k)
	return len(mode.Labels) > 0 && p.Positions[k] == nil && mode.Numbers() == nil
}

// Runs reports whether the entries are runs at arbitrary values: some mode needs no entry at an index,
// and there are too few entries to settle a free row at every index.
func (p *Pattern) Runs() bool {
	return slices.Contains(p.whole, true) && p.Known < 2*p.Shape.Parameters(1)
}

// Even reports whether the steps along the ordered modes are about even. Months are, and so are working days.
func (p *Pattern) Even() bool {
	const most = 0.35 // the mean size of the logarithm of a step over the usual one
	for _, k := range p.Along {
		shares, off := p.Shares(k), 0.0
		steps := floats.SubTo(make([]float64, len(shares)-1), shares[1:], shares[:len(shares)-1])
		usual := measure.Median(steps)
		for _, step := range steps {
			off += math.Abs(math.Log(step/usual)) / float64(len(steps))
		}
		if off > most {
			return false
		}
	}
	return true
}
