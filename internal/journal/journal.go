// Package journal is the file format in which package oracle keeps values, and
// which package tensorio reads as data.
//
// A journal is a header line, and then one line for each entry:
//
//	# deli journal 1 {"shape":[40,50,60]}
//	# command "./solve"
//	3 0 17 0.25 #ed84884b
//
// An entry ends in the CRC-32 of the text before " #". Without it, what is
// left of a torn value would pass for another number.
//
// A later header may change the ranges, for the entries after it.
package journal

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"math"
	"strconv"
)

const (
	magic       = "# deli journal "
	commandMark = "# command "
)

// AppendEntries appends a line for each value to dst; index has the cell
// of each. A command that is not empty goes first, and describes
// what measured them and all later ones.
func (h *Header) AppendEntries(dst []byte, command string, index []int32, values []float64) []byte {
	if command != "" {
		dst = fmt.Appendf(dst, "%s%q\n", commandMark, command)
	}
	order := len(h.Shape)
	for c, value := range values {
		start := len(dst)
		for k, i := range index[c*order : (c+1)*order] {
			if h.numbered[k] {
				dst = append(append(dst, h.Modes[k].Labels[i]...), ' ')
			} else {
				dst = append(strconv.AppendInt(dst, int64(i), 10), ' ')
			}
		}
		if math.IsNaN(value) {
			dst = append(dst, "nan"...)
		} else {
			dst = strconv.AppendFloat(dst, value, 'g', -1, 64)
		}
		dst = fmt.Appendf(dst, " #%08x\n", crc32.ChecksumIEEE(dst[start:]))
	}
	return dst
}

// MostBytes returns the most that AppendEntries can append for so many entries.
func (h *Header) MostBytes(command string, count int) int64 {
	longest := make([]int32, len(h.Shape))
	for k, side := range h.Shape {
		longest[k] = int32(side - 1)
		for i := 0; h.numbered[k] && i < side; i++ {
			if labels := h.Modes[k].Labels; len(labels[i]) > len(labels[longest[k]]) {
				longest[k] = int32(i)
			}
		}
	}
	const longestValue = -2.2250738585072014e-308
	line := h.AppendEntries(nil, "", longest, []float64{longestValue})
	return int64(len(h.AppendEntries(nil, command, nil, nil))) + int64(count)*int64(len(line))
}

// Count returns the number of entries in lines that AppendEntries made.
func Count(lines []byte) (entries int) {
	for line := range bytes.Lines(lines) {
		if line[0] != '#' {
			entries++
		}
	}
	return entries
}
