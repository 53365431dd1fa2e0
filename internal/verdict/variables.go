package verdict

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// A Variable is what the verdict says of one index of a mode that lists such. A figure that cannot be had is NaN.
type Variable struct{ RMSE, R2 float64 }

// byVariable applies the rule to each index of a mode alone, in its own unit. It also judges their negative values.
func (j *judge) byVariable(mode int, gaps Held) (variables []Variable, notices []tensor.Notice) {
	const fewest = 4 // held-out cells; with fewer, those of all variables calibrate it
	side := j.p.Shape[mode]
	values, held, own := make([][]float64, side), make([]Held, side), make([]Held, side)
	for c, v := range j.p.Values {
		if i := j.p.Cells.At(c)[mode]; !math.IsNaN(v) {
			values[i] = append(values[i], v)
		}
	}
	for _, b := range j.held {
		held[b.cell[mode]] = append(held[b.cell[mode]], b)
	}
	for _, b := range gaps {
		own[b.cell[mode]] = append(own[b.cell[mode]], b)
	}
	_, usual := j.calibrate()
	for i := range side {
		one, scale := &judge{held: held[i], unit: measure.RMS(values[i]), lowest: math.Inf(1)}, usual
		for _, v := range values[i] {
			one.lowest = min(one.lowest, v)
		}
		if len(held[i]) >= fewest {
			scale, _ = one.calibrate()
		}
		var variance, weights float64
		for _, b := range own[i] {
			variance, weights = variance+b.value*(scale*one.square(b.std())+one.square(b.untested)), weights+b.value
		}
		rmse := one.unit * math.Sqrt(variance/weights)
		if weights == 0 || one.unit == 0 {
			rmse = measure.RMS(held[i].Misses(tensor.Cells{}))
		}
		_, spread := measure.MeanAndSpread(values[i])
		variables = append(variables, Variable{rmse, 1 - (rmse/spread)*(rmse/spread)})
		if len(values[i]) == 0 || slices.Min(values[i]) == slices.Max(values[i]) {
			variables[i].R2 = math.NaN()
		}
		if len(notices) == 0 {
			notices = one.negatives(own[i], " at "+notice.Indices(j.p.Data.Modes, mode, []int{j.p.Origin(mode, i)}))
		}
	}
	return variables, notices
}

// Variables returns the mode of [pattern.Pattern.Variables], and a row for each of its indices.
func (v Verdict) Variables() (mode int, rows []Variable) { return v.variableMode, v.variables }
