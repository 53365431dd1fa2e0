package poly

import (
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"
)

// A space holds one matrix at a time. A step needs several of megabytes, and new ones would
// each have to be cleared and paged in.
type space struct{ data []float64 }

var spaces = sync.Pool{New: func() any { return &space{} }}

func borrow() *space { return spaces.Get().(*space) }

func (s *space) release() { spaces.Put(s) }

// matrix takes the place of the last one, and may hold any numbers.
func (s *space) matrix(rows, cols int) *mat.Dense {
	s.data = slices.Grow(s.data[:0], rows*cols)
	return mat.NewDense(rows, cols, s.data[:rows*cols])
}
