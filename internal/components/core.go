package components

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/tensor"
)

// coreConsistency returns 100(1 − ‖G − I‖²/r). I is the superdiagonal core that
// makes cp a Tucker model, with each weight spread evenly over the modes, and G the
// core that fits e best with the same factors; where several do, the nearest.
// e has no gaps among its values. Time and memory go with its entries. The result
// is NaN where the factors have diverged so far that G overflows.
//
// A core has rᵈ cells. Where the entries are too few to tell that many, neighbouring
// modes are taken as one, down to three, and share their index of the core.
func coreConsistency(ctx context.Context, cp *tensor.CP, e *tensor.Entries) (float64, error) {
	if cp = cp.Normalized(); cp == nil {
		return math.NaN(), nil
	}
	residuals, err := cp.Predict(e.Cells)
	if err != nil {
		return 0, err
	}
	for c, v := range e.Values {
		residuals[c] = (v - residuals[c]) / cp.Weights[0]
	}
	t, err := newTucker(cp, e.Cells, coreOrder(len(cp.Factors), cp.Rank(), e.Len()))
	if err != nil {
		return 0, err
	}
	excess, err := t.fit(ctx, residuals)
	if err != nil {
		return 0, err
	}
	// Each product takes the first index of the core from the basis to the
	// components, and moves it to the end.
	for _, b := range t.bases {
		turned, err := blas.Mul(mat.NewDense(cp.Rank(), len(excess)/cp.Rank(), excess).T(), b.toComponents.T())
		if errors.Is(err, blas.ErrNotFinite) {
			return math.NaN(), nil
		} else if err != nil {
			return 0, err
		}
		excess = turned.RawMatrix().Data
	}
	return 100 * (1 - floats.Dot(excess, excess)/float64(cp.Rank())), nil
}

// coreOrder returns the highest order, up to the tensor's, at which a core has few
// cells beside the entries. Noise alone would fill a larger one.
func coreOrder(order, rank, entries int) int {
	const entriesACell, mostCells = 10, 1 << 12
	for order > 3 && math.Pow(float64(rank), float64(order)) > float64(min(entries/entriesACell, mostCells)) {
		order--
	}
	return order
}

// A basis is an orthonormal one for the span of a factor, or of the Khatri–Rao
// product of several.
type basis struct {
	rows         *mat.Dense // only those that entries have
	row          []int32    // of each entry
	toComponents *mat.Dense // the factor, with its share of the weights, times this is the basis
}

// newBasis returns that of the modes from first up to end of cp, which is in normal form.
func newBasis(cp *tensor.CP, cells tensor.Cells, first, end int) (basis, error) {
	rank := cp.Rank()
	b, numbers := basis{row: make([]int32, cells.Len())}, map[string]int32{}
	var products []float64
	var key []byte
	for c := range b.row {
		indices := cells.At(c)[first:end]
		key = key[:0]
		for _, i := range indices {
			key = binary.LittleEndian.AppendUint32(key, uint32(i))
		}
		number, met := numbers[string(key)]
		if !met {
			number = int32(len(numbers))
			numbers[string(key)], products = number, append(products, cp.Factors[first].RawRowView(int(indices[0]))...)
			for k, i := range indices[1:] {
				floats.Mul(products[len(products)-rank:], cp.Factors[first+1+k].RawRowView(int(i)))
			}
		}
		b.row[c] = number
	}
	values, vectors, err := blas.EigenSym(measure.CosinesWithout(&tensor.CP{Weights: cp.Weights, Factors: cp.Factors[first:end]}, -1))
	if err != nil {
		return b, err
	}
	scales := make([]float64, rank)
	for l, v := range values {
		if v > dependent*dependent*values[0] {
			scales[l] = 1 / math.Sqrt(v)
		}
	}
	b.toComponents = dense.ScaledColumns(vectors, scales)
	b.rows, err = blas.Mul(mat.NewDense(len(numbers), rank, products), b.toComponents)
	for l, w := range cp.Weights {
		floats.Scale(math.Pow(w/cp.Weights[0], -float64(end-first)/float64(len(cp.Factors))), b.toComponents.RawRowView(l))
	}
	return b, err
}

