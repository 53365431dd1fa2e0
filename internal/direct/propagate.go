package direct

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/kernels"
	"github.com/tensordeli/tensordeli/tensor"
)

// A partial is a model of which only some factor rows are known.
type partial struct {
	rank    int
	factors []*mat.Dense
	known   [][]bool
	guessed bool // a row with entries was not determined by them
}

func newPartial(shape tensor.Shape, rank int) *partial {
	p := &partial{rank: rank}
	for _, side := range shape {
		p.factors, p.known = append(p.factors, mat.NewDense(side, rank, nil)), append(p.known, make([]bool, side))
	}
	return p
}

// maxRounds bounds the passes over the entries. A design takes a few; only a
// long chain, such as a band, would take more.
const maxRounds = 40

// propagate solves each unknown row from the entries whose other rows are known,
// until none is left. Rows with entries to spare go first, since they pass on
// the least noise; those with too few go last. A row that is never reached gets
// its mode's mean. The entries in held, which rise, are not used.
func (p *partial) propagate(ctx context.Context, e *tensor.Entries, held []int, scale, noise float64) error {
	solver := newRowSolver(p, e, scale, noise)
	solver.open = slices.DeleteFunc(solver.open, func(entry int32) bool { return listed(held, int(entry)) })
	for _, need := range []int{p.rank + (p.rank+3)/4, p.rank, 1} {
		for round, solved := 0, 1; solved > 0 && round < maxRounds; round++ {
			solved = 0
			for mode := range p.factors {
				count, err := solver.solveMode(ctx, mode, need)
				if err != nil {
					return err
				}
				solved, p.guessed = solved+count, p.guessed || count > 0 && need < p.rank
			}
		}
	}
	for _, entry := range solver.open {
		for k, i := range e.Cells.At(int(entry)) {
			p.guessed = p.guessed || !p.known[k][i]
		}
	}
	for k, f := range p.factors {
		mean, known := make([]float64, p.rank), linesWhere(len(p.known[k]), func(i int) bool { return p.known[k][i] })
		for _, i := range known {
			floats.AddScaled(mean, 1/float64(len(known)), f.RawRowView(i))
		}
		for i, known := range p.known[k] {
			if !known {
				f.SetRow(i, mean)
			}
		}
	}
	return nil
}

// A rowSolver extends a partial by least squares.
type rowSolver struct {
	*partial
	e            *tensor.Entries
	scale, noise float64
	open         []int32 // the entries that still have an unknown row

	index              []int32
	values, fitted     []float64
	gram, factor, step []float64
}

func newRowSolver(p *partial, e *tensor.Entries, scale, noise float64) *rowSolver {
	s := &rowSolver{
		partial: p, e: e, scale: scale, noise: noise, open: make([]int32, 0, e.Len()),
		gram: make([]float64, p.rank*p.rank), factor: make([]float64, p.rank*p.rank), step: make([]float64, p.rank),
	}
	for entry, v := range e.Values {
		if !math.IsNaN(v) {
			s.open = append(s.open, int32(entry))
		}
	}
	return s
}

// solveMode solves the rows of a mode that have at least need usable entries,
// and returns their number.
func (s *rowSolver) solveMode(ctx context.Context, mode, need int) (solved int, err error) {
	if !slices.Contains(s.known[mode], false) {
		return 0, nil
	}
	open, rows := s.open[:0], make([]int32, 0, len(s.open))
	for _, entry := range s.open {
		unknown, row := 0, int32(-1)
		for k, i := range s.e.Cells.At(int(entry)) {
			if !s.known[k][i] {
				if unknown++; k == mode {
					row = i
				}
			}
		}
		if unknown > 1 {
			row = -1
		}
		if unknown > 0 {
			open, rows = append(open, entry), append(rows, row)
		}
	}
	s.open = open
	usable := bucket(rows, len(s.known[mode]))
	for row := range s.known[mode] {
		if len(usable.at(row)) < need {
			continue
		}
		s.index, s.values = s.index[:0], s.values[:0]
		for _, at := range usable.at(row) {
			entry := int(open[at])
			s.index, s.values = append(s.index, s.e.Cells.At(entry)...), append(s.values, s.e.Values[entry]/s.scale)
		}
		if s.known[mode][row], err = s.solveRow(mode, row, need >= s.rank); err != nil {
			return 0, err
		}
		if s.known[mode][row] {
			solved++
		}
	}
	return solved, ctx.Err()
}

// singular is the eigenvalue, of a Gram matrix scaled to a unit diagonal, under
// which its equations count as dependent.
const singular = 1e-13

// solveRow fits a row to the gathered entries, unless strict is set and they do
// not determine it.
func (s *rowSolver) solveRow(mode, row int, strict bool) (bool, error) {
	others := slices.Clone(s.factors)
	others[mode] = nil
	if err := kernels.Gram(s.gram, s.step, others, s.index, s.values); err != nil {
		return false, err
	}
	ridge := s.noise * s.noise
	if !strict {
		ridge = max(ridge, 1e-8)
	}
	if strict && !s.factorize(-singular, 0) || !s.factorize(ridge, 1e-200) {
		return false, nil
	}
	kernels.Solve(s.factor, s.step)
	x := s.factors[mode].RawRowView(row)
	copy(x, s.step)
	if s.noise > exactResidual {
		return true, nil
	}
	// The normal equations square the condition; one refinement wins that back.
	s.fitted = slices.Grow(s.fitted[:0], len(s.values))[:len(s.values)]
	if err := kernels.Values(s.fitted, nil, s.factors, s.index); err != nil {
		return false, err
	}
	floats.Sub(s.values, s.fitted)
	if err := kernels.Gram(s.gram, s.step, others, s.index, s.values); err != nil {
		return false, err
	}
	kernels.Solve(s.factor, s.step)
	floats.Add(x, s.step)
	return true, nil
}

// factorize factorises gram with its diagonal raised by a share and a constant.
func (s *rowSolver) factorize(share, constant float64) bool {
	copy(s.factor, s.gram)
	for l := range s.rank {
		s.factor[l*s.rank+l] += share*s.gram[l*s.rank+l] + constant
	}
	return kernels.Factorize(s.factor, s.rank)
}
