package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The kernels of package rowkernels. In single precision two cells share each lane
// of a double, so a pair of cells takes the instructions of one.

// The layout of rowkernels.mode.
const (
	singleRows   = 0
	singleColumn = 8
	singleData   = 16
	singlePitch  = 24
	singleSize   = 32
)

// pack multiplies the rows of two cells and interleaves the products. Most tensors have
// two modes to gather, so those get a loop of their own, which holds both in registers.
func (s isa) pack() {
	s.function("pack", "(first, last *byte, index *int32, step, pairs, length int, z *float32, rhs, values *float64, roots *float32) bool")
	bad := label("bad")
	s.forChunks(arg("length"), func(offset reg.Register, width int) {
		acc := func(v int) reg.Physical { return s.bank(2*maxWidth + v) }
		for v := range 2 * width {
			zero(acc(v))
		}
		many, done := label("many"), label("packed")
		CMPQ(address(at(fetch(arg("first"))).Offset(singleSize)), arg("last"))
		JNE(many)
		s.packPairs(offset, width, true, acc, bad)
		JMP(done)
		place(many)
		s.packPairs(offset, width, false, acc, bad)
		place(done)

		rhs := sum(sum(arg("rhs"), offset), offset)
		for v := range 2 * width {
			s.widen(acc(v))
			VADDPD(at(rhs).Offset(v*s.size()), acc(v), acc(v))
			VMOVUPD(acc(v), at(rhs).Offset(v*s.size()))
		}
	})
	finish(bad)
}

// packPairs is pack's loop over the cells for one chunk, with two modes or with any number.
func (s isa) packPairs(offset reg.Register, width int, two bool, acc func(v int) reg.Physical, bad LabelRef) {
	product := func(cell, v int) reg.Physical { return s.bank(cell*maxWidth + v) }
	first, cell, out := fetch(arg("first")), fetch(arg("index")), sum(sum(arg("z"), offset), offset)
	other := sum(cell, arg("step"))
	// left counts the bytes of the roots up to 0.
	left := fetch(arg("pairs"))
	SHLQ(U8(3), left)
	roots, values := sum(arg("roots"), left), sum(sum(arg("values"), left), left)
	NEGQ(left)

	// open loads where a mode lies, and returns what gathers its rows.
	open := func(mode Mem, do func(from Mem, to reg.Physical)) func() {
		column, rows := fetch(mode.Offset(singleColumn)), sum(mode.Offset(singleData), offset)
		return func() {
			for c, indices := range []reg.Register{cell, other} {
				i := checkedIndex(indexed(indices, column), mode.Offset(singleRows), bad)
				IMULQ(mode.Offset(singlePitch), i)
				ADDQ(rows, i) // A vector instruction with an indexed address takes two slots.
				for v := range width {
					do(at(i).Offset(v*s.size()), product(c, v))
				}
			}
		}
	}
	load := func(from Mem, to reg.Physical) { VMOVUPS(from, to) }
	times := func(from Mem, to reg.Physical) { VMULPS(from, to, to) }
	loop := label("pair")
	if two {
		gatherFirst, gatherSecond := open(at(first), load), open(at(first).Offset(singleSize), times)
		place(loop)
		gatherFirst()
		gatherSecond()
	} else {
		place(loop)
		open(at(first), load)()
		mode := address(at(first).Offset(singleSize))
		more := here("mode")
		open(at(mode), times)()
		ADDQ(imm(singleSize), mode)
		CMPQ(mode, arg("last"))
		JLS(more)
	}

	both, root, value := s.temp(0), s.temp(1), s.temp(2)
	VBROADCASTSD(indexed(roots, left), root)
	VCVTPD2PSX(Mem{Base: values, Index: left, Scale: 2}, xmm(value))
	VMULPS(xmm(root), xmm(value), xmm(value))
	VBROADCASTSD(xmm(value), value)
	for v := range 2 * width {
		[]func(...Op){VUNPCKLPS, VUNPCKHPS}[v%2](product(1, v/2), product(0, v/2), both)
		VMULPS(root, both, both)
		VMOVUPS(both, at(out).Offset(v*s.size()))
		VFMADD231PS(value, both, acc(v))
	}
	step := fetch(arg("step"))
	LEAQ(indexed(other, step), cell)
	LEAQ(indexed(cell, step), other)
	LEAQ(Mem{Base: out, Index: fetch(arg("length")), Scale: 2}, out)
	ADDQ(imm(8), left)
	JNZ(loop)
}

// widen replaces each pair of singles by their sum as a double. It uses temporary 0.
func (s isa) widen(v reg.Physical) {
	t := s.temp(0)
	if s.wide() {
		VPSRLQ(U8(32), v, t)
		VADDPS(v, t, t)
		VPMOVQD(t, ymm(t))
		VCVTPS2PD(ymm(t), v)
		return
	}
	VEXTRACTF128(U8(1), v, xmm(t))
	VHADDPS(xmm(t), xmm(v), xmm(t))
	VCVTPS2PD(xmm(t), v)
}

// square is the second half of gram, for packed pairs.
func (s isa) square() {
	s.function("square", "(z *float32, pitch, pairs, length int, matrix *float64, add bool)")
	s.tiles(func(t tile, setMask func()) {
		t.clear()
		t.update(sum(arg("z"), t.top), sum(arg("z"), t.offset), fetch(arg("pitch")), fetch(arg("pairs")), VFMADD231PS, nil)
		setMask()
		t.forVectors(func(acc reg.Physical, m Mem, masked bool) {
			s.widen(acc)
			fresh := label("fresh")
			CMPB(arg("add"), U8(0))
			JEQ(fresh)
			s.load(m, s.temp(0), masked)
			VADDPD(s.temp(0), acc, acc)
			place(fresh)
			s.store(acc, m, masked)
		})
	})
	leave()
}

// addScaled goes down the rows within each chunk of columns.
func (s isa) addScaled() {
	s.function("addScaled", "(dst, a, d *float64, sign float64, length int)")
	s.forChunks(arg("length"), func(offset reg.Register, width int) {
		VBROADCASTSD(arg("sign"), s.temp(1))
		scales := fetch(arg("d"))
		for v := range width {
			s.load(indexed(scales, offset).Offset(v*s.size()), s.bank(v), v == width-1)
			VMULPD(s.temp(1), s.bank(v), s.bank(v))
		}
		to, from, left := sum(arg("dst"), offset), sum(arg("a"), offset), fetch(arg("length"))
		loop := here("row")
		VBROADCASTSD(at(scales), s.temp(1))
		for v := range width {
			masked, term, total := v == width-1, s.bank(maxWidth), s.bank(maxWidth+1)
			VMULPD(s.temp(1), s.bank(v), term)
			s.load(at(from).Offset(v*s.size()), s.temp(0), masked)
			s.load(at(to).Offset(v*s.size()), total, masked)
			VFMADD231PD(s.temp(0), term, total)
			s.store(total, at(to).Offset(v*s.size()), masked)
		}
		ADDQ(arg("length"), to)
		ADDQ(arg("length"), from)
		ADDQ(imm(8), scales)
		SUBQ(imm(8), left)
		JNZ(loop)
	})
	leave()
}
