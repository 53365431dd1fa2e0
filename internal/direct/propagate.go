package direct

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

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
// its mode's mean. The entries in held, which rise, are kept for comparing models. Only
// where the core is exact do they serve, for rows that have lost too many others.
func (p *partial) propagate(ctx context.Context, e *tensor.Entries, held []int, scale, noise float64) error {
	solver := newFront(p, e, scale, noise)
	solver.open = slices.DeleteFunc(solver.open, func(entry int32) bool { return listed(held, int(entry)) })
	if err := solver.advance(ctx, p.rank+(p.rank+3)/4, p.rank); err != nil {
		return err
	}
	if noise <= goodEnough {
		for _, entry := range held {
			solver.open = append(solver.open, int32(entry))
		}
	}
	if err := solver.advance(ctx, p.rank, 1); err != nil {
		return err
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

// A front is the edge of the known rows of a partial.
type front struct {
	*partial
	RowSolver
	e     *tensor.Entries
	scale float64
	open  []int32 // the entries that still have an unknown row

	index  []int32
	values []float64
}

func newFront(p *partial, e *tensor.Entries, scale, noise float64) *front {
	s := &front{partial: p, RowSolver: RowSolver{Noise: noise}, e: e, scale: scale, open: make([]int32, 0, e.Len())}
	for entry, v := range e.Values {
		if !math.IsNaN(v) {
			s.open = append(s.open, int32(entry))
		}
	}
	return s
}

// advance solves all the rows that it can reach with each number of entries in turn.
func (s *front) advance(ctx context.Context, needs ...int) error {
	for _, need := range needs {
		for round, solved := 0, 1; solved > 0 && round < maxRounds; round++ {
			solved = 0
			for mode := range s.factors {
				count, err := s.solveMode(ctx, mode, need)
				if err != nil {
					return err
				}
				solved, s.guessed = solved+count, s.guessed || count > 0 && need < s.rank
			}
		}
	}
	return nil
}

// solveMode solves the rows of a mode that have at least need usable entries,
// and returns their number.
func (s *front) solveMode(ctx context.Context, mode, need int) (solved int, err error) {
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
		if s.known[mode][row], err = s.Solve(s.factors, mode, row, s.index, s.values, need >= s.rank); err != nil {
			return 0, err
		}
		if s.known[mode][row] {
			solved++
		}
	}
	return solved, ctx.Err()
}
