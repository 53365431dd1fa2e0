// Package number reads numbers as programs and people write them.
package number

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// Scan reads a plain decimal number at the start of b, correctly rounded, and
// returns its length. It declines, with length 0, what is not of the common
// kind: at most 19 digits and a scale between 10⁻²⁷ and 10²².
func Scan(b []byte) (value float64, length int) {
	at, negative := 0, false
	if len(b) > 0 && b[0] == '-' {
		at, negative = 1, true
	}
	first := at
	var mantissa uint64
	for ; at < len(b) && b[at]-'0' < 10; at++ {
		mantissa = mantissa*10 + uint64(b[at]-'0')
	}
	digits, scale := at-first, 0
	if digits == 0 || digits > 19 {
		return 0, 0
	}
	if at < len(b) && b[at] == '.' {
		at++
		point := at
		if mantissa == 0 {
			for digits = 0; at < len(b) && b[at] == '0'; {
				at++
			}
		}
		from := at
		mantissa, at = moreDigits(b, at, mantissa)
		digits, scale = digits+at-from, point-at
	}
	if at < len(b) && b[at]|0x20 == 'e' {
		power, n := exponent(b[at+1:])
		if n == 0 {
			return 0, 0
		}
		at, scale = at+1+n, scale+power
	}
	value, ok := compose(mantissa, scale)
	if !ok || digits > 19 {
		return 0, 0
	}
	if negative {
		value = -value
	}
	return value, at
}

// moreDigits appends the digits from b[at] on to mantissa, eight at a time
// while it can.
func moreDigits(b []byte, at int, mantissa uint64) (uint64, int) {
	const zeros, tops = 0x3030303030303030, 0x8080808080808080
	for ; at+8 <= len(b); at += 8 {
		word := binary.LittleEndian.Uint64(b[at:])
		if ((word+0x4646464646464646)|(word-zeros))&tops != 0 {
			break
		}
		word -= zeros
		word = (word*10 + word>>8) & 0x00ff00ff00ff00ff
		word = (word*100 + word>>16) & 0x0000ffff0000ffff
		mantissa = mantissa*1e8 + (word*10000+word>>32)&0xffffffff
	}
	for ; at < len(b) && b[at]-'0' < 10; at++ {
		mantissa = mantissa*10 + uint64(b[at]-'0')
	}
	return mantissa, at
}

func exponent(b []byte) (power, length int) {
	at := 0
	if len(b) > 0 && (b[0] == '-' || b[0] == '+') {
		at++
	}
	first := at
	for ; at < len(b) && b[at]-'0' < 10; at++ {
		power = power*10 + int(b[at]-'0')
	}
	if at == first || at-first > 4 {
		return 0, 0
	}
	if b[0] == '-' {
		power = -power
	}
	return power, at
}

var tens = [...]float64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
	1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
}

var fives = func() (powers [28]uint64) {
	powers[0] = 1
	for k := 1; k < len(powers); k++ {
		powers[k] = 5 * powers[k-1]
	}
	return powers
}()

// compose returns mantissa × 10^scale with a single rounding.
func compose(mantissa uint64, scale int) (float64, bool) {
	switch {
	case mantissa == 0:
		return 0, true
	case scale >= 0:
		if mantissa > 1<<53 || scale >= len(tens) {
			return 0, false
		}
		return float64(int64(mantissa)) * tens[scale], true // both are exact
	case -scale >= len(fives):
		return 0, false
	}
	// 10⁻ᵏ = 2⁻ᵏ/5ᵏ. With both integers shifted to their top bit, the quotient
	// has 62 or 63 exact bits. A remainder sets the last of them, so that the
	// conversion to 53 bits breaks ties as the true quotient would.
	up, down := bits.LeadingZeros64(mantissa), bits.LeadingZeros64(fives[-scale])
	top := mantissa << up
	quotient, remainder := bits.Div64(top>>2, top<<62, fives[-scale]<<down)
	quotient |= min(remainder, 1)
	power := down - up - 62 + scale
	return float64(int64(quotient)) * math.Float64frombits(uint64(1023+power)<<52), true
}
