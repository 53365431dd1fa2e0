package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// isa hides the differences between the two instruction sets.
type isa struct {
	name  string
	lanes int // numbers in a vector
	group int // cells whose products are in registers together
}

// maxWidth is the most vectors of one row that are in registers together.
const maxWidth = 3

var (
	edge  Mem // 8 clear, 8 set and 8 clear words; a window on it is a mask
	picks Mem // word j makes VPERMPS repeat lane j
	one   Mem
)

func declareTables() {
	edge = GLOBL("edge", RODATA|NOPTR)
	for i := range 24 {
		DATA(8*i, I64(-(i / 8 % 2)))
	}
	picks = GLOBL("picks", RODATA|NOPTR)
	for j := range 8 {
		DATA(8*j, U64(2*j|(2*j+1)<<32))
	}
	one = ConstData("one", U64(math.Float64bits(1)))
}

// Offsets in edge of the masks of the lanes below n, and from n on.
func below(n int) int { return 8 * (16 - n) }
func from(n int) int  { return 8 * (8 - n) }

func (s isa) wide() bool { return s.lanes == 8 }

// size returns the bytes in a vector.
func (s isa) size() int { return 8 * s.lanes }

func (s isa) vector(i int) reg.Physical {
	if s.wide() {
		return reg.Vector.Lookup(reg.Index(i), reg.S512)
	}
	if i >= 16 {
		panic("AVX2 has 16 registers")
	}
	return reg.Vector.Lookup(reg.Index(i), reg.S256)
}

// Vector registers are assigned by hand, because avo would hand AVX2 code the
// upper sixteen. There are 12 or 28 in the bank and four temporaries, of which
// the last is the mask under AVX2.
func (s isa) bank(i int) reg.Physical {
	if i >= 12 {
		i += 4
	}
	return s.vector(i)
}

func (s isa) temp(i int) reg.Physical { return s.vector(12 + i) }

func (s isa) mask() reg.Physical {
	if s.wide() {
		return reg.K1
	}
	return s.temp(3)
}

func ymm(v reg.Physical) reg.Physical { return reg.Vector.Lookup(v.PhysicalIndex(), reg.S256) }
func xmm(v reg.Physical) reg.Physical { return reg.Vector.Lookup(v.PhysicalIndex(), reg.S128) }

func zero(v reg.Physical) { VXORPD(v, v, v) }

// setMask selects the lanes of the vector at offset start that lie before end.
func (s isa) setMask(start reg.Register, skip int, end Op) {
	short := address(at(start).Offset(skip + s.size()))
	SUBQ(end, short)
	window := zeroed()
	TESTQ(short, short)
	CMOVQLT(window, short)
	LEAQ(edge, window)
	VMOVUPD(indexed(window, short).Offset(below(s.lanes)), s.temp(3))
	if s.wide() {
		VPMOVQ2M(s.temp(3), s.mask())
	}
}

// load reads a vector. Lanes outside the mask become 0 and touch no memory.
func (s isa) load(m Mem, v reg.Physical, masked bool) {
	switch {
	case !masked:
		VMOVUPD(m, v)
	case s.wide():
		VMOVUPD_Z(m, s.mask(), v)
	default:
		VMASKMOVPD(m, s.mask(), v)
	}
}

func (s isa) store(v reg.Physical, m Mem, masked bool) {
	switch {
	case !masked:
		VMOVUPD(v, m)
	case s.wide():
		VMOVUPD(v, s.mask(), m)
	default:
		s.storeInPieces(v, m)
	}
}

// storeInPieces is a masked store for AVX2, whose own takes dozens of cycles on AMD's
// processors and holds up later loads. Its branches go the same way for every row. The
// mask must select the first lanes. It changes the flags.
func (s isa) storeInPieces(v reg.Physical, m Mem) {
	unlessHas := func(lanes int, skip LabelRef) {
		VTESTPD(edge.Offset(below(lanes)), s.mask())
		JCC(skip)
	}
	part, single, done := label("part"), label("single"), label("stored")
	unlessHas(4, part)
	VMOVUPD(v, m)
	JMP(done)
	place(part)
	unlessHas(2, single)
	VMOVUPD(xmm(v), m)
	unlessHas(3, done)
	VPERM2F128(U8(1), v, v, v)
	VMOVSD(xmm(v), m.Offset(16))
	VPERM2F128(U8(1), v, v, v)
	JMP(done)
	place(single)
	unlessHas(1, done)
	VMOVSD(xmm(v), m)
	place(done)
}

