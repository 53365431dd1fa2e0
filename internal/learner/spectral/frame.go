package spectral

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/noise"
	"github.com/tensordeli/tensordeli/internal/pattern"
)

// A frame takes the values of the data's array, or their roots, to those of the process: (value − centre) / scale.
type frame struct {
	rooted          bool
	centres, scales []float64
	// noises, if set, says how the errors differ within a channel, and doubts holds the deviations of the centres.
	noises, doubts []float64
}

func (f frame) standard(at int, value float64) float64 {
	if f.rooted {
		value = math.Sqrt(value)
	}
	if f.scales[at] == 0 && !math.IsNaN(value) { // Zeros would leave the system all but singular for the other channels.
		return math.Sqrt(3) * (2*cellkey.Fraction(cellkey.Mix(uint64(at)+1)) - 1)
	}
	return (value - f.centres[at]) / f.scales[at]
}

// value is the inverse of standard, for a mean and its deviation.
func (f frame) value(at int, z, deviation float64) (value, std float64) {
	value, slope := f.centres[at]+f.scales[at]*z, f.scales[at]
	switch {
	case f.noises != nil:
		return value, math.Hypot(deviation*slope*f.noises[at], f.doubts[at])
	case f.rooted:
		return max(value, 0) * max(value, 0), deviation * slope * math.Hypot(2*value, slope)
	}
	return value, deviation * slope
}

// byChannel returns the numbers of an array for each channel.
func (t *torus) byChannel(numbers []float64) [][]float64 {
	lists := make([][]float64, t.channels)
	for at, place := range t.places {
		if !math.IsNaN(numbers[at]) {
			lists[place%t.channels] = append(lists[place%t.channels], numbers[at])
		}
	}
	return lists
}

// frameOfData returns the one in which each channel has a mean of 0 and a spread of 1. filled is a guess at all its values.
func (t *torus) frameOfData(values, filled []float64, rooted bool) frame {
	const stuck = 16 // entries that are all the same
	f := frame{rooted: rooted, centres: slices.Clone(filled), scales: make([]float64, len(values))}
	for at := 0; at < len(filled) && rooted; at++ {
		f.centres[at] = math.Sqrt(max(filled[at], 0))
	}
	means, spreads, entries := make([]float64, t.channels), make([]float64, t.channels), t.byChannel(values)
	for channel, list := range t.byChannel(f.centres) {
		mean, spread := measure.MeanAndSpread(list)
		// A few entries may be alike by chance.
		means[channel], spreads[channel] = mean, math.Hypot(spread, mean/measure.Square(1+float64(len(entries[channel]))))
		if known := entries[channel]; len(known) >= stuck && slices.Min(known) == slices.Max(known) {
			spreads[channel] = 0
		}
	}
	for at, place := range t.places {
		f.centres[at], f.scales[at] = means[place%t.channels], spreads[place%t.channels]
	}
	return f
}

// frameOfRest returns the one for what a task's base leaves, in the units of its variables.
func (t *torus) frameOfRest(task learner.Task) (frame, error) {
	base, cells := learner.Posterior{CP: task.Base.CP, Variance: new(*task.Base.Variance)}, task.AllCells()
	base.Variance.Draws = base.Variance.Draws[:min(len(base.Variance.Draws), learner.FewDraws)]
	b, err := base.At(cells)
	if err != nil {
		return frame{}, err
	}
	f, usual := frame{centres: b.Values, scales: make([]float64, cells.Len()), noises: b.Noise, doubts: b.Own}, []float64{}
	for at := range f.scales {
		f.scales[at] = noise.Scales(base.Variance.Units).At(cells.At(at))
		f.noises[at] = f.noises[at]/f.scales[at] + math.SmallestNonzeroFloat64
	}
	all := measure.RMS(f.noises)
	for _, list := range t.byChannel(f.noises) {
		usual = append(usual, measure.RMS(list))
	}
	for at, place := range t.places {
		f.scales[at], f.noises[at] = f.scales[at]*all, f.noises[at]/usual[place%t.channels]
	}
	return f, nil
}

// likelierRooted reports whether the steps between neighbours are likelier as those of the values' roots, as for counts
// and concentrations. They are taken to have Laplace's distribution, with a scale for each fibre.
func likelierRooted(p *pattern.Pattern, values []float64) bool {
	gain, stride, side := 0.0, p.Stride(p.Along[0]), p.Shape[p.Along[0]]
	for _, first := range p.Fibres(p.Along[0]) {
		var count, plain, rooted, slopes float64
		for at := first + stride; at < first+side*stride; at += stride {
			if a, b := values[at-stride], values[at]; math.Abs(a-b) > 0 {
				slope := 1 / (math.Sqrt(a) + math.Sqrt(b))
				count, plain, rooted, slopes = count+1, plain+math.Abs(a-b), rooted+slope*math.Abs(a-b), slopes+math.Log(slope)
			}
		}
		if count > 0 {
			gain += slopes - count*math.Log(rooted/plain)
		}
	}
	return gain > 0
}
