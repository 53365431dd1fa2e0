package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/noise"
	"github.com/tensordeli/tensordeli/tensor"
)

// unitsOf returns the sizes of the variables in e that are in different units. The fit
// divides by them, so that one prior and one noise can serve all. The result is still a
// plain sum of components, since each size goes into a row.
func unitsOf(e *tensor.Entries, o Options) noise.Scales {
	units := make(noise.Scales, len(e.Shape))
	for k := range units {
		if !slices.Contains(o.Smooth, k) && o.Loss != Squared && o.Ridge == nil {
			units[k] = findUnits(divide(units, e), k)
		}
	}
	return units
}

func divide(s noise.Scales, e *tensor.Entries) *tensor.Entries {
	if s.Even() {
		return e
	}
	divided := &tensor.Entries{Shape: e.Shape, Cells: e.Cells, Values: make([]float64, e.Len())}
	for c, v := range e.Values {
		divided.Values[c] = v / s.At(e.Cells.At(c))
	}
	return divided
}

// scaleRows returns the factors with each row multiplied by a power of its scale.
func scaleRows(s noise.Scales, factors []*mat.Dense, power float64) []*mat.Dense {
	factors = slices.Clone(factors)
	for k, list := range s {
		if list != nil {
			factors[k] = mat.DenseCopyOf(factors[k])
		}
		for i, scale := range list {
			floats.Scale(math.Pow(scale, power), factors[k].RawRowView(i))
		}
	}
	return factors
}

// evidenceOfValues returns the best model's evidence for the values as they were given.
func (l *Learner) evidenceOfValues() float64 {
	e := l.p.Entries()
	var units measure.LogSum
	for c := range e.Values {
		units.Add(l.units.At(e.Cells.At(c)))
	}
	return l.best.evidence + 2*(units.Log()+float64(e.Len())*math.Log(l.p.Scale))
}

// Betters reports whether l has a far better model than other, of mostly the same entries.
func (l *Learner) Betters(other *Learner) bool {
	return l.evidenceOfValues()/float64(l.p.Len()) < other.evidenceOfValues()/float64(other.p.Len())-2*falling
}

// restoreUnits takes a posterior of the divided entries to one of those that were given.
func (l *Learner) restoreUnits(m *model, post *learner.Posterior) {
	post.CP = l.export(m)
	for d, draw := range post.Variance.Draws {
		post.Variance.Draws[d] = scaleRows(l.units, draw, 1)
	}
	for k, sizes := range l.units {
		if sizes == nil {
			continue
		}
		if post.Variance.Units[k] == nil {
			post.Variance.Units[k] = slices.Repeat([]float64{1}, len(sizes))
		}
		floats.Mul(post.Variance.Units[k], sizes)
		// An index of another mode meets all the variables. Their noise is not alike.
		floats.Mul(post.Doubts[k], sizes)
		floats.Mul(post.Scatters[k], sizes)
		gain := measure.RMS(post.Scatters[k]) / measure.RMS(floats.DivTo(make([]float64, len(sizes)), post.Scatters[k], sizes))
		post.Residual *= gain
		for j := range post.Doubts {
			if j != k {
				floats.Scale(gain, post.Doubts[j])
				floats.Scale(gain, post.Scatters[j])
			}
		}
	}
}

// findUnits returns the size of each index of mode k, if those look like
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
	sizes, stride := make([][]float64, e.Shape[k]), int32(1+e.Len()/min(most*e.Shape[k], mostResiduals))
	waits := make([]int32, e.Shape[k])
	for c, v := range e.Values {
		if i := e.Cells.Index[c*e.Cells.Order+k]; math.Abs(v) > 0 {
			if waits[i]--; waits[i] < 0 {
				if sizes[i] = append(sizes[i], math.Abs(v)); len(sizes[i]) >= fewest {
					waits[i] = stride - 1
				}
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
		units[i] = math.Exp(min(max(units[i]-centre, -40), 40))
	}
	return units
}
