package sandwich

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/paper/completer"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/jennrich"
	"github.com/tensordeli/tensordeli/khatrirao"
	"github.com/tensordeli/tensordeli/tensor"
)

// separate returns the factors of the two modes that span the slices, or nil
// if the slices show none. bySDP says that the nuclear-norm solver made them.
//
// The slices of all anchors go into one run of Jennrich's algorithm. Each is
// a·diag(c)·bᵀ with the same a and b, so the stack holds every component that
// any anchor shows, and no components have to be matched across anchors.
func (r *run) separate(ctx context.Context, completed []*mat.Dense, bySDP bool) (a, b *mat.Dense, err error) {
	if err := ctx.Err(); err != nil {
		return nil, nil, err
	}
	r.report(StageJennrich, 0, 0)
	rank := r.Rank
	if bySDP {
		if rank, err = r.rankAboveTolerance(completed); err != nil {
			return nil, nil, err
		}
	}
	a, b, c, err := jennrich.Factors(completed, rank, r.rng)
	switch {
	case errors.Is(err, jennrich.ErrZero):
		r.zeroSlices = true
		return nil, nil, nil
	case errors.Is(err, jennrich.ErrParallel):
		r.parallel = true
		return nil, nil, nil
	case err != nil:
		return nil, nil, err
	}
	return a, b, r.inspect(completed, a, b, c)
}

// rankAboveTolerance returns the number of components, from 1 to the rank,
// that stand above the error of the nuclear-norm solver. Given a higher rank,
// Jennrich's algorithm would fit that error, which the later steps amplify.
// It counts the singular values of Σ Xₛ·Gₛ/‖Xₛ‖, for Gaussian Gₛ.
func (r *run) rankAboveTolerance(completed []*mat.Dense) (int, error) {
	const tolerance, spare = 1e-7, 8
	rows, cols := r.sides()
	sketch, gaussian := mat.NewDense(rows, r.Rank+spare, nil), mat.NewDense(cols, r.Rank+spare, nil)
	for _, slice := range completed {
		size := mat.Norm(slice, 2)
		if size < 1e-300 {
			continue
		}
		gaussian.Apply(func(int, int, float64) float64 { return r.rng.NormFloat64() / size }, gaussian)
		term, err := blas.Mul(slice, gaussian)
		if err != nil {
			return 0, err
		}
		sketch.Add(sketch, term)
	}
	_, sizes, _, err := blas.SVD(sketch)
	if err != nil {
		return 0, err
	}
	above := floats.Count(func(size float64) bool { return size > tolerance*sizes[0] }, sizes)
	return min(cmp.Or(above, r.Rank), r.Rank), nil
}

// chooseFibres returns L, the δr cells (i₁, i₂) to read in each slice on a
// line. Pivoted QR gives the first r, which make the system solvable. It has
// no more to give, so the others are uniform.
func (r *run) chooseFibres(a, b *mat.Dense) ([][2]int, error) {
	r.report(StagePivots, 0, 0)
	_, found := a.Dims()
	fibres, err := khatrirao.PivotRows(a, b, found)
	if err != nil {
		return nil, err
	}
	pivots := slices.Clone(fibres)
	_, cols := r.sides()
	for _, at := range completer.Distinct(r.rng, r.area(), r.perIndex) {
		if fibre := [2]int{at / cols, at % cols}; len(fibres) < r.perIndex && !slices.Contains(pivots, fibre) {
			fibres = append(fibres, fibre)
		}
	}
	return fibres, nil
}

// A subtensor holds the entries of one line of slices, at cells (i₁, i₂, i_k).
type subtensor struct {
	cells  tensor.Cells
	values []float64
}

