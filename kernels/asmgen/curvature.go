package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// fused is tangent and spread in one, for Gauss–Newton's usual call: so few
// modes and so low a rank that a cell's rows of the Jacobian stay in registers.
// The long form takes any rank, and computes them twice instead.
// No matrix is nil, and a mode's three share their stride. The loop is bound
// by how many cells fit in the reorder window, so it counts every instruction.
type fused struct {
	isa
	long    bool
	tail    Mem // the offset of a row's last vector
	modes   []fusedMode
	offsets []reg.Register // of the current cell's row in each mode
}

// fusedMode is a mode copied to the frame, where it needs no base register. The
// addresses are those of the last vector of row 0.
type fusedMode struct{ rows, stride, factor, direction, dst Mem }

// vectors returns the most vectors in a row. kernels.fused repeats it.
func (f *fused) vectors() int {
	if f.wide() {
		return 5
	}
	return 12 / len(f.modes)
}

// jacobian is the register of the product of all rows but mode k's. Slots
// count a row's vectors from the last.
func (f *fused) jacobian(k, slot int) reg.Physical { return f.bank(slot*len(f.modes) + k) }

func (s isa) curvature(modes int, long bool) {
	name := fmt.Sprint("curvature", modes)
	if long {
		name += "Long"
	}
	s.function(name, "(inputs, outputs *byte, index *int32, cells, length int, roots *float32) bool")
	tail := sum(arg("length"), imm(-1))
	ANDQ(imm(-s.size()), tail)
	s.setMask(tail, 0, arg("length"))
	f := &fused{isa: s, long: long, tail: keep(tail)}
	for k := range modes {
		in, out := at(fetch(arg("inputs"))).Offset(k*modeSize), at(fetch(arg("outputs"))).Offset(k*modeSize)
		last := func(view Mem) Mem { return keep(sum(view, f.tail)) }
		f.modes = append(f.modes, fusedMode{
			keep(fetch(in.Offset(modeRows))), keep(fetch(in.Offset(modeFactor + 8))),
			last(in.Offset(modeFactor)), last(in.Offset(modeOther)), last(out.Offset(modeOther)),
		})
	}
	cell, bytes := fetch(arg("index")), fetch(arg("cells"))
	IMUL3Q(U8(4*modes), bytes, bytes)
	end, size := keep(sum(cell, bytes)), keep(difference(arg("length"), f.tail))

	roots := keep(fetch(arg("roots")))

	bad, loop, change := label("bad"), here("cell"), s.temp(2)
	for k, m := range f.modes {
		i := checkedIndex(at(cell).Offset(4*k), m.rows, bad)
		IMULQ(m.stride, i)
		f.offsets = append(f.offsets, i)
	}
	f.gather(change)
	s.weigh(change, roots)
	s.total(change)
	f.scatter(change, size)
	ADDQ(imm(4*modes), cell)
	CMPQ(cell, end)
	JCS(loop)
	finish(bad)
}

// forWhole emits body for the vectors before a row's last.
func (f *fused) forWhole(body func(slot int)) {
	if f.long {
		f.loop(body)
		return
	}
	done := label("vectorsDone")
	for slot := 1; slot < f.vectors(); slot++ {
		CMPQ(f.tail, imm(slot*f.size()))
		JLT(done)
		body(slot)
	}
	place(done)
}

// loop is forWhole for the long form, in which slot 1 serves each vector in turn. There
// must be one.
func (f *fused) loop(body func(slot int)) {
	for _, offset := range f.offsets {
		SUBQ(f.tail, offset)
	}
	left, next := fetch(f.tail), here("vector")
	for _, offset := range f.offsets {
		ADDQ(imm(f.size()), offset)
	}
	body(1)
	SUBQ(imm(f.size()), left)
	JGT(next)
}

// multiplyOut fills a slot of the Jacobian.
func (f *fused) multiplyOut(factors []reg.Register, slot int) {
	for k, rows := range factors {
		f.load(f.vectorOf(rows, k, slot), f.jacobian(f.partner(k), slot), slot == 0)
	}
	f.leaveOneOut(slot)
}

// vectorOf returns a slot of the cell's row in mode k.
func (f *fused) vectorOf(rows reg.Register, k, slot int) Mem {
	return indexed(rows, f.offsets[k]).Offset(-slot * f.size())
}

// gather fills the Jacobian, and leaves its product with the direction spread
// over the lanes of change.
func (f *fused) gather(change reg.Physical) {
	var factors, directions []reg.Register
	for _, m := range f.modes {
		factors, directions = append(factors, fetch(m.factor)), append(directions, fetch(m.direction))
	}
	vector := func(slot int) {
		f.multiplyOut(factors, slot)
		part := f.temp(1) // a sum for each vector keeps the chain of FMAs short
		if slot == 0 {
			part = change
		}
		for k, rows := range directions {
			var v Op = f.vectorOf(rows, k, slot)
			if slot == 0 {
				f.load(f.vectorOf(rows, k, slot), f.temp(0), true)
				v = f.temp(0)
			}
			if k == 0 {
				VMULPD(v, f.jacobian(k, slot), part)
			} else {
				VFMADD231PD(v, f.jacobian(k, slot), part)
			}
		}
		if slot > 0 {
			VADDPD(part, change, change)
		}
	}
	vector(0)
	f.forWhole(vector)
}

