package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	// A cell is open where the model's own error is so many times its usual share of
	// the noise: that of the cell's rows, or all of it, which is known more roughly.
	openRows, openAll = 100, 1000
	// overNoise is how many times the noise a row must leave in doubt, to be unsettled.
	overNoise = 3
	// An exact model has few outliers, or one in so many entries. More may be a part of the
	// tensor that it lacks, and count as misses.
	fewOutliers, outliersIfExact = 4, 100
	// luck is the most by which the variance at uniform held-out cells is taken to
	// differ from that at the gaps.
	luck = 2.5
	// louder is the most by which the model's word is taken, that the tensor's mean square is
	// above the entries'. Wild values at some gaps would otherwise make its error look small.
	louder = 1.5
	// farRatio is how many times the held-out cells' variance the gaps' must be, for
	// those cells to tell little of them.
	farRatio = 3
	// Beyond these errors at such gaps, nothing reliable can be said: in all, and in
	// directions that several modes share, where the variance holds only nearby.
	hopeless, hopelessIfShared = 0.5, 0.2
)

// Judge gives the verdict on post at the gaps of p. The residuals at the held-out
// cells calibrate the variance, and that variance is taken at the gaps. uniform says
// that the held-out cells were drawn from all cells alike, as the gaps are.
func Judge(post *fit.Posterior, held Held, uniform bool, p *pattern.Pattern, seed uint64) (Verdict, error) {
	all := held.compare()
	v := Verdict{evidence: Evidence{tensor.Undetermined, all.Error, all.Cells}, measured: all.Error}
	if post.CP == nil {
		return v, nil
	}
	j := newJudge(post, p, held, uniform)
	forError, forIntervals := j.calibrate()
	if err := j.hearWitnesses(forError); err != nil {
		return Verdict{}, err
	}
	gaps, err := j.atGaps(forError, seed)
	if err != nil {
		return Verdict{}, err
	}
	evidence, unsettled := j.held.compare(), j.unsettled()
	v.exactIfSettled = evidence.Status == tensor.Exact
	at := j.expect(gaps, forError, math.Inf(1))
	far := at.error > hopeless && at.variance > farRatio*at.held || at.sharedError > hopelessIfShared && at.shared > farRatio*at.held
	if uniform && !far {
		at = j.expect(gaps, forError, luck)
	} else if !uniform {
		at.error *= math.Sqrt(max(1, at.energy/louder))
	}
	if !math.IsNaN(evidence.Error) {
		v.evidence.Error = at.error
	} else if at.error > all.Error { // Every held-out cell is open, and may have been met by luck.
		v.evidence.Error = at.error
	}
	// Small residuals say nothing of open cells.
	if v.variance = scaled(post.Variance, forIntervals, forIntervals); slices.ContainsFunc(gaps, j.isOpen) {
		v.variance = scaled(post.Variance, forIntervals, max(forIntervals, 1))
	}
	switch {
	case evidence.Status == tensor.Undetermined || far || !(at.error < 1):
	case evidence.Status == tensor.Exact && at.error <= ExactError && len(unsettled) == 0 && j.fewOutliers():
		v.evidence.Status = tensor.Exact
	default:
		v.evidence.Status = tensor.Approximate
	}
	v.notices = slices.Concat(unsettled, j.explain(at, far), j.negatives(gaps), j.unseenPeak(v.Status()))
	return v, nil
}

// A judge holds what a verdict is made from. It takes squares in units of unit².
type judge struct {
	post *fit.Posterior
	p    *pattern.Pattern
	// held are the held-out cells, but for outliers and open ones.
	held Held
	// unit is the root mean square of the entries that are no outliers, lowest
	// their least value, and largest their greatest size.
	unit, lowest, largest float64
	outlying              float64 // what the outliers would add to the residual, as a root of squares
	usualShare            float64 // the model's own error over the noise, at least 1
	overNoise             float64 // the constant, or for exact data what makes a row open
	// peak is the value of the largest size that atGaps has met.
	peak     float64
	peakCell []int32
	// witnesses are set if the model misses one by more than it expects.
	witnesses []witness
}

