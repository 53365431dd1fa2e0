package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// productRows is the height of a tile of a product.
const productRows = 8

// A precision has the instructions for one size of number. Moves and masks go by single precision for both.
type precision struct {
	name                                  string
	broadcast, multiplyAdd, add, subtract func(...Op)
}

var precisions = []precision{
	{"Single", VBROADCASTSS, VFMADD231PS, VADDPS, VSUBPS},
	{"Double", VBROADCASTSD, VFMADD231PD, VADDPD, VSUBPD},
}

// setWordMask selects the first so many bytes of a vector, which are a multiple of 4.
func (s isa) setWordMask(bytes Op) {
	window := address(edge.Offset(below(0)))
	SUBQ(bytes, window)
	VMOVUPS(at(window), s.temp(3))
	if s.wide() {
		VPMOVD2M(s.temp(3), s.mask())
	}
}

func (s isa) loadWords(m Mem, v reg.Physical, masked bool) {
	switch {
	case !masked:
		VMOVUPS(m, v)
	case s.wide():
		VMOVUPS_Z(m, s.mask(), v)
	default:
		VMASKMOVPS(m, s.mask(), v)
	}
}

func (s isa) storeWords(v reg.Physical, m Mem, masked bool) {
	switch {
	case !masked:
		VMOVUPS(v, m)
	case s.wide():
		VMOVUPS(v, s.mask(), m)
	default:
		VMASKMOVPS(v, s.mask(), m)
	}
}

// product goes along up to productRows rows of the result, a tile at a time. A tile with fewer rows repeats the last.
func (s isa) product(p precision) {
	s.function("product"+p.name, "(dst *byte, dstStride int, a *byte, aStride, aStep int, b *byte, bStride, rows, length, depth, sign int)")
	var rows [productRows]reg.GPVirtual
	rows[0] = fetch(arg("a"))
	for i := 1; i < productRows; i++ {
		rows[i] = sum(rows[i-1], arg("aStride"))
		CMPQ(arg("rows"), imm(i))
		CMOVQLE(rows[i-1], rows[i])
	}
	offset, done := keep(zeroed()), label("done")
	for _, width := range map[bool][]int{true: {2, 1}, false: {1}}[s.wide()] {
		for _, masked := range []bool{false, true} {
			loop, next := here("tile"), label("narrower")
			left := difference(arg("length"), offset)
			if masked {
				SUBQ(imm((width-1)*s.size()), left)
				JLE(next)
				s.setWordMask(left)
			} else {
				CMPQ(left, imm(width*s.size()))
				JLT(next)
			}
			s.productTile(p, rows[:], offset, width, masked)
			if masked {
				JMP(done)
			} else {
				ADDQ(imm(width*s.size()), offset)
				JMP(loop)
			}
			place(next)
		}
	}
	place(done)
	leave()
}

func (s isa) productTile(p precision, rows []reg.GPVirtual, offset Mem, width int, masked bool) {
	acc := func(i, v int) reg.Physical { return s.bank(i*width + v) }
	for i := range width * productRows {
		zero(s.bank(i))
	}
	b, column, left := sum(arg("b"), offset), zeroed(), fetch(arg("depth"))
	loop := here("term")
	for v := range width {
		s.loadWords(at(b).Offset(v*s.size()), s.temp(v), masked && v == width-1)
	}
	for i, row := range rows {
		p.broadcast(indexed(row, column), s.temp(2))
		for v := range width {
			p.multiplyAdd(s.temp(2), s.temp(v), acc(i, v))
		}
	}
	ADDQ(arg("bStride"), b)
	ADDQ(arg("aStep"), column)
	DECQ(left)
	JNZ(loop)

	dst, stored := sum(arg("dst"), offset), label("stored")
	for sign, combine := range []func(...Op){p.subtract, nil, p.add} {
		other := label("otherSign")
		CMPQ(arg("sign"), imm(sign-1))
		JNE(other)
		for i := range productRows {
			for v := range width {
				m, last := at(dst).Offset(v*s.size()), masked && v == width-1
				if combine != nil {
					s.loadWords(m, s.temp(0), last)
					combine(acc(i, v), s.temp(0), acc(i, v))
				}
				s.storeWords(acc(i, v), m, last)
			}
			CMPQ(arg("rows"), imm(i+1))
			JLE(stored)
			ADDQ(arg("dstStride"), dst)
		}
		JMP(stored)
		place(other)
	}
	place(stored)
}
