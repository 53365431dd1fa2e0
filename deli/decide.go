package deli

import (
	"cmp"
	"context"
	"maps"
	"math"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/optimum"
	"github.com/tensordeli/tensordeli/internal/propagate"
	"github.com/tensordeli/tensordeli/tensor"
)

// OptimumSettings are the settings of Optimum.
type OptimumSettings struct {
	// Goal is required.
	Goal Goal
	// GoalOutput is the index of the one to seek, where the report has Variables.
	GoalOutput int
	// Top is the number of points to list, up to 1,000; 0 means 1.
	Top int
	// Select narrows the modes that are its keys, or holds them fixed. tensorio.ParseSelect makes it from labels.
	Select map[int][]tensor.Span
	// Seed fixes the starts of a search.
	Seed uint64
}

const maxTop = 1000

// Optimum returns the best points of a model. They lie between labels where a [tensor.Surrogate] allows that,
// and never at an index without entries or where the oracle is expected to fail. It does not build the tensor.
func Optimum(ctx context.Context, m *tensor.Model, s *OptimumSettings) (*tensor.Optima, error) {
	if err := cmp.Or(given.Check("context", ctx), m.Validate()); err != nil {
		return nil, err
	}
	if s == nil || s.Goal != GoalMin && s.Goal != GoalMax {
		return nil, notice.Settingf("`Goal` must say whether the least or the greatest value is the best")
	}
	outputs := propagate.Outputs(m)
	switch {
	case s.Top < 0 || s.Top > maxTop:
		return nil, notice.Settingf("`Top` %d must lie between 1 and the limit of %d", s.Top, maxTop)
	case s.GoalOutput < 0 || s.GoalOutput >= max(outputs, 1):
		return nil, notice.Settingf("`Goal` is for output %d, but the model's run from 0 to %d", s.GoalOutput, max(outputs, 1)-1)
	}
	o := optimum.Options{Sign: 1, Top: max(s.Top, 1), Select: map[int][]tensor.Span{}, Seed: s.Seed}
	if maps.Copy(o.Select, s.Select); s.Goal == GoalMin {
		o.Sign = -1
	}
	if last := len(m.Factors) - 1; outputs > 0 {
		if _, set := o.Select[last]; set {
			return nil, notice.Settingf("`Select` names %s, which lists the outputs; name the one to seek with `Goal` instead", notice.Mode(m.Modes, last))
		}
		x := propagate.Coordinate(m, s.GoalOutput)
		o.Select[last] = []tensor.Span{{Low: x, High: x}}
	}
	return optimum.Find(ctx, m, o)
}

// PropagateSettings are the settings of Propagate. They may be nil.
type PropagateSettings struct {
	// Inputs has the distributions of the modes that are its keys, which are independent. The others are uniform,
	// as in [tensor.Sensitivity]. tensorio.ReadInputs reads them from a file.
	Inputs map[int]tensor.Input
	// Above or Below asks for the chance that a value lies beyond it.
	Above, Below *float64
	// Output is the index of the one that the threshold is for, where the report has Variables.
	Output int
	// Seed fixes the inputs that are drawn.
	Seed uint64
}

// Propagate returns the distribution of a model's values under uncertain inputs. The mean, the spread and Sobol's
// indices are in closed form. Quantiles and chances come from 65,536 points, and up to 16 times as many for a small chance.
func Propagate(ctx context.Context, m *tensor.Model, s *PropagateSettings) (*tensor.Propagation, error) {
	if err := given.Check("context", ctx); err != nil {
		return nil, err
	}
	s = cmp.Or(s, &PropagateSettings{})
	o := propagate.Options{Inputs: s.Inputs, Output: s.Output, Seed: s.Seed}
	switch threshold := cmp.Or(s.Above, s.Below); {
	case threshold == nil:
	case s.Above != nil && s.Below != nil:
		return nil, notice.Settingf("`Above` and `Below` each ask for a chance; give one at a time")
	case math.IsNaN(*threshold) || math.IsInf(*threshold, 0):
		return nil, notice.Settingf("the threshold of `Above` or `Below` is %v; give a finite number", *threshold)
	default:
		o.Threshold = &propagate.Threshold{Value: *threshold, Above: s.Above != nil}
	}
	return propagate.Run(ctx, m, o)
}
