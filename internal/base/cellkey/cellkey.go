// Package cellkey gives cells, fibres and slices 64-bit keys, since there may be
// too many to number. A key is a sum over modes, so leaving modes out of the sum
// gives the key of a fibre or slice. Two keys collide with a chance near 2⁻⁶⁴.
package cellkey

import (
	"math/rand/v2"

	"github.com/tensordeli/tensordeli/tensor"
)

var multipliers = func() (m [tensor.MaxOrder]uint64) {
	rng := rand.NewPCG(5, 7)
	for k := range m {
		m[k] = rng.Uint64() | 1
	}
	return m
}()

// Term returns what index i of mode k adds to a key.
func Term(k int, i int32) uint64 { return uint64(i) * multipliers[k] }

// Of identifies a cell.
func Of(cell []int32) (sum uint64) {
	for k, i := range cell {
		sum += Term(k, i)
	}
	return sum
}

// Fibre identifies the fibre of mode k through a cell.
func Fibre(cell []int32, k int) uint64 { return Of(cell) - Term(k, cell[k]) }

// Part identifies a cell's indices in the given modes.
func Part(cell []int32, modes []int) (sum uint64) {
	for _, k := range modes {
		sum += Term(k, cell[k])
	}
	return sum
}

// Mix scrambles a key, so that the keys of a regular pattern look random.
func Mix(key uint64) uint64 {
	key = (key ^ key>>30) * 0xbf58476d1ce4e5b9
	key = (key ^ key>>27) * 0x94d049bb133111eb
	return key ^ key>>31
}

// Unit returns a scrambled key of the fibre, slice or larger unit through a cell
// in which the modes of the set varying vary. Each salt, which is a scrambled number,
// gives other keys.
func Unit(cell []int32, varying, salt uint64) uint64 {
	key := salt
	for k, i := range cell {
		if varying>>k&1 == 0 {
			key += Term(k, i)
		}
	}
	return Mix(key)
}

// Fraction maps a scrambled key to [0, 1).
func Fraction(key uint64) float64 { return float64(key>>11) / (1 << 53) }

// Set returns the keys of some cells.
func Set(cells tensor.Cells) map[uint64]bool {
	set := make(map[uint64]bool, cells.Len())
	for c := range cells.Len() {
		set[Of(cells.At(c))] = true
	}
	return set
}

// A Filter holds some keys in a bit each, and so seems to hold a few others. It spares a pass
// over many cells most of its look-ups in a map.
type Filter [1 << filterBits / 64]uint64

const filterBits = 18

// Add puts a key in.
func (f *Filter) Add(key uint64) { f[key>>(64-filterBits)/64] |= 1 << (key >> (64 - filterBits) % 64) }

// May reports whether a key may have been added.
func (f *Filter) May(key uint64) bool {
	return f[key>>(64-filterBits)/64]>>(key>>(64-filterBits)%64)&1 != 0
}