// readFibres reads L × [n_k] for every anchor of every outer mode, in one round.
func (r *run) readFibres(ctx context.Context, src *source.Source, fibres [][2]int) ([][]subtensor, error) {
	r.report(StageFibres, 0, 0)
	var groups []source.Fibres
	for at, k := range r.outer {
		for _, anchor := range r.anchors[at] {
			through := tensor.Cells{Order: len(r.shape)}
			for _, f := range fibres {
				through.Index = r.appendCell(through.Index, anchor, f[0], f[1])
			}
			groups = append(groups, source.Fibres{Mode: k, Through: through})
		}
	}
	read, _, err := src.ReadFibres(ctx, groups, tensor.Cells{Order: len(r.shape)})
	if err != nil {
		return nil, err
	}
	subtensors := make([][]subtensor, len(r.outer))
	for at, k := range r.outer {
		cells := fibreCells(fibres, r.shape[k])
		for range r.anchors[at] {
			subtensors[at] = append(subtensors[at], subtensor{cells, read[0].RawMatrix().Data})
			read = read[1:]
		}
	}
	return subtensors, nil
}

// fibreCells returns L × [n], slice by slice.
func fibreCells(fibres [][2]int, n int) tensor.Cells {
	index := make([]int32, 0, 3*n*len(fibres))
	for i := range n {
		for _, f := range fibres {
			index = append(index, int32(f[0]), int32(f[1]), int32(i))
		}
	}
	return tensor.Cells{Order: 3, Index: index}
}

// solveModes finds the factor of each outer mode and the weights. It returns
// nil if no component is left.
func (r *run) solveModes(ctx context.Context, a, b *mat.Dense, subtensors [][]subtensor) (*tensor.CP, error) {
	cp := &tensor.CP{Factors: make([]*mat.Dense, len(r.shape))}
	cp.Factors[r.row], cp.Factors[r.col] = a, b
	_, found := a.Dims()
	absent := make([]bool, found)
	var last *columns
	for at, k := range r.outer {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		r.report(StageSolve, at, len(r.outer))
		var err error
		if last, err = solveMode(a, b, r.shape[k], subtensors[at]); err != nil {
			return nil, err
		}
		cp.Factors[k] = last.factor
		r.markAbsent(absent, last.sizes)
	}
	cp.Weights = r.rescale(cp.Factors, last)
	for l, w := range cp.Weights {
		if absent[l] || math.IsNaN(w-w) {
			cp.Weights[l] = 0
			r.lost++
		}
	}
	return cp.Normalized(), nil
}

// columns is the factor of one mode, each column taken from one anchor.
type columns struct {
	factor *mat.Dense // with unit or zero columns
	sizes  []float64  // the norm that each column had
	from   []int      // the anchor that it came from
}

// solveMode runs censored least squares on each subtensor, and takes each
// column from the one where it is strongest.
func solveMode(a, b *mat.Dense, n int, subtensors []subtensor) (*columns, error) {
	_, rank := a.Dims()
	best := &columns{mat.NewDense(n, rank, nil), make([]float64, rank), make([]int, rank)}
	column := make([]float64, n)
	for anchor, sub := range subtensors {
		scaled, err := khatrirao.Solve(a, b, n, sub.cells, sub.values)
		if err != nil {
			return nil, err
		}
		for l := range rank {
			if size := floats.Norm(mat.Col(column, l, scaled), 2); size > best.sizes[l] {
				for i, v := range column {
					best.factor.Set(i, l, v/size)
				}
				best.sizes[l], best.from[l] = size, anchor
			}
		}
	}
	return best, nil
}

// rescale returns the weights. Column l of the last mode was found multiplied
// by weight l and by its anchor's entries in the other outer modes.
func (r *run) rescale(factors []*mat.Dense, last *columns) []float64 {
	weights, others := slices.Clone(last.sizes), len(r.outer)-1
	for l := range weights {
		anchor := r.anchors[others][last.from[l]]
		for _, k := range r.outer[:others] {
			weights[l] /= factors[k].At(int(anchor[k]), l)
		}
	}
	return weights
}
