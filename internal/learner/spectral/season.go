package spectral

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	dsp "gonum.org/v1/gonum/dsp/fourier"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/pattern"
)

// period returns that of the season in an array with one ordered mode, or 1. It is the one whose means at each phase best
// foretell left-out values. A torus that is no multiple of it would break the season where the ends meet, and with it a forecast.
func period(p *pattern.Pattern, values []float64) int {
	const candidates, someFibres, worthwhile, slight, largestRadix = 8, 16, 0.9, 0.005, 100
	if len(p.Along) > 1 {
		return 1
	}
	firsts, stride, side := p.Fibres(p.Along[0]), p.Stride(p.Along[0]), p.Shape[p.Along[0]]
	var series [][]float64
	for j := 0; j < len(firsts); j += 1 + len(firsts)/someFibres {
		fibre := make([]float64, side)
		for i := range fibre {
			fibre[i] = values[firsts[j]+i*stride]
		}
		mean, spread := measure.MeanAndSpread(slices.DeleteFunc(slices.Clone(fibre), math.IsNaN))
		for i := range fibre {
			fibre[i] = (fibre[i] - mean) / spread
		}
		series = append(series, fibre)
	}
	// A peak may be off by a step, and a multiple of a period must do better than that.
	best, least, peaks, periods := 1, worthwhile, alikeAfter(series), []int{}
	for _, peak := range peaks[:min(len(peaks), candidates)] {
		periods = append(periods, peak-1, peak, peak+1)
	}
	for _, period := range slices.Compact(slices.Sorted(slices.Values(periods))) {
		var left, all float64
		for _, fibre := range series {
			a, b := leftBy(period, fibre)
			left, all = left+a, all+b
		}
		if left < (least-slight)*all && largestFactor(period) < largestRadix {
			best, least = period, left/all
		}
	}
	return best
}

// alikeAfter returns the lags at which the autocorrelation peaks, the highest first. A season must come round thrice.
func alikeAfter(series [][]float64) (peaks []int) {
	side := len(series[0])
	length := fastLength(2 * side)
	fft := dsp.NewFFT(length)
	// products returns the sums of the products at each lag, of a function of the entries.
	products := func(of func(v float64) float64) []float64 {
		powers := make([]complex128, length/2+1)
		for _, fibre := range series {
			x := make([]float64, length)
			for i, v := range fibre {
				if !math.IsNaN(v) {
					x[i] = of(v)
				}
			}
			for i, v := range fft.Coefficients(nil, x) {
				powers[i] += v * cmplx.Conj(v)
			}
		}
		return fft.Sequence(nil, powers)
	}
	sums, pairs, alike := products(func(v float64) float64 { return v }), products(func(float64) float64 { return 1 }), make([]float64, side)
	for lag := range alike {
		alike[lag] = sums[lag] / max(pairs[lag], float64(length))
	}
	for lag := 3; lag <= side/3; lag++ {
		if near := lag/8 + 1; alike[lag] > alike[lag-1] && alike[lag] >= alike[lag+1] && alike[lag] >= slices.Max(alike[lag-near:lag+near+1]) {
			peaks = append(peaks, lag)
		}
	}
	slices.SortStableFunc(peaks, func(a, b int) int { return cmp.Compare(alike[b], alike[a]) })
	return peaks
}

// leftBy returns the squares that the mean of the other values at each phase leaves, and all squares. Both are about a mean over one period.
func leftBy(period int, values []float64) (left, all float64) {
	sums, counts, rest := make([]float64, len(values)+1), make([]float64, len(values)+1), make([]float64, len(values))
	for i, v := range values {
		if sums[i+1], counts[i+1] = sums[i], counts[i]; !math.IsNaN(v) {
			sums[i+1], counts[i+1] = sums[i]+v, counts[i]+1
		}
	}
	end, _ := slices.BinarySearch(counts, counts[len(values)]) // past the last entry
	byPhase, atPhase := make([]float64, period), make([]float64, period)
	for i, v := range values {
		lo := max(min(i-period/2, end-period), 0)
		hi := min(lo+period, len(values))
		if rest[i] = v - (sums[hi]-sums[lo])/(counts[hi]-counts[lo]); !math.IsNaN(v) {
			byPhase[i%period], atPhase[i%period] = byPhase[i%period]+rest[i], atPhase[i%period]+1
		}
	}
	for i, v := range rest {
		if n := atPhase[i%period]; n > 1 && !math.IsNaN(v) {
			miss := v - (byPhase[i%period]-v)/(n-1)
			left, all = left+miss*miss, all+v*v
		}
	}
	return left, all
}
