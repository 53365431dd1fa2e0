// Package source is the only way to an oracle. It never asks for a cell twice,
// keeps to the budget, holds the oracle to its contract, and keeps every entry
// that was paid for.
//
// Cells known from an earlier run are free, but otherwise hidden until this run
// reads them: Fresh, Left, Rounds and Entries do not depend on them. So a method
// that decides from those alone repeats its requests when it is resumed.
package source

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/base/memory"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// ErrBudget marks a read that was refused because it would exceed the budget.
var ErrBudget = notice.ErrBudget

// MaxCells is the most cells that one run can hold.
const MaxCells = 1 << 30

// Bytes returns the memory that it takes to read so many cells: their entries,
// the values as they are returned, and the factor rows solved from them.
func Bytes(order, cells int) float64 { return float64(cells) * float64(entryBytes(order)+2*8) }

func entryBytes(order int) int { return 4*order + 8 }

// A Source reads cells of one tensor. It is not safe for concurrent use.
type Source struct {
	// Progress, if set, is called as the values of a round arrive.
	Progress func(round, done, total int)
	// OnForeign, if set, is called before the first purchase if some known
	// cells are neither read nor asked for by then: they stem from a run with
	// other settings. It gets all finite entries at hand. Its error fails the read.
	OnForeign func(all *tensor.Entries) error

	shape  tensor.Shape
	oracle tensor.Oracle
	budget int
	read   record // by this run, in order
	known  record // paid for earlier, or in a round that failed
	reused int    // cells in both records
	gaps   int    // NaN values in read
	rounds int
}

// Listing returns a source that answers 0 everywhere, and so only keeps track of the cells of a plan.
func Listing(shape tensor.Shape) (*Source, error) { return New(shape, zeros{}, 0, nil) }

type zeros struct{}

func (zeros) Read(_ context.Context, cells tensor.Cells, put func(int, []float64) error) error {
	return put(0, make([]float64, cells.Len()))
}

// New returns a source for a tensor of the given shape. A budget of 0 sets no
// bound; known may be nil.
func New(shape tensor.Shape, o tensor.Oracle, budget int, known *tensor.Entries) (*Source, error) {
	if err := cmp.Or(shape.Validate(), given.Check("oracle", o)); err != nil {
		return nil, err
	}
	s := &Source{shape: slices.Clone(shape), oracle: o, budget: cmp.Or(budget, math.MaxInt), read: record{order: len(shape)}, known: record{order: len(shape)}}
	if known != nil {
		if err := s.learn(known); err != nil {
			return nil, fmt.Errorf("known entries: %w", err)
		}
	}
	return s, nil
}

func (s *Source) learn(known *tensor.Entries) error {
	if !slices.Equal(known.Shape, s.shape) {
		return fmt.Errorf("they have shape %v, not %v", known.Shape, s.shape)
	}
	if err := known.Validate(); err != nil {
		return err
	}
	s.known.reserve(known.Len())
	for c, v := range known.Values {
		kept := &s.known.values[s.known.add(known.Cells.At(c), v)]
		if math.IsNaN(*kept) {
			*kept = v
		} else if *kept != v && !math.IsNaN(v) {
			return fmt.Errorf("cell %v is listed with both %v and %v; keep one", known.Cells.At(c), *kept, v)
		}
	}
	return nil
}

// Shape returns the sides of the tensor.
func (s *Source) Shape() tensor.Shape { return s.shape }

// Samples returns the number of distinct cells that were paid for, by this run
// or earlier, NaN answers included.
func (s *Source) Samples() int { return s.read.len() + s.known.len() - s.reused }

// Used returns the number of distinct cells that this run has read.
func (s *Source) Used() int { return s.read.len() }

// Rounds returns the number of reads that held a cell new to this run.
func (s *Source) Rounds() int { return s.rounds }

// Left returns the budget less the cells that this run has read. Known cells
// that it has not read count too when it comes to buying; see Affordable.
func (s *Source) Left() int { return max(0, s.budget-s.read.len()) }

// Affordable returns the longest prefix of some distinct cells that the budget
// allows. It is the same before and after a part of it has become known.
func (s *Source) Affordable(cells tensor.Cells) tensor.Cells {
	left := s.budget - s.Samples()
	for c := range cells.Len() {
		if cell := cells.At(c); s.read.find(cell) < 0 && s.known.find(cell) < 0 {
			if left--; left < 0 {
				return cells.Slice(0, c)
			}
		}
	}
	return cells
}

