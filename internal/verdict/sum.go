package verdict

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/tensor"
)

// Sum returns the verdict on post, a sum of parts with orthonormal loadings along a mode of this side. Their squared errors add
// up, with that of the rest which they leave out at a cell. If each is a result in its own units, the worst counts.
func Sum(post *learner.Posterior, parts []Verdict, side, rest float64, separate bool) Verdict {
	v := Verdict{evidence: parts[0].Evidence(), post: post, exactIfSettled: true}
	rest *= math.Sqrt(side)
	miss, measured, size, spread, worst := rest, rest, rest, rest, parts[0]
	for _, part := range parts {
		miss, measured = math.Hypot(miss, part.RMSE()), math.Hypot(measured, part.Measured()*part.unit)
		size, spread = math.Hypot(size, part.unit), math.Hypot(spread, part.spread*part.unit)
		v.exactIfSettled = v.exactIfSettled && part.exactIfSettled
		if !(part.Evidence().Error <= worst.Evidence().Error) && worst.Status() != tensor.Undetermined || part.Status() == tensor.Undetermined {
			worst = part
		}
		for _, n := range part.notices {
			if !slices.ContainsFunc(v.notices, func(other tensor.Notice) bool { return other.Code == n.Code }) && separate {
				v.notices = append(v.notices, n)
			}
		}
	}
	if separate {
		v.evidence, v.measured, v.unit, v.spread = worst.Evidence(), worst.measured, worst.unit, worst.spread
		return v
	}
	v.evidence.Error, v.measured, v.unit, v.spread = miss/size, measured/size, size/math.Sqrt(side), spread/size
	if v.exactIfSettled = v.evidence.Error <= ExactError; !v.exactIfSettled && v.Status() == tensor.Exact {
		v.evidence.Status = tensor.Approximate
	}
	return v
}
