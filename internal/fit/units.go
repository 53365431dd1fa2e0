package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/tensor"
)

// findUnits returns the squared size of each index of mode k, if those look like
// variables in different units, and else nil. Their sizes then span decades, and
// jump from one index to the next, as those along a spectrum do not.
func findUnits(e *tensor.Entries, k int) []float64 {
	const (
		fewest = 8    // entries that tell an index's size
		most   = 512  // that are looked at
		span   = 100  // from the smallest size to the largest
		jump   = 2    // between neighbours, on average
		leap   = 1000 // or else between two of them
	)
	if e.Len() < fewest*e.Shape[k] {
		return nil
	}
	sizes, stride := make([][]float64, e.Shape[k]), 1+e.Len()/(most*e.Shape[k])
	seen := make([]int, e.Shape[k])
	for c, v := range e.Values {
		if i := e.Cells.At(c)[k]; v != 0 {
			if seen[i]++; seen[i] <= fewest || seen[i]%stride == 0 {
				sizes[i] = append(sizes[i], math.Abs(v))
			}
		}
	}
	units, known := make([]float64, len(sizes)), []float64{}
	for i, list := range sizes {
		if slices.Sort(list); len(list) >= fewest {
			units[i] = math.Log(stat.Quantile(0.75, stat.Empirical, list, nil))
			known = append(known, units[i])
		}
	}
	jumps, longest := 0.0, 0.0
	for i := 1; i < len(known); i++ {
		jumps += math.Abs(known[i]-known[i-1]) / float64(len(known)-1)
		longest = max(longest, math.Abs(known[i]-known[i-1]))
	}
	if jumps < math.Log(jump) && longest < math.Log(leap) || slices.Max(known)-slices.Min(known) < math.Log(span) {
		return nil
	}
	for i, centre := 0, stat.Mean(known, nil); i < len(units); i++ {
		if len(sizes[i]) < fewest {
			units[i] = slices.Max(known)
		}
		units[i] = math.Exp(2 * min(max(units[i]-centre, -40), 40))
	}
	return units
}
