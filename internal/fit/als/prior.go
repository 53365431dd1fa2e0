package als

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/fit/rowkernels"
)

// A Prior is the penalty on one factor. With dᵢ a column's distance from its
// Mean at row i, each column pays Σ Precision·dᵢ² in an unordered mode, and
// Σ Stiffnessᵢ·(dᵢ − Keepᵢ·dᵢ₋₁)² in an ordered one.
type Prior struct {
	Mean, Precision []float64
	// Keep and Stiffness have a row for each index. They are nil in an unordered mode.
	Keep, Stiffness *mat.Dense
	// Blur, if set, is added to the penalty.
	Blur *Blur
	// Coarse lets the mode's normal equations be summed in single precision, which is about
	// twice as fast. That suits a model that misses its entries by a hundredth or more.
	Coarse bool

	plain bool // a ridge, the same in all modes
}

// Blur is what a row's misfit is expected to gain because the other factors are
// uncertain: xᵢᵀ·Dᵢ·Correlation·Dᵢ·xᵢ, where the diagonal Dᵢ² holds the weighted
// variances of the other modes' products at the row's entries. It is a ridge
// that needs no search. SolveMode sets the Dᵢ.
type Blur struct {
	Variances   []*mat.Dense // of the other factors
	Correlation []float64    // r×r
	// Most bounds it for each entry. Where a neighbour's row is nearly free, it is
	// so only in directions that its entries do not see, which Correlation cannot tell.
	Most  float64
	roots []float64 // the Dᵢ
}

// bound scales a row's roots, so that its blur at x is within that of count entries.
func (b *Blur) bound(roots, x, space []float64, count int) {
	scaled, blur := floats.MulTo(space, x, roots), 0.0
	for l, v := range scaled {
		blur += v * floats.Dot(b.Correlation[l*len(x):(l+1)*len(x)], scaled)
	}
	if most := b.Most * float64(count); blur > most {
		floats.Scale(math.Sqrt(most/blur), roots)
	}
}

// A Penalty has a Prior for each mode, or nil for one that is to stay as it is.
type Penalty []*Prior

// Ridge returns the penalty ridge·Σₖ‖Fₖ‖² for factors like f.
func Ridge(f *Factors, ridge float64) Penalty {
	prior := &Prior{Mean: make([]float64, f.Rank), Precision: make([]float64, f.Rank), plain: true}
	floats.AddConst(ridge, prior.Precision)
	penalty := make(Penalty, len(f.Modes))
	for k := range penalty {
		penalty[k] = prior
	}
	return penalty
}

// balance balances f if the penalty is a plain ridge, which that minimises.
func (penalty Penalty) balance(f *Factors) {
	for _, prior := range penalty {
		if prior == nil || !prior.plain {
			return
		}
	}
	f.Balance()
}

// cost returns the penalty of f. Unless slope is nil, it gets half the gradient.
func (penalty Penalty) cost(f, slope *Factors) (cost float64) {
	for k, prior := range penalty {
		var dst *mat.Dense
		if slope != nil {
			dst = slope.Modes[k]
			dst.Zero()
		}
		if prior != nil {
			cost += prior.apply(dst, f.Modes[k], prior.Mean)
		}
	}
	return cost
}

// Distance returns the penalty of x without the blur.
func (prior *Prior) Distance(x *mat.Dense) float64 {
	sharp := *prior
	sharp.Blur = nil
	return sharp.apply(nil, x, prior.Mean)
}

// Pull returns the product of x with half the penalty's gradient there.
func (prior *Prior) Pull(x *mat.Dense) float64 {
	side, rank := x.Dims()
	slope := mat.NewDense(side, rank, nil)
	prior.apply(slope, x, prior.Mean)
	return floats.Dot(slope.RawMatrix().Data, x.RawMatrix().Data)
}

// apply returns the penalty of x about the given mean. Unless dst is nil, it adds
// half the gradient to it.
func (prior *Prior) apply(dst, x *mat.Dense, mean []float64) (cost float64) {
	side, rank := x.Dims()
	space := make([]float64, 4*rank)
	keep, stiffness, scaled, pull := space[:rank], prior.Precision, space[rank:2*rank], space[2*rank:3*rank]
	slope, back := space[3*rank:], space[3*rank:]
	for i := range side {
		row, before := x.RawRowView(i), x.RawRowView(max(i-1, 0))
		if dst != nil {
			slope, back = dst.RawRowView(i), dst.RawRowView(max(i-1, 0))
		}
		if prior.Keep != nil {
			keep, stiffness = prior.Keep.RawRowView(i), prior.Stiffness.RawRowView(i)
		}
		for l, v := range row {
			step := v - mean[l] - keep[l]*(before[l]-mean[l])
			force := stiffness[l] * step
			cost += force * step
			slope[l] += force
			back[l] -= force * keep[l]
		}
		if prior.Blur != nil {
			roots := prior.Blur.roots[i*rank : (i+1)*rank]
			multiply(pull, prior.Blur.Correlation, floats.MulTo(scaled, roots, row))
			cost += floats.Dot(scaled, pull)
			floats.Add(slope, floats.MulTo(pull, pull, roots))
		}
	}
	return cost
}

// addBlock adds the penalty's block on the diagonal at row i.
func (prior *Prior) addBlock(block []float64, i int) {
	rank := len(prior.Mean)
	for l := range rank {
		if prior.Keep == nil {
			block[l*rank+l] += prior.Precision[l]
		} else if block[l*rank+l] += prior.Stiffness.At(i, l); i+1 < prior.Keep.RawMatrix().Rows {
			block[l*rank+l] += prior.Stiffness.At(i+1, l) * prior.Keep.At(i+1, l) * prior.Keep.At(i+1, l)
		}
	}
	if prior.Blur != nil {
		rowkernels.AddScaled(block, 1, prior.Blur.Correlation, prior.Blur.roots[i*rank:(i+1)*rank])
	}
}

// multiply sets dst to a·x, for a square a.
func multiply(dst, a, x []float64) {
	for l := range dst {
		dst[l] = floats.Dot(a[l*len(x):(l+1)*len(x)], x)
	}
}
