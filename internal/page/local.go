package page

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/tensor"
)

// Learners lists those of a report that have a share in its model, or is empty if the components are all of it.
func Learners(r tensor.Report) string {
	var shares []string
	blended := false
	for _, l := range r.Learners {
		if l.Share > 0 {
			shares, blended = append(shares, clip(l.Name, 20)+" "+Percent(l.Share)), blended || l.Name != "sweeps" && l.Name != "polynomial"
		}
	}
	if !blended {
		return ""
	}
	text := clip(strings.Join(shares, ", "), 100)
	if len(r.Variables) > 1 && !slices.ContainsFunc(r.Learners, func(l tensor.LearnerTrial) bool { return l.Name == "lines" }) { // Those along time share all variables.
		text += " (in " + clip(r.Variables[0].Label, 30) + ")"
	}
	return text
}

// VariableError puts the error to expect of one result into words.
func VariableError(v tensor.Variable) string {
	switch {
	case v.RMSE == nil:
		return "not known"
	case v.R2 == nil:
		return number(*v.RMSE, 2)
	}
	return fmt.Sprintf("%s (R² %s)", number(*v.RMSE, 2), explained(*v.R2))
}

// costs returns the steps that the local term of m takes for a cell's value, and for its standard deviation.
func costs(m *tensor.Model) (value, std float64) {
	if m.Local == nil {
		return 0, 0
	}
	for _, part := range m.Local.Parts {
		ownValue, ownStd := costs(part)
		value, std = value+ownValue, std+ownStd
	}
	if t := m.Local.Term; t != nil {
		for _, p := range []*local.Process{t.Process, t.Reach} {
			if p != nil {
				// A correlation takes as long as some 32 products of the variance.
				row := 32 * float64(p.Len()*len(m.Factors))
				value, std = max(value, row), std+row+float64(p.Len()*p.Len())
			}
		}
	}
	return value, std
}

// affordable returns the pixels along a side of a map whose cells have this cost, for about a second's work.
func affordable(cost float64) int {
	const steps, fewest = 1 << 33, 64
	return int(min(max(math.Sqrt(steps/cost), fewest), maxPixels))
}
