package measure

import "math"

// A LogSum adds up logarithms by multiplying their arguments. It begins at 0.
type LogSum struct {
	excess   float64 // the product's fraction, less 1
	exponent int
}

// Add takes a number between 1e-300 and 1e300.
func (s *LogSum) Add(v float64) {
	const fractionBits, one = 52, 1023
	product := math.Float64bits((1 + s.excess) * v)
	s.excess = math.Float64frombits(product&(1<<fractionBits-1)|one<<fractionBits) - 1
	s.exponent += int(product>>fractionBits) - one
}

// Log returns the sum.
func (s *LogSum) Log() float64 { return math.Log1p(s.excess) + float64(s.exponent)*math.Ln2 }