// multiply sets v *= m. It may use temporary 0.
func (s isa) multiply(m Mem, v reg.Physical, masked bool) {
	switch {
	case !masked:
		VMULPD(m, v, v)
	case s.wide():
		VMULPD_Z(m, v, s.mask(), v)
	default:
		s.load(m, s.temp(0), true)
		VMULPD(s.temp(0), v, v)
	}
}

// subtractScaled sets acc -= v times the number at m. It may use temporary 0.
func (s isa) subtractScaled(m Mem, v, acc reg.Physical) {
	if s.wide() {
		VFNMADD231PD_BCST(m, v, acc)
		return
	}
	VBROADCASTSD(m, s.temp(0))
	VFNMADD231PD(s.temp(0), v, acc)
}

// root fills v with the float32 at m. v must be a temporary.
func (s isa) root(m Mem, v reg.Physical) {
	half := xmm(v)
	if s.wide() {
		half = ymm(v)
	}
	VBROADCASTSS(m, half)
	VCVTPS2PD(half, v)
}

// blend copies the lanes whose bits are set.
func (s isa) blend(bits int, src, dst reg.Physical) {
	bits &= 1<<s.lanes - 1
	if !s.wide() {
		VBLENDPD(U8(bits), src, dst, dst)
		return
	}
	r := GP32()
	MOVL(U32(bits), r)
	KMOVW(r, reg.K2)
	VMOVAPD(src, reg.K2, dst)
}

// repeat fills dst with the lane of src that pick, a word of picks, names.
func repeat(pick Mem, src, dst reg.Physical) {
	VBROADCASTSD(pick, dst)
	VPERMPS(src, dst, dst)
}

// transpose transposes the square in the first registers of the bank, and
// returns the place in the bank at which the result starts.
func (s isa) transpose() int {
	src, dst := 0, s.lanes
	for gap := 1; gap < s.lanes; gap *= 2 {
		for i := range s.lanes {
			if i&gap != 0 {
				continue
			}
			a, b, even, odd := s.bank(src+i), s.bank(src+i+gap), s.bank(dst+i), s.bank(dst+i+gap)
			switch {
			case gap == 1:
				VUNPCKLPD(b, a, even)
				VUNPCKHPD(b, a, odd)
			case s.wide():
				VSHUFF64X2(U8(0x88), b, a, even)
				VSHUFF64X2(U8(0xdd), b, a, odd)
			default:
				VPERM2F128(U8(0x20), b, a, even)
				VPERM2F128(U8(0x31), b, a, odd)
			}
		}
		src, dst = dst, src
	}
	return src
}

// forChunks covers the first end bytes of a row with chunks of up to maxWidth
// vectors, and emits body once for each width. Only a chunk's last vector
// needs the mask. Four vectors are split evenly, as a single one hides no latency.
func (s isa) forChunks(end Op, body func(offset reg.Register, width int)) {
	offset := zeroed()
	widths := [maxWidth + 1]LabelRef{1: label("single"), 2: label("double"), 3: label("triple")}
	next, loop := label("nextChunk"), here("chunk")
	left := difference(end, offset)
	for vectors, width := range []int{1, 2, 3, 2} {
		CMPQ(left, imm((vectors+1)*s.size()))
		JLE(widths[width])
	}
	for width := maxWidth; width > 0; width-- {
		place(widths[width])
		s.setMask(offset, (width-1)*s.size(), end)
		body(offset, width)
		ADDQ(imm(width*s.size()), offset)
		if width > 1 {
			JMP(next)
		}
	}
	place(next)
	CMPQ(offset, end)
	JLT(loop)
}

// forRows emits body for count rows from start on, and stops at run time after
// the first left/8 of them. The first sure rows are known to exist.
func forRows(start reg.Register, stride Op, count, sure int, left reg.Register, body func(a int, row Mem)) {
	row, done := fetch(start), label("rowsDone")
	for a := range count {
		if a >= sure {
			CMPQ(left, imm(8*a))
			JLE(done)
		}
		if a > 0 {
			ADDQ(stride, row)
		}
		body(a, at(row))
	}
	place(done)
}

// element returns the address of a square matrix's element, whose row and
// column are each 8 times its index.
func element(row, column Op) reg.GPVirtual {
	p := fetch(arg("length"))
	SHRQ(U8(3), p)
	IMULQ(row, p)
	ADDQ(column, p)
	ADDQ(arg("matrix"), p)
	return p
}
