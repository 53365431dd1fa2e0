package dense

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Type says how a number is stored.
type Type struct {
	Kind byte // 'f' float, 'i' signed, 'u' unsigned, 'b' boolean
	Size int  // bytes: 1, 2, 4 or 8
	Big  bool // the most significant byte comes first
}

// String returns NumPy's name for t.
func (t Type) String() string {
	if t.Kind == 'b' {
		return "bool"
	}
	return fmt.Sprint(map[byte]string{'f': "float", 'i': "int", 'u': "uint"}[t.Kind], 8*t.Size)
}

// Value decodes the number at the start of b.
func (t Type) Value(b []byte) float64 {
	var word uint64
	switch {
	case t.Size == 8 && !t.Big:
		word = binary.LittleEndian.Uint64(b)
	case t.Big:
		for _, c := range b[:t.Size] {
			word = word<<8 | uint64(c)
		}
	default:
		for i, c := range b[:t.Size] {
			word |= uint64(c) << (8 * i)
		}
	}
	switch {
	case t.Kind == 'i':
		spare := 64 - 8*t.Size
		return float64(int64(word<<spare) >> spare)
	case t.Kind != 'f':
		return float64(word)
	case t.Size == 8:
		return math.Float64frombits(word)
	case t.Size == 4:
		return float64(math.Float32frombits(uint32(word)))
	}
	return half(uint16(word))
}

func half(word uint16) float64 {
	sign, power, fraction := 1-2*float64(word>>15), int(word>>10&31), float64(word&1023)
	switch {
	case power == 0:
		return sign * math.Ldexp(fraction, -24)
	case power < 31:
		return sign * math.Ldexp(1024+fraction, power-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

// Gaps returns g with its values also as t would have rounded them.
func (t Type) Gaps(g number.Gaps) number.Gaps {
	if t.Kind != 'f' || t.Size == 8 {
		return g
	}
	rounded := number.Gaps{Values: slices.Clone(g.Values), Rounded: g.Rounded}
	for _, v := range g.Values {
		fraction, power := math.Frexp(v)
		kept := map[int]int{2: 11, 4: 24}[t.Size]
		rounded.Values = append(rounded.Values, math.Ldexp(math.RoundToEven(math.Ldexp(fraction, kept)), power-kept))
	}
	return rounded
}
