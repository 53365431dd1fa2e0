package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/internal/noise"
	"github.com/tensordeli/tensordeli/kernels"
)

// A weighing gives each entry in use a weight.
type weighing struct {
	noise.Shape
	// level is the variance of an entry of weight 1.
	level    float64
	roots    []float32 // of the weights; nil for ones
	outliers []int32   // rising
	// offset is the evidence that does not depend on the level or the residuals.
	offset float64
	// caution multiplies the level that the priors are weighed against. Weights that
	// [quiet] has evened out make the level too low for the loud entries; this goes
	// halfway to theirs, on a logarithmic scale.
	caution float64
}

func (n *weighing) weight(c int) float64 {
	if n.roots == nil {
		return 1
	}
	return float64(n.roots[c]) * float64(n.roots[c])
}

// quiet is the share of the mean variance that is added to each entry's before it
// is weighed. A model of real data is never quite right, and would otherwise
// spend its components where nothing happens, and give up on the peaks.
const quiet = 0.5

// outlierDiscount divides the weight of an outlier.
const outlierDiscount = 16

// weigh finds the outliers of m, and sets the weights of the entries.
func (l *Learner) weigh(m *model) {
	e, n := l.p.Entries(), &m.noise
	uneven := n.Uneven()
	if n.roots, n.outliers, n.offset, n.caution = nil, nil, 0, 1; !uneven && l.o.Loss == Squared {
		l.p.Weigh(nil)
		return
	}
	var sums [als.MaxTasks]float64
	var squares [als.MaxTasks]noise.Histogram
	usual := n.ByIndex.Capped()
	l.p.Scan(m.f, func(task, first int, fitted []float64) {
		if squares[task] == nil {
			squares[task] = noise.NewHistogram()
		}
		var sum float64
		for c, v := range fitted {
			square, shape := (e.Values[first+c]-v)*(e.Values[first+c]-v), 1.0
			if uneven {
				cell := e.Cells.At(first + c)
				growth := n.Growth(v)
				shape = growth * n.ByIndex.At(cell) * n.Known(cell)
				sum += growth * usual.At(cell)
			}
			if e.Values[first+c] != 0 || !l.manyZeros {
				squares[task].Add(square / shape)
			}
		}
		sums[task] += sum
	})
	limit := l.cutoff(noise.Merged(squares[:]))
	mean := floats.Sum(sums[:]) / float64(e.Len())
	// A precise model has met the peaks, so it can tell a wrong value even there. A caller who expects outliers wants them found.
	const precise = 1e-4
	if l.setWeights(m, mean, limit); m.misfit > precise && l.o.Loss != Robust && l.outliersArePeaks(m) {
		l.setWeights(m, mean, math.Inf(1))
	}
}

func (l *Learner) outliersArePeaks(m *model) bool {
	const some = 512
	e := l.p.Entries()
	at := func(count int, entry func(int) int) []float64 {
		values := make([]float64, count)
		for i := range values {
			_ = kernels.Values(values[i:i+1], nil, m.f.Modes, e.Cells.At(entry(i))) // The cells have been checked.
		}
		return values
	}
	outliers, count := m.noise.outliers, min(len(m.noise.outliers), some)
	return m.f != nil && count > 0 && noise.ArePeaks(at(count, func(i int) int { return int(outliers[i*len(outliers)/count]) }), at(some, func(i int) int { return i * e.Len() / some }))
}

// setWeights sets aside the entries whose squares are over limit, and evens the others' weights with the mean variance.
func (l *Learner) setWeights(m *model, mean, limit float64) {
	e, n := l.p.Entries(), &m.noise
	n.roots, n.outliers, n.offset, n.caution = nil, nil, 0, 1
	var offsets [als.MaxTasks]float64
	var pures, eveneds [als.MaxTasks]float64 // sums of squares, over the shape and over the variance
	if n.Uneven() || !math.IsInf(limit, 1) {
		var outliers [als.MaxTasks][]int32
		n.roots = make([]float32, e.Len())
		l.p.Scan(m.f, func(task, first int, fitted []float64) {
			var offset measure.LogSum
			var pure, evened float64
			for c, v := range fitted {
				cell, square := e.Cells.At(first+c), (e.Values[first+c]-v)*(e.Values[first+c]-v)
				shape := n.At(cell, v)
				variance := shape + quiet*mean*n.Known(cell)
				if square > limit*shape && square > leastNoise*m.energy*variance && l.tells(m, cell) {
					// It pulls less the further out it is, but can come back.
					outliers[task], variance = append(outliers[task], int32(first+c)), variance*square/(limit*shape)*outlierDiscount
					offset.Add(square * noise.OutlierOdds * noise.OutlierOdds)
				} else {
					offset.Add(variance)
					pure, evened = pure+square/shape, evened+square/variance
				}
				n.roots[first+c] = float32(1 / math.Sqrt(min(max(variance, 1e-70), 1e70)))
			}
			offsets[task], pures[task], eveneds[task] = offsets[task]+offset.Log(), pures[task]+pure, eveneds[task]+evened
		})
		n.caution = math.Sqrt(max(1, floats.Sum(pures[:])/max(floats.Sum(eveneds[:]), 1e-300)/(1+quiet)))
		n.outliers, n.offset = slices.Concat(outliers[:]...), floats.Sum(offsets[:])
	}
	l.p.Weigh(n.roots)
}

// cutoff returns the square from which a residual is an outlier, or infinity.
func (l *Learner) cutoff(squares noise.Histogram) float64 {
	if l.o.Loss == Squared {
		return math.Inf(1)
	}
	return squares.Cutoff(l.o.Tails(noise.Heavy))
}