// Reserve makes room for count more cells at once, which saves copying those
// of one large round when the next comes. It fails if memory is short.
func (s *Source) Reserve(count int) error {
	if count > MaxCells-s.read.len() {
		return notice.Errorf(memory.Err, "%d more cells are over the limit of %d that one run holds in memory; lower `Rank` or `Budget`", count, MaxCells)
	}
	// The record may have this room already, from an earlier call.
	spare := min(count, cap(s.read.values)-s.read.len())
	if err := memory.Check(Bytes(len(s.shape), count) - float64(spare*entryBytes(len(s.shape)))); err != nil {
		return fmt.Errorf("the next round has %d cells: %w; lower `Budget` or `MaxRank`, or allow the process more memory", count, err)
	}
	s.read.reserve(count)
	return nil
}

// checkFit refuses so many more single cells if there would be no room to fit a
// model to them and the earlier ones. Whole fibres are solved for, not fitted.
func (s *Source) checkFit(count int) error {
	const fitBytes = 120 // for an entry
	singles := len(s.read.hashed) + count
	if err := memory.Check(Bytes(len(s.shape), count) + fitBytes*float64(singles)); err != nil {
		return fmt.Errorf("the next round would leave %d cells to fit: %w; lower `Budget`, or allow the process more memory", singles, err)
	}
	return nil
}

// Read returns the values of cells, in one round. Repeats and known cells are
// free. NaN marks a cell that cannot be had. A read that would exceed the budget
// fails with ErrBudget before anything is spent.
func (s *Source) Read(ctx context.Context, cells tensor.Cells) ([]float64, error) {
	_, values, err := s.ReadFibres(ctx, nil, cells)
	return values, err
}

// settle gets the values of the cells staged from position start on. If that
// fails it unstages them, and files those that were answered as known.
func (s *Source) settle(ctx context.Context, start int) error {
	staged := s.read.len() - start
	q, missing := s.recall(start)
	reused := staged - len(q.values)
	err := ctx.Err()
	if err == nil && len(q.values) > 0 {
		err = s.buy(ctx, q, start, reused)
	}
	if err != nil {
		for c, answered := range q.answered {
			if answered {
				s.known.add(q.cells.At(c), q.values[c])
			}
		}
		s.read.truncate(start)
		return err
	}
	for c, position := range missing {
		s.read.values[position] = q.values[c]
	}
	s.reused += reused
	s.gaps += q.gaps
	s.rounds += min(staged, 1)
	return nil
}

// recall fills in the staged cells that are known, and returns a request for
// the others with their positions. With nothing known, the request is the tail
// of the record itself.
func (s *Source) recall(start int) (q *request, missing []int) {
	q = &request{cells: tensor.Cells{Order: len(s.shape)}, progress: func(done, total int) {
		if s.Progress != nil {
			s.Progress(s.rounds+1, done, total)
		}
	}}
	if s.known.len() == 0 {
		q.cells, q.values = s.read.cells().Slice(start, s.read.len()), s.read.values[start:]
		return q, nil
	}
	for position := start; position < s.read.len(); position++ {
		at := s.known.find(s.read.cell(position))
		if at < 0 {
			q.cells.Index, missing = append(q.cells.Index, s.read.cell(position)...), append(missing, position)
		} else if s.read.values[position] = s.known.values[at]; math.IsNaN(s.known.values[at]) {
			q.gaps++
		}
	}
	q.values = make([]float64, len(missing))
	return q, missing
}

func (s *Source) buy(ctx context.Context, q *request, start, reused int) error {
	if notify := s.OnForeign; notify != nil && s.reused+reused < s.known.len() {
		s.OnForeign = nil
		if err := notify(s.atHand(start)); err != nil {
			return err
		}
	}
	if need := s.Samples() - reused; need > s.budget {
		return fmt.Errorf("%w: the next round brings the cells to %d, over `Budget` %d", ErrBudget, need, s.budget)
	}
	return q.ask(ctx, s.oracle)
}

// Entries returns the finite entries that this run has read, in the order of
// reading. They share memory with s, and later reads leave them as they are.
func (s *Source) Entries() *tensor.Entries { return s.head(s.read.len()) }

func (s *Source) head(count int) *tensor.Entries {
	e := &tensor.Entries{Shape: s.shape, Cells: s.read.cells().Slice(0, count), Values: s.read.values[:count:count]}
	if s.gaps == 0 {
		return e
	}
	return e.Select(func(c int) bool { return !math.IsNaN(e.Values[c]) })
}

// All returns Entries, followed by the finite entries that were paid for but
// that this run has not read.
func (s *Source) All() *tensor.Entries {
	if s.reused == s.known.len() {
		return s.Entries()
	}
	return s.atHand(s.read.len())
}

// atHand is All as it was when the record had count entries.
func (s *Source) atHand(count int) *tensor.Entries {
	e := s.head(count)
	for c, v := range s.known.values {
		if position := s.read.find(s.known.cell(c)); (position < 0 || position >= count) && !math.IsNaN(v) {
			e.Cells.Index, e.Values = append(e.Cells.Index, s.known.cell(c)...), append(e.Values, v)
		}
	}
	return e
}