func newJudge(post *fit.Posterior, p *pattern.Pattern, held Held, uniform bool) *judge {
	j, values, outliers := &judge{post: post, p: p, usualShare: 1}, p.Values, cellkey.Set(post.Outliers)
	if len(outliers) > 0 {
		aside := p.Select(func(c int) bool { return outliers[cellkey.Of(p.Cells.At(c))] && !math.IsNaN(p.Values[c]) })
		fitted, _ := post.CP.Predict(aside.Cells) // The cells have been checked.
		j.outlying = floats.Distance(fitted, aside.Values, 2) / math.Sqrt(float64(p.Known))
		values = p.Select(func(c int) bool { return !outliers[cellkey.Of(p.Cells.At(c))] }).Values
	}
	j.unit, j.lowest = measure.RMS(values), math.Inf(1)
	for _, v := range values {
		if v < j.lowest {
			j.lowest = v
		}
		if math.Abs(v) > j.largest {
			j.largest = math.Abs(v)
		}
	}
	var shares []float64
	for _, b := range held {
		if b.noise > 0 {
			shares = append(shares, b.own/b.noise)
		}
	}
	if slices.Sort(shares); len(shares) > 0 {
		j.usualShare = max(1, shares[len(shares)/2])
	}
	j.held = held.without(func(b belief) bool { return outliers[b.key] || j.isOpen(b) })
	if !j.fewOutliers() && (j.held.Exact() || uniform && j.outliersGather(held, outliers)) {
		j.held = held.without(j.isOpen)
	}
	if j.overNoise = overNoise; j.held.Exact() {
		j.overNoise = openRows * j.usualShare
	}
	return j
}

func (j *judge) fewOutliers() bool {
	return j.post.Outliers.Len() <= max(fewOutliers, j.p.Known/outliersIfExact)
}

// outliersGather reports whether the held-out cells have more outliers than chance gives them. A wrong
// measurement falls anywhere. A component that a design has missed shows only at its scattered cells.
func (j *judge) outliersGather(held Held, outliers map[uint64]bool) bool {
	const chance = 1e-4
	among := len(held) - len(held.without(func(b belief) bool { return outliers[b.key] }))
	anywhere := distuv.Binomial{N: float64(len(outliers)), P: min(1, float64(len(held))/float64(j.p.Known))}
	return anywhere.Survival(float64(among-1)) < chance
}

func (j *judge) square(v float64) float64 { return (v / j.unit) * (v / j.unit) }

// isOpen reports whether the entries leave a cell open. Only nearly exact data has
// such cells; the fit's floor under the noise makes them stand out.
func (j *judge) isOpen(b belief) bool {
	const nearlyExact = 1e-4
	size := max(1, math.Abs(b.fitted)/j.unit) // An error in a factor grows with the value.
	return max(b.own/openAll/size, b.local/openRows) > j.usualShare*b.noise && b.noise < nearlyExact*j.unit && j.post.Residual < nearlyExact*j.unit
}

// An expectation holds mean variances: at the gaps, of that the part which several
// modes share, and at the held-out cells. Its errors are relative to the tensor.
type expectation struct {
	variance, shared, held float64
	error, sharedError     float64
	energy                 float64 // the tensor's mean square
}

// expect takes the variance at the gaps. But for the open ones and those of unsettled
// rows, that stays within a factor of most of what the held-out cells show.
func (j *judge) expect(gaps Held, scale, most float64) (at expectation) {
	var missed float64
	for _, b := range j.held {
		at.held += scale * j.square(b.std()) / float64(len(j.held))
		missed += j.square(b.value-b.fitted) / float64(len(j.held))
	}
	// The doubt of an unsettled row is its prior's, which small residuals elsewhere do not
	// lessen. But in a precise model it is mostly that of the floor under the noise.
	const precise = 1e-3
	unsettledScale := scale
	if j.held.Error() > precise {
		unsettledScale = max(scale, 1)
	}
	var energy, open float64
	bySize, byValue, beyond := j.bySize(), j.byValue(), j.beyond()
	for _, b := range gaps {
		weight, sum := b.value*max(scale, bySize(b.std()), byValue(b.fitted)), &at.variance
		if j.isOpen(b) {
			weight, sum = b.value*max(scale, 1), &open
		} else if b.local > j.overNoise*b.noise {
			weight, sum = b.value*unsettledScale, &open
		}
		*sum += weight * beyond(b) * j.square(b.std())
		at.shared, energy = at.shared+weight*(j.square(b.own)-j.square(b.local)), energy+b.value*j.square(b.fitted)
	}
	if len(gaps) == 0 {
		at.variance = at.held
	} else if !math.IsInf(most, 1) {
		at.variance = max(min(at.variance, most*at.held), missed/most)
	}
	at.variance += open
	// The entries are many more than the held-out ones, and show misses that are rare.
	if miss := j.square(j.post.Residual); miss > at.held {
		at.variance, at.held = at.variance+miss-at.held, miss
	} else if !j.p.Aimed {
		at.variance = max(at.variance, miss)
	}
	// Outliers that would not even double the error are rather a feature that the model lacks.
	if all := j.square(j.post.Residual) + j.square(j.outlying); all < 4*at.variance && !j.p.Aimed {
		at.variance = max(at.variance, all)
	}
	at.variance += j.inCorners()
	known := min(1, float64(j.p.Known)/j.p.SeenShape().Size())
	energy = known + (1-known)*(energy+at.variance)
	at.energy = energy
	at.error, at.sharedError = math.Sqrt(at.variance/energy), math.Sqrt(max(at.shared, 0)/energy)
	return at
}
