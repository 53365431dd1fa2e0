package optimum

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// deviations is the lead, in standard deviations, that is clear. A search is drawn to the places
// where a model errs in its favour, so the usual two would be too few.
const deviations = 3

// compare says whether the best point is clearly better than that of the best entry, which lies at place.
// Of noisy entries the best has been lucky. So the model's values at the two points are compared, by its own
// errors without the noise, unless it misses that entry by more than it allows for.
func (s *space) compare(o *tensor.Optima, place []float64) error {
	if o.BestEntry == nil {
		return nil
	}
	best, rival := o.Best[0], o.BestEntry.Value
	name, doubt := "the best entry", best.Std
	if best.Std != nil {
		values, stds, err := predict(s.model, place)
		if err != nil {
			return err
		}
		if miss := math.Abs(values[0] - rival); miss > s.rounding() && miss <= deviations*stds[0] {
			if _, stds, err = predict(withoutNoise(s.model), best.Coordinates, place); err != nil {
				return err
			}
			rival, name, doubt = values[0], "its value at the best entry", new(math.Hypot(stds[0], stds[1]))
		}
	}
	switch gain := s.sign*(best.Value-rival) - s.rounding(); {
	case gain <= 0:
		o.ClearlyBetter = new(false)
		o.Notices = append(o.Notices, notice.New("optimum-no-better", "The model's best value, %.6g, is no better than %s, %.6g.", best.Value, name, rival))
	case doubt == nil:
	case gain <= deviations**doubt:
		o.ClearlyBetter = new(false)
		o.Notices = append(o.Notices, notice.New("optimum-no-better", "The model's best value, %.6g, is not clearly better than %s, %.6g: the gain is %.2g ± %.2g. "+
			"Run that point before you rely on it.", best.Value, name, rival, gain, *doubt))
	default:
		o.ClearlyBetter = new(true)
	}
	return nil
}

// rounding is the least gain that counts. A model's own rounding goes with its largest values, even where it is near 0.
func (s *space) rounding() (least float64) {
	const ofSize, ofSpread = 1e-8, 1e-6
	lowest, highest := s.extremes()
	if lowest != nil && highest != nil {
		least = ofSpread*highest.Value - ofSpread*lowest.Value
	}
	for _, run := range []*tensor.Run{lowest, highest} {
		if run != nil {
			least = max(least, ofSize*math.Abs(run.Value))
		}
	}
	return least
}

// predict returns m's values at some places, and their standard deviations if it has any.
func predict(m *tensor.Model, at ...[]float64) (values, stds []float64, err error) {
	surrogate, err := tensor.NewSurrogate(m)
	if err != nil {
		return nil, nil, err
	}
	if values, err = surrogate.Predict(at); err == nil && m.HasStd() {
		stds, err = surrogate.Std(at)
	}
	return values, stds, err
}

// withoutNoise returns a model whose standard deviations are those of its values, and not of new measurements.
// A table does not hold the two apart, and keeps its own.
func withoutNoise(m *tensor.Model) *tensor.Model {
	m = new(*m)
	if m.Variance != nil {
		m.Variance = new(*m.Variance)
		m.Variance.Noise = make([][]float64, len(m.Factors))
		m.Variance.Noise[0] = make([]float64, m.Shape()[0])
	}
	if m.Local == nil {
		return m
	}
	m.Local = new(*m.Local)
	m.Local.Parts = slices.Clone(m.Local.Parts)
	for j, part := range m.Local.Parts {
		m.Local.Parts[j] = withoutNoise(part)
	}
	if t := m.Local.Term; t != nil && t.Process != nil {
		m.Local.Term = new(*t)
		m.Local.Term.Process = t.Process.WithoutNoise()
	}
	return m
}

// checkWhole warns of a best point between the labels of a mode that counts in whole numbers.
func (s *space) checkWhole(o *tensor.Optima) {
	for k, a := range s.axes {
		x, numbers := o.Best[0].Coordinates[k], slices.Sorted(slices.Values(a.numbers))
		counts := len(numbers) > 1 && s.model.Modes[k].Interval == "" && numbers[len(numbers)-1]-numbers[0] == float64(len(numbers)-1)
		if counts && fractional(x) && !slices.ContainsFunc(numbers, fractional) {
			o.Notices = append(o.Notices, notice.New("optimum-not-whole", "The best point has %.6g in %s, whose labels are whole numbers. If it must be one, pass `Select` %d=%v,%v.",
				x, notice.Mode(s.model.Modes, k), k, math.Floor(x), math.Ceil(x)))
		}
	}
}

func fractional(x float64) bool { return x != math.Trunc(x) }
