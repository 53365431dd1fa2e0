package sdp

// A stepper adapts the step t to balance the two parts of the move.
type stepper struct {
	t         float64
	wait      int // iterations between changes
	idle      int // iterations since the last one
	direction float64
}

const (
	firstStep   = 0.3 // of the largest singular value
	longestStep = 1e4 // times ‖M‖; Z would drown X in a longer one
)

// The step falls when measure.toFit is lowerAt times toFill, and rises when
// toFill is raiseAt times toFit.
const (
	lowerAt = 2
	raiseAt = 3
)

// rounding is the relative misfit that no step can remove. A smaller step would
// only magnify it in the dual.
const rounding = 1e-14

// adapt multiplies t by a factor, which it returns: ½, 1 or 2. norm is ‖M‖.
func (s *stepper) adapt(m measure, norm float64) float64 {
	if s.idle++; s.idle < s.wait {
		return 1
	}
	var factor float64
	switch toFit := max(0, m.toFit-rounding*norm); {
	case toFit > lowerAt*m.toFill && s.t > rounding*norm:
		factor = 0.5
	case m.toFill > raiseAt*toFit && s.t < longestStep*norm:
		factor = 2
	default:
		return 1
	}
	if factor*s.direction == 1 { // a reversal
		s.wait *= 2
	}
	s.t, s.direction, s.idle = factor*s.t, factor, 0
	return factor
}
