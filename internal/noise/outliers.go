// Package noise is the one model of what a learner leaves unexplained: how its size differs from cell to
// cell, and which entries are outliers. No learner owns it. docs/fit.md explains it.
package noise

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// octaves is the range of a histogram, in powers of two about 1.
const octaves = 512

// halfOctave returns the bin of a number that is not negative, from its bits.
func halfOctave(v float64) int {
	return min(max(int(math.Float64bits(v)>>51)-2*(1023-octaves/2), 0), 2*octaves-1)
}

// lowerEdge is the least number in a bin.
func lowerEdge(bin int) float64 { return math.Float64frombits(uint64(bin+2*(1023-octaves/2)) << 51) }

// A Histogram counts squared residuals.
type Histogram []float64

// NewHistogram returns an empty one.
func NewHistogram() Histogram { return make(Histogram, 2*octaves) }

// Add counts a square.
func (h Histogram) Add(square float64) { h[halfOctave(square)]++ }

// quantile returns the bin in which the given share is reached.
func (h Histogram) quantile(share float64) int {
	left := share * floats.Sum(h)
	for bin, count := range h {
		if left -= count; left <= 0 && count > 0 {
			return bin
		}
	}
	return len(h) - 1
}

// Merged returns the sum of some histograms, of which any may be nil.
func Merged(parts []Histogram) Histogram {
	h := NewHistogram()
	for _, part := range parts {
		if part != nil {
			floats.Add(h, part)
		}
	}
	return h
}

const (
	// OutlierOdds are those against an entry being an outlier, before it is seen.
	OutlierOdds = 400
	// sureOdds are those at which an entry is set aside.
	sureOdds = 4
)

// Tails is the degrees of freedom of the heaviest tails that count as noise.
type Tails float64

// Heavy tails are for residuals at large, and Moderate ones for those that have been divided by a deviation of
// their own. Light ones are for data in which outliers are expected.
const Heavy, Moderate, Light Tails = 1.5, 3, 8

// Cutoff returns the square from which a residual is more likely an outlier
// than noise, or infinity.
//
// The larger residuals are taken as a mixture. Noise has Student's distribution,
// with tails as heavy as the data shows, so that large misses that grow out of the
// small ones are no outliers. An outlier is as likely in one decade as in the next.
func (h Histogram) Cutoff(tails Tails) float64 {
	first, last := h.quantile(0.5), h.quantile(1)
	tail, median := h[first+1:last+1], lowerEdge(first+1)
	total := floats.Sum(tail)
	if first == 0 || lowerEdge(last) < 20*median {
		return math.Inf(1) // Gaussian noise has such squares among a few hundred.
	}
	above := total / floats.Sum(h)
	best, cutoff := math.Inf(1), math.Inf(1)
	noise, edges := make([]float64, len(tail)), make([]float64, len(tail))
	for bin := range edges {
		edges[bin] = math.Log(lowerEdge(first+bin+2) / median)
	}
	for degrees := float64(tails); degrees < 200; degrees *= 1.8 {
		t := studentOf(degrees)
		// The outliers' share moves the median, so each share has its own scale.
		for share := 0.0; share < above/2; share = max(0.5/floats.Sum(h), 4*share) {
			left := (above - share) / (1 - share)
			scale := t.back.Predict(-math.Log(left))
			for bin, edge := range edges {
				next := min(math.Exp(-t.forth.Predict(scale+edge)), left)
				noise[bin], left = (1-share)*(left-next), next
			}
			outlier, evidence, from := share/float64(len(tail)), 0.0, math.Inf(1)
			if share > 0 {
				evidence = 2 * math.Log(OutlierOdds)
			}
			for bin, count := range tail {
				evidence -= 2 * count * math.Log(noise[bin]+outlier+1e-300)
				if outlier > sureOdds*noise[bin] {
					from = min(from, lowerEdge(first+bin+1))
				}
			}
			if evidence < best {
				best, cutoff = evidence, from
			}
		}
	}
	return cutoff
}

// ArePeaks reports whether a model has its larger values at some outliers, beyond chance, by Fisher's sum of their ranks
// among its usual values. A wrong measurement falls anywhere, and a true peak rises from high ground.
func ArePeaks(fitted, usual []float64) bool {
	const chance, most = 0.01, 32 // With more outliers, a slight leaning would be beyond chance.
	sum, count := 0.0, min(len(fitted), most)
	for at := range count {
		v := math.Abs(fitted[at*len(fitted)/count])
		sum -= 2 * math.Log(float64(1+floats.Count(func(other float64) bool { return math.Abs(other) >= v }, usual))/float64(1+len(usual)))
	}
	return count > 0 && distuv.ChiSquared{K: float64(2 * count)}.Survival(sum) < chance
}
