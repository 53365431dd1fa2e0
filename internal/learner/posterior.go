package learner

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/legendre"
	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/tensor"
)

// A Posterior is a model with what its learner believes of its errors. No held-out
// cell has tested that belief. Sizes are in the units of the entries.
type Posterior struct {
	// The parts of a [tensor.Model]. CP and Variance are nil if there are no components.
	CP       *tensor.CP
	Variance *tensor.Variance
	Series   []*legendre.Series
	Local    *local.Term
	// Table, if set, is the whole model, whatever the other parts are.
	Table *local.Table

	// Others are components that fit nearly the same entries about as well, and were found from other starts. They show what a
	// variance around one fit cannot.
	Others []*tensor.CP
	// Doubts holds, for each index, the standard deviation that its own row leaves
	// at the cells there, if the other modes are right. Scatters holds that of the
	// noise at its entries. Both are nil where no row moves alone.
	Doubts, Scatters [][]float64
	// Outliers are the cells of the entries that were set aside.
	Outliers tensor.Cells
	// Residual is the root mean square miss at the other entries.
	Residual float64

	Smooth []int
	Ridge  float64
	Ranks  []tensor.RankTrial
	// Settled says that the fit had converged, and Capped that it wanted more
	// components than it was allowed.
	Settled, Capped bool
}

// Empty reports whether there is no model.
func (p *Posterior) Empty() bool { return p == nil || p.CP == nil && p.Local == nil && p.Table == nil }

// Values returns the model's at some cells, by the code of [tensor.Model.Predict].
func (p *Posterior) Values(cells tensor.Cells) (values []float64, err error) {
	values = make([]float64, cells.Len())
	if p.Empty() || cells.Len() == 0 {
		return values, nil
	}
	if p.Table != nil {
		b, err := p.At(cells)
		return b.Values, err
	}
	if p.CP != nil {
		values, err = p.CP.Predict(cells)
	}
	if err == nil && p.Local != nil {
		err = p.Local.Mix(values, nil, cells.Index)
	}
	return values, err
}

// Beliefs are those of a posterior at some cells: its values, and the standard deviations of the noise,
// of the model's own error, and of what no held-out entry has tested.
type Beliefs struct{ Values, Noise, Own, Untested []float64 }

// At returns the beliefs at some cells. Their deviations add in squares to that of [tensor.Model.Std].
func (p *Posterior) At(cells tensor.Cells) (b Beliefs, err error) {
	zeros := func() []float64 { return make([]float64, cells.Len()) }
	b = Beliefs{zeros(), zeros(), zeros(), zeros()}
	if p.Empty() || cells.Len() == 0 {
		return b, nil
	}
	if t := p.Table; t != nil {
		for c := range b.Values {
			at := t.Offset(cells.At(c))
			b.Values[c], b.Noise[c] = t.Values[at], t.Stds[at]
		}
		return b, nil
	}
	if p.CP != nil {
		noise, own := *p.Variance, *p.Variance
		noise.Draws, own.Noise = nil, EvenNoise(p.CP.Shape(), 1, 0).Noise
		if b.Values, err = p.CP.Predict(cells); err != nil {
			return b, err
		}
		if b.Noise, err = (&tensor.Model{CP: *p.CP, Variance: &noise}).Std(cells); err != nil {
			return b, err
		}
		if b.Own, err = (&tensor.Model{CP: *p.CP, Variance: &own}).Std(cells); err != nil {
			return b, err
		}
	}
	t := p.Local
	if t == nil {
		return b, nil
	}
	if t.Process != nil {
		for c, noise := range b.Noise {
			b.Own[c] = math.Hypot(b.Own[c], noise)
			b.Noise[c] = t.Trust * (t.Share*noise + (1-t.Share)*t.Process.Scale*math.Sqrt(t.Process.Noise))
		}
		if err := t.Mix(b.Values, b.Own, cells.Index); err != nil {
			return b, err
		}
		for c, noise := range b.Noise {
			b.Own[c] = Less(b.Own[c], noise)
		}
	}
	b.Untested, err = t.Untested(cells.Index)
	return b, err
}

// Apart returns, for some cells, the root mean square by which the model would change with the other components.
func (p *Posterior) Apart(cells tensor.Cells) ([]float64, error) {
	apart, share := make([]float64, cells.Len()), 1/math.Sqrt(float64(len(p.Others)))
	if len(p.Others) == 0 || p.Table != nil {
		return apart, nil
	}
	if p.Local != nil {
		share *= p.Local.Share
	}
	own, err := p.CP.Predict(cells)
	for j := 0; j < len(p.Others) && err == nil; j++ {
		var values []float64
		values, err = p.Others[j].Predict(cells)
		for c, v := range values {
			apart[c] = math.Hypot(apart[c], share*(v-own[c]))
		}
	}
	return apart, err
}

// Less returns the deviation that is left of one without a part.
func Less(whole, part float64) float64 { return math.Sqrt(max(whole-part, 0)) * math.Sqrt(whole+part) }

// Scaled returns p with the variances of the noise and of the model's own error multiplied. A blend
// has one factor for both.
func (p *Posterior) Scaled(noise, own float64) *Posterior {
	scaled, v := *p, p.Variance
	if t := p.Table; t != nil {
		scaled.Table = &local.Table{Shape: t.Shape, Values: t.Values, Stds: floats.ScaleTo(make([]float64, len(t.Stds)), math.Sqrt(noise), t.Stds)}
		return &scaled
	}
	if p.Local != nil && p.Local.Process != nil {
		scaled.Local = new(*p.Local)
		scaled.Local.Trust *= math.Sqrt(noise)
		return &scaled
	}
	scaled.Variance = &tensor.Variance{Units: v.Units, Noise: slices.Clone(v.Noise), Floor: v.Floor, Power: v.Power}
	k := slices.IndexFunc(v.Noise, func(noise []float64) bool { return noise != nil })
	scaled.Variance.Noise[k] = slices.Clone(v.Noise[k])
	for i := range v.Noise[k] {
		scaled.Variance.Noise[k][i] *= math.Sqrt(noise)
	}
	times := func(matrices []*mat.Dense) []*mat.Dense {
		moved := make([]*mat.Dense, len(matrices))
		for k, m := range matrices {
			if m != nil {
				moved[k] = &mat.Dense{}
				moved[k].Scale(math.Sqrt(own), m)
			}
		}
		return moved
	}
	for _, draw := range v.Draws {
		scaled.Variance.Draws = append(scaled.Variance.Draws, times(draw))
	}
	scaled.Series = slices.Clone(p.Series)
	for k, s := range p.Series {
		if s != nil {
			scaled.Series[k] = new(*s)
			scaled.Series[k].Draws = times(s.Draws)
		}
	}
	return &scaled
}

// EvenNoise returns a variance that is (unit·noise)² at every cell. The shortest
// mode carries both numbers.
func EvenNoise(shape tensor.Shape, unit, noise float64) *tensor.Variance {
	k := slices.Index(shape, slices.Min(shape))
	v := &tensor.Variance{Units: make([][]float64, len(shape)), Noise: make([][]float64, len(shape))}
	v.Units[k], v.Noise[k] = slices.Repeat([]float64{unit}, shape[k]), slices.Repeat([]float64{noise}, shape[k])
	return v
}
