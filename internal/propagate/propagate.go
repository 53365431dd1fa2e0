// Package propagate carries uncertain inputs through a model: to the quantiles of its values, and the chance of passing a threshold.
package propagate

import (
	"context"
	"maps"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// Options say what to ask.
type Options struct {
	// Inputs has the distributions of the modes that are its keys. The others are as in [tensor.Sensitivity].
	Inputs map[int]tensor.Input
	// Threshold may be nil.
	Threshold *Threshold
	// Output is the index of the one that is asked about, where there are several.
	Output int
	Seed   uint64
}

// A Threshold is passed by the values above it, or else by those below.
type Threshold struct {
	Value float64
	Above bool
}

// Levels are the shares at which quantiles are given.
var Levels = []float64{0.01, 0.05, 0.5, 0.95, 0.99}

// Key returns the one under which a level's quantile is listed.
func Key(level float64) string { return strconv.FormatFloat(level, 'g', -1, 64) }

// Outputs returns the number of separate results in m's last mode, or 0.
func Outputs(m *tensor.Model) int {
	if shape := m.Shape(); len(shape) > 0 && len(m.Report.Variables) == shape[len(shape)-1] {
		return len(m.Report.Variables)
	}
	return 0
}

// Run returns the distribution of m's values.
func Run(ctx context.Context, m *tensor.Model, o Options) (*tensor.Propagation, error) {
	s, err := tensor.NewSurrogate(m)
	if err != nil {
		return nil, err
	}
	outputs, last := Outputs(m), len(m.Factors)-1
	if _, set := o.Inputs[last]; set && outputs > 0 {
		return nil, notice.Settingf("`Inputs` names %s, which lists the outputs; leave it out, since each gets figures of its own", notice.Mode(m.Modes, last))
	}
	if o.Output < 0 || o.Output >= max(outputs, 1) {
		return nil, notice.Settingf("there is no output %d; the model's run from 0 to %d", o.Output, max(outputs, 1)-1)
	}
	for _, k := range slices.Sorted(maps.Keys(o.Inputs)) {
		if err := s.CheckInput(k, o.Inputs[k]); err != nil {
			return nil, notice.Settingf("`Inputs`: %w", err)
		}
	}
	moments, err := s.SensitivityUnder(o.Inputs)
	if err != nil {
		return nil, err
	}
	result := &tensor.Propagation{}
	for i := range max(outputs, 1) {
		response, population := tensor.Response{Sensitivity: moments}, newPopulation(m, s, o)
		if outputs > 0 {
			response.Label, response.Sensitivity = moments.Variables[i].Label, moments.Variables[i].Sensitivity
			population.hold(last, Coordinate(m, i))
		}
		threshold := o.Threshold
		if i != o.Output {
			threshold = nil
		}
		drawn, err := population.draw(ctx, threshold)
		if err != nil {
			return nil, err
		}
		response.Values, response.Quantiles = slices.Sorted(slices.Values(drawn.values)), map[string]float64{}
		for _, level := range Levels {
			response.Quantiles[Key(level)] = stat.Quantile(level, stat.Empirical, response.Values, nil)
		}
		var c *chance
		if threshold != nil {
			if c, err = drawn.chance(ctx, *threshold, errorOf(m, s, response.Sensitivity)); err != nil {
				return nil, err
			}
			response.Probability, response.ProbabilityRange = &c.share, []float64{c.low, c.high}
		}
		if outputs > 0 {
			result.Variables = append(result.Variables, response)
		}
		if i == o.Output {
			result.Response, result.Outside, result.Failing = response, population.outside(), drawn.failing()
			result.Notices = doubts(result, population, c)
		}
	}
	return result, nil
}

// Coordinate returns that of output i in m's last mode.
func Coordinate(m *tensor.Model, i int) float64 {
	if numbers := given.At(m.Modes, len(m.Factors)-1).Numbers(); i < len(numbers) {
		return numbers[i]
	}
	return float64(i)
}

// errorOf returns what gives m's standard deviation at points. Without variances that is the error in its report, and without one it is nil.
func errorOf(m *tensor.Model, s *tensor.Surrogate, moments *tensor.Sensitivity) func([][]float64) ([]float64, error) {
	var flat float64
	switch {
	case m.HasStd():
		return s.Std
	case moments.ErrorOverStd != nil:
		flat = *moments.ErrorOverStd * moments.Std
	case m.Report.HoldoutError != nil:
		flat = *m.Report.HoldoutError * math.Abs(moments.Mean)
	default:
		return nil
	}
	return func(points [][]float64) ([]float64, error) { return slices.Repeat([]float64{flat}, len(points)), nil }
}

// doubts warns of inputs that the model cannot speak for, if they could change an answer by a tenth, and of a chance that says little.
func doubts(r *tensor.Propagation, p *population, c *chance) (notices []tensor.Notice) {
	const matters, loose = 0.1, 4
	least := Levels[0]
	if c != nil {
		least = min(least, max(min(c.share, 1-c.share), c.resolution))
	}
	if r.Outside > matters*least {
		k := p.furthestOutside()
		span := p.marginals[k].spans[0]
		notices = append(notices, notice.New("inputs-outside", "A share of %.2g of the inputs lies outside the model's ranges, most of all in %s, which runs from %.6g to %.6g. "+
			"They count at the nearest end, which could change the answer; make a model of a wider range.", r.Outside, notice.Mode(p.model.Modes, k), span.Low, span.High))
	}
	if r.Failing > matters*least {
		notices = append(notices, notice.New("inputs-failing", "A share of %.2g of the inputs lies where the oracle gave no values. "+
			"They count at the model's value, which no entry has tested, and could change the answer.", r.Failing))
	}
	if c == nil {
		return notices
	}
	if !c.judged {
		notices = append(notices, notice.New("chance-unchecked", "The model has no estimate of its error, so the range of the chance does not allow for any."))
	}
	low, high := c.low, c.high
	if c.share > 0.5 {
		low, high = 1-c.high, 1-c.low
	}
	if rare := min(c.share, 1-c.share); high > loose*low && c.unsure > max(rare/2, c.resolution) {
		notices = append(notices, notice.New("chance-rough", "The chance may be anywhere in its range, since the model's error is large beside the distance to the threshold. "+
			"Unless that error is noise, more entries will narrow it."))
	}
	return notices
}