// tells reports whether the rows of a cell have entries enough to tell a wrong one
// from the others: twice their parameters, and two more.
func (l *Learner) tells(m *model, cell []int32) bool {
	for k, i := range cell {
		if m.moments[k] != nil && float64(l.p.Count(k, int(i))) < 2*m.moments[k].freedom[i]+2 {
			return false
		}
	}
	return true
}

// leastSpare is the share of the entries' noise that is taken to be left in the
// residuals, however many parameters the model has.
const leastSpare = 0.05

// observe sets the noise's level and the misfit from the residuals of m, and
// returns the evidence that they cost.
func (l *Learner) observe(m *model) float64 {
	e, n := l.p.Entries(), &m.noise
	var losses, energies, plain [als.MaxTasks]float64
	l.p.Scan(m.f, func(task, first int, fitted []float64) {
		next, _ := slices.BinarySearch(n.outliers, int32(first))
		var loss, energy, squares float64
		for c, v := range e.Values[first : first+len(fitted)] {
			if next < len(n.outliers) && int(n.outliers[next]) == first+c {
				next++
				continue
			}
			weight, square := n.weight(first+c), (v-fitted[c])*(v-fitted[c])
			loss, energy, squares = loss+weight*square, energy+weight*v*v, squares+square
		}
		losses[task], energies[task], plain[task] = losses[task]+loss, energies[task]+energy, plain[task]+squares
	})
	loss, count := floats.Sum(losses[:]), float64(e.Len()-len(n.outliers))
	m.energy = max(floats.Sum(energies[:])/count, tiny)
	m.residual = math.Sqrt(floats.Sum(plain[:]) / count)
	return l.account(m, loss)
}

// observeSwept is observe after a sweep without a step of Gauss–Newton, whose last mode had the given
// prior. In a hurry it reads the loss off that mode's normal equations.
func (l *Learner) observeSwept(m *model, prior *als.Prior) float64 {
	if !l.hurried(m) || len(m.noise.outliers) > 0 || len(l.o.NonNeg) > 0 {
		return l.observe(m)
	}
	total := m.energy * float64(l.p.Len())
	loss := total - mat.Sum(m.moments[l.last].components) - 2*prior.Pull(m.f.Modes[l.last])
	if !(loss > newtonMisfit*total) {
		return l.observe(m)
	}
	m.residual *= math.Sqrt(loss / total / m.misfit)
	return l.account(m, loss)
}

// account is observe for a known weighted sum of squared residuals.
func (l *Learner) account(m *model, loss float64) float64 {
	n, count := &m.noise, float64(l.p.Len()-len(m.noise.outliers))
	m.misfit = loss / count / m.energy
	n.level = max(loss/max(count-l.freedom(m), count*leastSpare), exactMisfit*m.energy)
	return count*math.Log(n.level) + loss/n.level + n.offset
}

// freedom returns the model's effective number of parameters. The rows' own
// count includes the scalings that leave the model as it is.
func (l *Learner) freedom(m *model) (sum float64) {
	rows := 0
	for k, mode := range m.moments {
		if rows += l.p.Shape[k]; mode != nil {
			sum += floats.Sum(mode.freedom)
		}
	}
	if l.known != nil || m.f == nil {
		return sum
	}
	return sum * float64(l.p.Shape.Parameters(m.rank())) / float64(rows*m.rank())
}

// mostResiduals is the number of entries that tell the shape well enough.
const mostResiduals = 1 << 17

// residuals returns those of m. An outlier counts as a miss of three standard
// deviations, so an index where many are found is soon seen to be noisy instead.
func (l *Learner) residuals(m *model) *noise.Residuals {
	const outlierSquare = 9
	e, n := l.p.Entries(), &m.noise
	stride := 1 + e.Len()/mostResiduals
	count := (e.Len() + stride - 1) / stride
	r := &noise.Residuals{Sides: e.Shape, Cells: e.Cells, Fitted: make([]float64, count), Squares: make([]float64, count), Spare: make([]float64, count)}
	if stride > 1 {
		r.Cells.Index = make([]int32, 0, count*len(e.Shape))
		for c := range count {
			r.Cells.Index = append(r.Cells.Index, e.Cells.At(c*stride)...)
		}
	}
	if m.f != nil {
		_ = kernels.Values(r.Fitted, nil, m.f.Modes, r.Cells.Index) // The cells have been checked.
	}
	// A row absorbs as much noise as it has parameters, from each entry by its weight.
	weights, outliers, squares := make(noise.Scales, len(e.Shape)), []int{}, noise.NewHistogram()
	for k, side := range e.Shape {
		weights[k] = make([]float64, side)
	}
	for c, v := range r.Fitted {
		r.Squares[c] = (e.Values[c*stride] - v) * (e.Values[c*stride] - v) / n.At(r.Cells.At(c), v)
		for k, i := range r.Cells.At(c) {
			weights[k][i] += n.weight(c*stride) * float64(stride)
		}
		if e.Values[c*stride] != 0 || !l.manyZeros {
			squares.Add(r.Squares[c])
		}
	}
	// One that has only just come to light must not be taken for the noise of its indices.
	limit := l.cutoff(squares)
	for c, square := range r.Squares {
		if _, known := slices.BinarySearch(n.outliers, int32(c*stride)); known || square > limit && l.tells(m, r.Cells.At(c)) {
			outliers, r.Squares[c] = append(outliers, c), 0
		}
	}
	for c := range r.Spare {
		absorbed := 0.0
		for k, i := range r.Cells.At(c) {
			if m.moments[k] != nil {
				absorbed += m.moments[k].freedom[i] / weights[k][i]
			}
		}
		r.Spare[c] = max(1-absorbed*n.weight(c*stride), leastSpare)
	}
	level := r.Level()
	for _, c := range outliers {
		r.Squares[c] = outlierSquare * level * r.Spare[c]
	}
	return r
}
