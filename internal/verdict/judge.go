package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/noise"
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
	// luck is the most by which the gaps are taken to be easier than the usual held-out cell.
	luck = 2.5
	// louder is the most by which the model's word is taken, that the tensor's mean square is
	// above the entries'. Wild values at some gaps would otherwise make its error look small.
	louder = 1.5
	// farRatio is how many times the held-out cells' variance the gaps' must be, for
	// those cells to tell little of them.
	farRatio = 3
	// guesswork is that ratio for the untested variance, from which nothing but a prior is behind the error.
	guesswork = 1e3
	// Among fewer entries than this, one that is no gross outlier is as likely a part that the model lacks.
	fewEntries, gross = 20, 3
	// Beyond these errors at such gaps, nothing reliable can be said: in all, and in
	// directions that several modes share, where the variance holds only nearby.
	hopeless, hopelessIfShared = 0.5, 0.2
)

// FewMisses is the number of cells, by [Held.Effective], that are too few to hold the squared misses.
const FewMisses = 16

// Judge gives the verdict on post at the gaps of p. The residuals at the held-out
// cells calibrate the variance, and that variance is taken at the gaps.
func Judge(post *learner.Posterior, held Held, p *pattern.Pattern, seed uint64) (Verdict, error) {
	all := held.compare()
	v := Verdict{evidence: Evidence{tensor.Undetermined, all.Error, all.Cells}, measured: all.Error}
	if post.Empty() {
		return v, nil
	}
	j := newJudge(post, p, held)
	forError, forIntervals := j.calibrate()
	gaps, err := j.atGaps(seed)
	if err != nil {
		return Verdict{}, err
	}
	evidence, unsettled := j.held.compare(), j.unsettled()
	v.exactIfSettled = evidence.Status == tensor.Exact
	at := j.expect(gaps, forError)
	// Between parts the components' signs and their order are open too, which no variance around one fit shows.
	if at.shared > at.held || at.variance > farRatio*at.held {
		j.parts = j.unconnected()
	}
	far := j.parts.Between > hopelessIfShared*hopelessIfShared || at.error > hopeless && at.variance > farRatio*at.held || at.sharedError > hopelessIfShared && at.shared > farRatio*at.held ||
		at.untested > guesswork*at.held
	v.unit, v.spread, v.mean = j.unit*math.Sqrt(at.energy), at.spread, j.unit*j.mean
	if !math.IsNaN(evidence.Error) {
		v.evidence.Error = at.error
	} else if at.error > all.Error { // Every held-out cell is open, and may have been met by luck.
		v.evidence.Error = at.error
	}
	// Small residuals say nothing of open cells.
	if v.post = post.Scaled(forIntervals, forIntervals); slices.ContainsFunc(gaps, j.isOpen) {
		v.post = post.Scaled(forIntervals, max(forIntervals, 1))
	}
	for _, b := range held {
		b.noise, b.own = b.noise*math.Sqrt(forIntervals), b.own*math.Sqrt(forIntervals)
		v.held = append(v.held, b)
	}
	switch {
	case evidence.Status == tensor.Undetermined || far || !(at.error < 1):
	case evidence.Status == tensor.Exact && at.error <= ExactError && len(unsettled) == 0 && j.fewOutliers:
		v.evidence.Status = tensor.Exact
	default:
		v.evidence.Status = tensor.Approximate
	}
	negatives := j.negatives(gaps, "")
	if v.variableMode = p.Variables(); v.variableMode >= 0 {
		v.variables, negatives = j.byVariable(v.variableMode, gaps)
	}
	v.notices = slices.Concat(unsettled, j.explain(at, far), negatives, j.unseenPeak(v.Status()))
	return v, nil
}

// A judge holds what a verdict is made from. It takes squares in units of unit².
type judge struct {
	post *learner.Posterior
	p    *pattern.Pattern
	// held are the held-out cells, but for outliers and open ones.
	held Held
	// unit is the root mean square of the entries that are no outliers, lowest
	// their least value, and largest their greatest size.
	unit, lowest, largest float64
	spread, mean          float64 // theirs, over unit
	outlying              float64 // what the outliers would add to the residual, as a root of squares
	usualShare            float64 // the model's own error over the noise, at least 1
	overNoise             float64 // the constant, or for exact data what makes a row open
	fewOutliers           bool    // so few and so scattered that the model may be exact
	counted               bool    // the held-out outliers count as misses
	// parts are those of the entries, if the gaps are hard enough to ask.
	parts pattern.Parts
	// peak is the value of the largest size that atGaps has met.
	peak     float64
	peakCell []int32
}