// partner pairs the modes off. An odd one out is its own partner.
func (f *fused) partner(k int) int { return min(k^1, len(f.modes)-1) }

// leaveOneOut expects each mode's register to hold its partner's row, and
// multiplies it by the rows outside the pair.
func (f *fused) leaveOneOut(slot int) {
	j := func(k int) reg.Physical { return f.jacobian(k, slot) }
	front, back := f.temp(0), f.temp(1)
	VMULPD(j(0), j(1), front)
	if len(f.modes) == 3 {
		VMULPD(j(2), j(0), j(0))
		VMULPD(j(2), j(1), j(1))
		VMOVAPD(front, j(2))
		return
	}
	VMULPD(j(2), j(3), back)
	for k := range 2 {
		VMULPD(back, j(k), j(k))
		VMULPD(front, j(2+k), j(2+k))
	}
}

// weigh multiplies v by the square of the root that a slot points to, and
// advances the slot. It does nothing if that is nil.
func (s isa) weigh(v reg.Physical, slot Mem) {
	next, root, plain := fetch(slot), s.temp(0), label("plain")
	TESTQ(next, next)
	JZ(plain)
	s.root(at(next), root)
	VMULPD(root, root, root)
	VMULPD(root, v, v)
	ADDQ(imm(4), next)
	MOVQ(next, slot)
	place(plain)
}

// total sets every lane of v to the sum of its lanes.
func (s isa) total(v reg.Physical) {
	t := s.temp(0)
	if s.wide() {
		VSHUFF64X2(U8(0x4e), v, v, t)
		VADDPD(t, v, v)
	}
	VPERMPD(U8(0x4e), v, t)
	VADDPD(t, v, v)
	VPERMILPD(U8(0x55), v, t)
	VADDPD(t, v, v)
}

// scatter adds change times the Jacobian to the outputs. size is that of a row's last vector.
func (f *fused) scatter(change reg.Physical, size Mem) {
	var factors, outputs []reg.Register
	var last []reg.Physical
	for k, m := range f.modes {
		if outputs = append(outputs, fetch(m.dst)); f.long {
			factors = append(factors, fetch(m.factor))
		}
		VMULPD(change, f.jacobian(k, 0), f.jacobian(k, 0))
		last = append(last, f.jacobian(k, 0))
	}
	f.forWhole(func(slot int) {
		if f.long {
			f.multiplyOut(factors, slot)
		}
		for k, rows := range outputs {
			VFMADD213PD(f.vectorOf(rows, k, slot), change, f.jacobian(k, slot))
			VMOVUPD(f.jacobian(k, slot), f.vectorOf(rows, k, slot))
		}
	})
	for k, rows := range outputs {
		ADDQ(f.offsets[k], rows)
	}
	f.addParts(outputs, last, fetch(size))
}

// addParts adds the first size bytes of each vector to those at its row, and
// spoils both. It writes pieces of 8, 4, 2 and 1 numbers and uses no mask: the
// next cell often adds to the same row, and a load has to wait for a masked
// store to reach the cache.
func (s isa) addParts(rows []reg.Register, vectors []reg.Physical, size reg.Register) {
	done := label("added")
	for bytes := s.size(); bytes >= 8; bytes /= 2 {
		skip := label("smaller")
		TESTQ(U32(bytes), size)
		JZ(skip)
		for k, row := range rows {
			addPiece(at(row), vectors[k], s.temp(0), bytes)
		}
		if bytes > 8 {
			TESTQ(U32(bytes-1), size)
			JZ(done)
		}
		for k := 0; k < len(rows) && bytes > 8 && bytes < s.size(); k++ {
			ADDQ(imm(bytes), rows[k])
			if v := vectors[k]; bytes == 32 {
				VEXTRACTF64X4(U8(1), v, ymm(v))
			} else {
				VEXTRACTF128(U8(1), ymm(v), xmm(v))
			}
		}
		place(skip)
	}
	place(done)
}

func addPiece(m Mem, v, t reg.Physical, bytes int) {
	switch bytes {
	case 8:
		VADDSD(m, xmm(v), xmm(t))
		VMOVSD(xmm(t), m)
		return
	case 16:
		v, t = xmm(v), xmm(t)
	case 32:
		v, t = ymm(v), ymm(t)
	}
	VADDPD(m, v, t)
	VMOVUPD(t, m)
}