// A tucker takes a core to the values at some cells, and back.
type tucker struct {
	bases []basis
	// sorted lists the entries by their rows, so that those of one fibre share work.
	sorted []int32
	// down and up hold, after each basis, what is left of the core on the way to the
	// values, and what has been summed on the way back.
	down, up [][]float64
}

func newTucker(cp *tensor.CP, cells tensor.Cells, order int) (*tucker, error) {
	t := &tucker{sorted: make([]int32, cells.Len())}
	for g := range order {
		b, err := newBasis(cp, cells, g*len(cp.Factors)/order, (g+1)*len(cp.Factors)/order)
		if err != nil {
			return nil, err
		}
		size := int(math.Round(math.Pow(float64(cp.Rank()), float64(order-g-1))))
		t.bases, t.down, t.up = append(t.bases, b), append(t.down, make([]float64, size)), append(t.up, make([]float64, size))
	}
	// The fewer rows the first bases have, the more is shared.
	slices.SortStableFunc(t.bases, func(a, b basis) int { return a.rows.RawMatrix().Rows - b.rows.RawMatrix().Rows })
	for c := range t.sorted {
		t.sorted[c] = int32(c)
	}
	slices.SortFunc(t.sorted, func(c, d int32) int {
		for _, b := range t.bases {
			if b.row[c] != b.row[d] {
				return int(b.row[c] - b.row[d])
			}
		}
		return int(c - d)
	})
	return t, nil
}

// pass adds Aᵀ·f(A·core) to sum, where A takes a core to the values at the entries,
// which agree in all bases before the given level.
func (t *tucker) pass(sum, core []float64, entries []int32, level int, f func(entry int32, value float64) float64) {
	b, down, up := t.bases[level], t.down[level], t.up[level]
	if level == len(t.bases)-1 {
		for _, c := range entries {
			row := b.rows.RawRowView(int(b.row[c]))
			floats.AddScaled(sum, f(c, floats.Dot(row, core)), row)
		}
		return
	}
	for len(entries) > 0 {
		run := 1
		for run < len(entries) && b.row[entries[run]] == b.row[entries[0]] {
			run++
		}
		row := b.rows.RawRowView(int(b.row[entries[0]]))
		clear(down)
		clear(up)
		for l, v := range row {
			floats.AddScaled(down, v, core[l*len(down):][:len(down)])
		}
		t.pass(up, down, entries[:run], level+1, f)
		for l, v := range row {
			floats.AddScaled(sum[l*len(up):][:len(up)], v, up)
		}
		entries = entries[run:]
	}
}

// fit returns the least core that fits values best, by conjugate gradients. The
// bases are orthonormal, so it takes one step without gaps, and few with scattered ones.
func (t *tucker) fit(ctx context.Context, values []float64) ([]float64, error) {
	const mostSteps, tolerance = 100, 1e-4
	size := len(t.down[0]) * t.bases[0].rows.RawMatrix().Cols
	core, gradient, product := make([]float64, size), make([]float64, size), make([]float64, size)
	t.pass(gradient, core, t.sorted, 0, func(c int32, _ float64) float64 { return values[c] })
	direction, square := slices.Clone(gradient), floats.Dot(gradient, gradient)
	for step, enough := 0, tolerance*tolerance*square; step < mostSteps && square > enough && ctx.Err() == nil; step++ {
		clear(product)
		t.pass(product, direction, t.sorted, 0, func(_ int32, v float64) float64 { return v })
		length := square / floats.Dot(direction, product)
		floats.AddScaled(core, length, direction)
		floats.AddScaled(gradient, -length, product)
		before := square
		square = floats.Dot(gradient, gradient)
		floats.AddScaledTo(direction, gradient, square/before, direction)
	}
	return core, ctx.Err()
}
