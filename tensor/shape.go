package tensor

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Limits on what may be fitted or stored.
const (
	MaxOrder = 64
	MaxSide  = 100_000_000
	MaxRank  = 1024
)

// Shape holds the side of each mode.
type Shape []int

// Validate reports whether the order and the sides are within the limits.
func (s Shape) Validate() error {
	if len(s) < 2 {
		return fmt.Errorf("shape %v has order %d; a tensor needs at least 2 modes", s, len(s))
	}
	if len(s) > MaxOrder {
		return fmt.Errorf("order %d is over the limit of %d modes", len(s), MaxOrder)
	}
	for k, n := range s {
		if n < 1 {
			return fmt.Errorf("shape %v: mode %d has side %d; every side must be at least 1", s, k, n)
		}
		if n > MaxSide {
			return fmt.Errorf("shape %v: mode %d has side %d, over the limit of %d", s, k, n, MaxSide)
		}
	}
	return nil
}

// Size returns the number of cells. It is a float because it can exceed 2⁶⁴.
func (s Shape) Size() float64 {
	size := 1.0
	for _, n := range s {
		size *= float64(n)
	}
	return size
}

// broadcasts reports whether each side of s is that of whole, or 1.
func (s Shape) broadcasts(whole Shape) bool {
	return slices.EqualFunc(s, whole, func(own, side int) bool { return own == side || own == 1 })
}

// with returns a copy of s with another side in mode k.
func (s Shape) with(k, side int) Shape {
	s = slices.Clone(s)
	s[k] = side
	return s
}

// next moves a cell on, with the last index fastest. After the last cell comes the first.
func (s Shape) next(cell []int32) {
	for k, side := range slices.Backward(s) {
		if cell[k]++; int(cell[k]) < side {
			return
		}
		cell[k] = 0
	}
}

// Parameters returns P, the number of free parameters of a tensor of this
// shape and the given rank. It is a lower bound on the cells needed.
// P is r(Σnₖ − d + 1), or r(n₁ + n₂ − r) where only two sides exceed 1.
func (s Shape) Parameters(rank int) int {
	free, long, shortest := 1, 0, MaxSide
	for _, n := range s {
		if n > 1 {
			free += n - 1
			long++
			shortest = min(shortest, n)
		}
	}
	switch long {
	case 0, 1:
		return min(rank, 1) * free
	case 2:
		rank = min(rank, shortest)
		return rank * (free + 1 - rank)
	}
	return rank * free
}

// String returns the sides as in "145×145×200".
func (s Shape) String() string {
	sides := make([]string, len(s))
	for k, n := range s {
		sides[k] = strconv.Itoa(n)
	}
	return strings.Join(sides, "×")
}
