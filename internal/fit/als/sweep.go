package als

import (
	"context"
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/kernels"
)

// taskWork is about the number of multiplications that make a task worth
// waking another core for.
const taskWork = 1 << 20

// threadsFor returns the thread setting for a job of so many multiplications.
func (p *Problem) threadsFor(work int) int {
	if work < taskWork {
		return 1
	}
	return p.threads
}

// SweepWork is about the number of multiplications in the normal equations of so many entries.
func SweepWork(entries, rank int) int { return entries * (rank + 8) * (rank + 8) }

// MaxTasks bounds the tasks into which the rows of a mode are cut.
const MaxTasks = 32

// forRows runs do on each row of mode k, and adds up what it returns.
func (p *Problem) forRows(ctx context.Context, k, rank int, do func(s *rowSolver, task, row int) (float64, error)) (float64, error) {
	m, side := &p.modes[k], p.Shape[k]
	cost := func(row int) int { return SweepWork(m.start[row]+row*rank, rank) }
	tasks := min(side, 1+cost(side)/taskWork, MaxTasks)
	first := func(task int) int {
		if task == tasks {
			return side
		}
		return sort.Search(side, func(row int) bool { return cost(row) >= cost(side)/tasks*task })
	}
	sums := make([]float64, tasks)
	err := parallel.For(p.threads, tasks, func(worker, task int) error {
		sum := 0.0
		p.solvers[worker].reserve(rank)
		for row, end := first(task), first(task+1); row < end; row++ {
			part, err := do(&p.solvers[worker], task, row)
			if err != nil {
				return err
			}
			sum += part
		}
		sums[task] = sum
		return ctx.Err()
	})
	return floats.Sum(sums), err
}

// A Visitor is shown each row's posterior, for noise of variance 1: its
// covariance, that of each column with the row before, which may be nil, and the
// Gram matrix of its entries. Calls with one task, which is below MaxTasks, come in turn.
type Visitor func(task, row int, gram, covariance, lagged []float64)

// equations returns a function that sets a row's Gram matrix and right-hand side.
func (p *Problem) equations(modes []*mat.Dense, k int, prior *Prior) func(s *rowSolver, gram, rhs []float64, row int) error {
	_, rank := modes[k].Dims()
	p.fixed.set(p, modes, k, prior.Coarse)
	if prior.Blur != nil {
		p.moments.setSquares(p, modes, prior.Blur.Variances, k, prior.Coarse)
		p.squares.setSquares(p, modes, nil, k, prior.Coarse)
		prior.Blur.roots = make([]float64, p.Shape[k]*rank)
	}
	return func(s *rowSolver, gram, rhs []float64, row int) error {
		e := p.modes[k].row(row)
		if err := p.fixed.gram(s, gram, rhs, e); err != nil || prior.Blur == nil || len(e.values) == 0 {
			return err
		}
		roots := prior.Blur.roots[row*rank : (row+1)*rank]
		some, squares := s.sample(e), s.sub
		err := p.moments.sum(s, roots, some)
		for l := range rank {
			squares[l] = gram[l*rank+l]
		}
		if len(some.values) < len(e.values) && err == nil {
			err = p.squares.sum(s, squares, some)
		}
		for l, whole := range roots {
			roots[l] = math.Sqrt(max(whole-squares[l], 0) * float64(len(e.values)) / float64(len(some.values)))
		}
		prior.Blur.bound(roots, modes[k].RawRowView(row), s.sub, len(e.values))
		return err
	}
}

// SolveMode replaces modes[k] by the best factor given the others. If visit is
// not nil, it also returns the logarithm of the determinant of the mode's system.
func (p *Problem) SolveMode(ctx context.Context, modes []*mat.Dense, k int, prior *Prior, visit Visitor) (logDet float64, err error) {
	_, rank := modes[k].Dims()
	equations := p.equations(modes, k, prior)
	if prior.Keep != nil {
		logDet, err = p.solveChain(ctx, modes[k], k, prior, equations, visit)
	} else {
		pulled := floats.MulTo(make([]float64, rank), prior.Precision, prior.Mean)
		logDet, err = p.forRows(ctx, k, rank, func(s *rowSolver, task, row int) (float64, error) {
			if err := equations(s, s.data, s.rhs, row); err != nil {
				return 0, err
			}
			if err := s.solve(modes[k].RawRowView(row), prior, row, pulled, p.nonNeg[k]); err != nil || visit == nil {
				return 0, err
			}
			kernels.Invert(s.gram, s.inverse, rank)
			visit(task, row, s.data, s.inverse, nil)
			return kernels.LogDet(s.gram, rank), nil
		})
	}
	if err == nil && math.IsNaN(0*floats.Sum(modes[k].RawMatrix().Data)) {
		err = ErrDiverged
	}
	return logDet, err
}

// Sweep solves for each mode in turn, in O(d·m·r²) time for m entries.
func (p *Problem) Sweep(ctx context.Context, f *Factors, penalty Penalty) error {
	for k, prior := range penalty {
		if prior == nil {
			continue
		}
		if _, err := p.SolveMode(ctx, f.Modes, k, prior, nil); err != nil {
			return err
		}
	}
	penalty.balance(f)
	return nil
}

// A Momentum carries factors a little beyond their last step, and further the
// longer that has helped.
type Momentum struct {
	last []float64
	run  int
}

// Push moves f on. helped says whether the step that led to it did.
func (m *Momentum) Push(p *Problem, f *Factors, helped bool) {
	if m.run++; !helped || len(m.last) != len(f.Data) {
		m.last, m.run = append(m.last[:0], f.Data...), 0
	}
	share := float64(max(m.run-1, 0)) / float64(m.run+2)
	for i, v := range f.Data {
		f.Data[i], m.last[i] = v+share*(v-m.last[i]), v
	}
	p.clip(f)
}