func newJudge(post *learner.Posterior, p *pattern.Pattern, held Held) *judge {
	j, values, outliers := &judge{post: post, p: p, usualShare: 1}, p.Values, cellkey.Set(post.Outliers)
	peaks := false
	if len(outliers) > 0 {
		aside := p.Select(func(c int) bool { return outliers[cellkey.Of(p.Cells.At(c))] && !math.IsNaN(p.Values[c]) })
		fitted, _ := post.Values(aside.Cells) // The cells have been checked.
		j.outlying = floats.Distance(fitted, aside.Values, 2) / math.Sqrt(float64(p.Known))
		var usual []float64
		for _, b := range held {
			usual = append(usual, b.fitted)
		}
		peaks = noise.ArePeaks(fitted, usual)
		values = p.Select(func(c int) bool { return !outliers[cellkey.Of(p.Cells.At(c))] }).Values
	}
	j.unit, j.spread = sizeOf(values)
	j.lowest = math.Inf(1)
	for _, v := range values {
		if v < j.lowest {
			j.lowest = v
		}
		if math.Abs(v) > j.largest {
			j.largest = math.Abs(v)
		}
		if !math.IsNaN(v) {
			j.mean += v / j.unit / float64(p.Known-len(outliers))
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
	j.fewOutliers = len(outliers) <= max(fewOutliers, p.Known/outliersIfExact) && (!j.held.Exact() || !j.outliersShareFibres())
	if peaks && !j.held.Exact() || !j.fewOutliers && (j.held.Exact() || j.outliersGather(held, outliers)) {
		j.held, j.counted = held.without(j.isOpen), true
	}
	if j.overNoise = overNoise; j.held.Exact() {
		j.overNoise = openRows * j.usualShare
	}
	return j
}

// outliersShareFibres reports whether they do so more than chance has it. A wrong measurement falls anywhere, and
// a narrow component that the model lacks lies along a fibre.
func (j *judge) outliersShareFibres() bool {
	const chance = 0.02
	outliers, fibres := j.post.Outliers, map[uint64]float64{}
	var pairs, neighbours float64
	for c := range outliers.Len() {
		for k := range j.p.Shape {
			fibre := cellkey.Fibre(outliers.At(c), k) + uint64(k)
			pairs, fibres[fibre] = pairs+fibres[fibre], fibres[fibre]+1
		}
	}
	for c := 0; c < j.p.Len() && pairs > 0; c++ {
		for k := 0; k < len(j.p.Shape) && !math.IsNaN(j.p.Values[c]); k++ {
			neighbours += fibres[cellkey.Fibre(j.p.Cells.At(c), k)+uint64(k)]
		}
	}
	count := float64(outliers.Len())
	expected := (neighbours - count*float64(len(j.p.Shape))) * (count - 1) / float64(j.p.Known-1) / 2
	return pairs > 0 && distuv.Poisson{Lambda: expected}.Survival(pairs-1) < chance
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

// An expectation holds mean variances: at the gaps; of that the part which several modes
// share, and the part which is untested; and at the held-out cells. Its errors are relative to the tensor.
type expectation struct {
	variance, shared, untested, held float64
	error, sharedError               float64
	// energy is the tensor's mean square, and spread its standard deviation over the root of that.
	energy, spread float64
}

// expect takes the variance at the gaps, with the factor that the held-out cells call for.
func (j *judge) expect(gaps Held, scale float64) (at expectation) {
	var usual []float64
	for _, b := range j.held {
		at.held, usual = at.held+scale*j.square(b.std())/float64(len(j.held)), append(usual, scale*j.square(b.std()))
	}
	// The doubt of an unsettled row is its prior's, which small residuals elsewhere do not
	// lessen. But in a precise model it is mostly that of the floor under the noise.
	const precise = 1e-3
	unsettledScale := scale
	if j.held.Error() > precise && j.post.Doubts != nil {
		unsettledScale = max(scale, 1)
	}
	var apart float64
	var mean, varying float64 // of the model at the gaps, about the entries' mean
	for _, b := range gaps {
		weight := b.value * scale
		if j.isOpen(b) {
			weight = b.value * max(scale, 1)
		} else if b.local > j.overNoise*b.noise {
			weight = b.value * unsettledScale
		}
		at.variance, at.untested = at.variance+weight*j.square(b.std()), at.untested+b.value*j.square(b.untested)
		apart += b.value * j.square(b.apart)
		at.shared += weight * (j.square(b.own) - j.square(b.local))
		mean, varying = mean+b.value*(b.fitted/j.unit-j.mean), varying+b.value*j.square(b.fitted-j.mean*j.unit)
	}
	if len(gaps) == 0 {
		at.variance = at.held
	}
	// The last fit has learnt its noise anew, and no held-out cell has shown it to be far better.
	at.variance = max(at.variance, measure.Median(usual)/luck, apart) + at.untested
	at.shared += at.untested
	// Where a few peaks hold the misses, the variance has the wrong shape there. Once most entries have been held out, their plain error says more.
	if 2*len(j.held) > j.p.Known && j.held.Effective() < FewMisses && j.post.Doubts != nil && j.post.Residual > precise*j.unit {
		at.variance = max(at.variance, j.square(measure.RMS(j.held.Misses(tensor.Cells{}))))
	}
	// The entries are many more than the held-out ones, and show misses that are rare.
	miss := j.square(j.post.Residual)
	at.variance, at.held = max(at.variance+max(miss-at.held, 0), miss), max(miss, at.held)
	// Outliers that would not even double the error are rather a feature that the model lacks.
	if more := j.square(j.outlying); (more < 3*at.variance || j.p.Known < fewEntries && more < gross*gross*j.spread*j.spread) && !j.counted {
		at.variance += more
	}
	known := min(1, float64(j.p.Known)/j.p.SeenShape().Size())
	mean, varying = (1-known)*mean, known*j.spread*j.spread+(1-known)*(varying+at.variance)
	at.energy = min(varying+j.mean*(j.mean+2*mean), louder)
	at.spread = math.Sqrt(min(varying-mean*mean, louder*j.spread*j.spread) / at.energy)
	at.error, at.sharedError = math.Sqrt(at.variance/at.energy), math.Sqrt(max(at.shared, 0)/at.energy)
	return at
}
