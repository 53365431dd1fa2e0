package poly

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/kernels"
)

// curvature sets h to JᵀJ, by the cheaper of two ways. Each sets the lower triangle.
func (l *fitter) curvature(h *mat.Dense, m *model, factors []*mat.Dense) error {
	const call = 4000 // the multiplications that take as long as a kernel's call
	spans, work := m.spans(), 0
	for k, side := range l.shape {
		for j, other := range l.shape[:k+1] {
			work += als.SweepWork(len(l.y), m.rank) + side*other*(call+4*m.rank*m.rank*spans[j].degrees)
		}
	}
	way := l.curvatureByEntries
	if len(l.shape) > 2 && work < len(l.y)*len(m.terms)*len(m.terms) {
		way = l.curvatureByIndices
	}
	err := way(h, m, factors)
	mirror(h)
	return err
}

// mirror copies the lower triangle of h to the upper.
func mirror(h *mat.Dense) {
	const tile = 32
	n, data := h.RawMatrix().Rows, h.RawMatrix().Data
	for start := 0; start < n; start += tile {
		end := min(start+tile, n)
		for j := range end {
			row := data[j*n : j*n+end]
			for i := max(start, j+1); i < len(row); i++ {
				row[i] = data[i*n+j]
			}
		}
	}
}

// block is the number of cells whose derivatives are held at once.
const block = 512

// curvatureByEntries forms J. It suits runs at arbitrary values, which share no index.
func (l *fitter) curvatureByEntries(h *mat.Dense, m *model, factors []*mat.Dense) error {
	const mostTasks = 4
	blocks := (len(l.y) + block - 1) / block
	sums := make([]*mat.Dense, min(blocks, mostTasks))
	err := parallel.For(l.o.Threads, len(sums), func(_, task int) error {
		derivatives := borrow()
		defer derivatives.release()
		for b := task; b < blocks; b += len(sums) {
			start, end := b*len(l.y)/blocks, (b+1)*len(l.y)/blocks
			gram, err := blas.LowerGram(l.jacobian(derivatives, m, factors, l.cells.Slice(start, end), l.roots[start:end]))
			if err != nil {
				return err
			}
			if sums[task] == nil {
				sums[task] = gram
			} else {
				floats.Add(sums[task].RawMatrix().Data, gram.RawMatrix().Data)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	h.Copy(sums[0])
	for _, sum := range sums[1:] {
		floats.Add(h.RawMatrix().Data, sum.RawMatrix().Data)
	}
	return nil
}

// A span holds the places of one mode's terms, and the length of its longest series.
type span struct{ first, end, degrees int }

// spans has the right places once the terms are in the order of their modes, as [fitter.choose] leaves them.
func (m *model) spans() []span {
	spans := make([]span, len(m.byDegree))
	for at, t := range slices.Backward(m.terms) {
		s := &spans[t.mode]
		s.first, s.end, s.degrees = at, max(s.end, at+1), max(s.degrees, t.degree+1)
	}
	return spans
}

// curvatureByIndices uses that on a grid many entries share their indices i and n in
// two modes k and j. With G the Gram matrix of the other modes' products at those entries,
// the terms (k, c, a) and (j, e, b) have the curvature
//
//	Σᵢ Pₖ[a,i] Fₖ[i,e] Σₙ Pⱼ[b,n] Fⱼ[n,c] G[c,e].
//
// An entry then costs as much however long the series are.
func (l *fitter) curvatureByIndices(h *mat.Dense, m *model, factors []*mat.Dense) error {
	spans, order := m.spans(), len(l.shape)
	return parallel.For(l.o.Threads, order*order, func(_, task int) error {
		k, j := task/order, task%order
		if j > k {
			return nil
		}
		columns := m.terms[spans[j].first:spans[j].end]
		forInner, forOuter := borrow(), borrow()
		defer forInner.release()
		defer forOuter.release()
		inner, outer := forInner.matrix(l.shape[k], m.rank*len(columns)), forOuter.matrix(spans[k].degrees, m.rank*len(columns))
		if err := l.innerSums(inner, factors, k, j, columns, spans[j].degrees); err != nil {
			return err
		}
		err := blas.MulTo(outer, l.bases[k].Slice(0, spans[k].degrees, 0, l.shape[k]), inner)
		for at := spans[k].first; at < spans[k].end && err == nil; at++ {
			t := m.terms[at]
			copy(h.RawRowView(at)[spans[j].first:min(spans[j].end, at+1)], outer.RawRowView(t.degree)[t.component*len(columns):])
		}
		return err
	})
}

// innerSums sets inner to what multiplies Pₖ[a,i] there. Row i has that for each component c, and
// in it for each of the given terms of mode j.
func (l *fitter) innerSums(inner *mat.Dense, factors []*mat.Dense, k, j int, terms []term, degrees int) error {
	rank, order, side := factors[k].RawMatrix().Cols, len(factors), l.shape[j]
	rest := slices.Clone(factors)
	rest[k], rest[j] = nil, nil
	starts, index, roots := l.byPair(k, j)
	// These two have a row for each index n that has entries with i.
	grams, polynomials, sums := mat.NewDense(side, rank*rank, nil), mat.NewDense(side, degrees, nil), &mat.Dense{}
	for i := range l.shape[k] {
		row, met := inner.RawRowView(i), 0
		for n := range side {
			lo, hi := starts[i*side+n], starts[i*side+n+1]
			if lo == hi {
				continue
			}
			gram := grams.RawRowView(met)
			if err := kernels.WeightedGram(gram, nil, rest, index[lo*order:hi*order], nil, roots[lo:hi]); err != nil {
				return err
			}
			for c := 0; c < rank && j != k; c++ {
				floats.Scale(factors[j].RawRowView(n)[c], gram[c*rank:(c+1)*rank])
			}
			copy(polynomials.RawRowView(met), l.byIndex[j].RawRowView(n))
			met++
		}
		if met == 0 {
			clear(row)
			continue
		}
		if err := blas.MulTo(sums, polynomials.Slice(0, met, 0, degrees).T(), grams.Slice(0, met, 0, rank*rank)); err != nil {
			return err
		}
		for at, t := range terms {
			scale, from := 1.0, sums.RawRowView(t.degree)[t.component:]
			if j != k {
				scale = factors[k].At(i, t.component)
			}
			for c := range rank {
				row[c*len(terms)+at] = scale * from[c*rank]
			}
		}
	}
	return nil
}

// byPair sorts the cells and their roots by the indices in modes k and j, and tells where each pair starts.
func (l *fitter) byPair(k, j int) (starts []int, index []int32, roots []float32) {
	order := len(l.shape)
	pair := func(c int) int { return int(l.cells.Index[c*order+k])*l.shape[j] + int(l.cells.Index[c*order+j]) }
	starts, index, roots = make([]int, l.shape[k]*l.shape[j]+2), make([]int32, len(l.cells.Index)), make([]float32, len(l.y))
	for c := range l.y {
		starts[pair(c)+2]++
	}
	for at := 1; at < len(starts); at++ {
		starts[at] += starts[at-1]
	}
	for c, root := range l.roots {
		next := &starts[pair(c)+1]
		copy(index[*next*order:], l.cells.At(c))
		roots[*next] = float32(root)
		*next++
	}
	return starts, index, roots
}
