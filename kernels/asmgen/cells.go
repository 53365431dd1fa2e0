package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layout of kernels.mode.
const (
	modeRows   = 0
	modeColumn = 8
	modeFactor = 16 // a view: data, then stride
	modeOther  = 32
	modeSize   = 48

	maxModes = 64 // kernels.maxVectorOrder
)

// runArgs are the arguments that every loop over cells starts with.
const runArgs = "(first, last *byte, index *int32, step, cells, length int, "

// walk is the state of a loop over groups of cells, within one chunk of columns.
type walk struct {
	isa
	offset reg.Register
	width  int
	bad    LabelRef       // where an index out of range leads
	left   reg.Register   // cells left, this group included
	cell   []reg.Register // the indices of each cell in the group
}

// forGroups emits the loop over the cells. A short last group repeats its last
// cell, so body may read for the whole group but must write for left cells only.
func (w *walk) forGroups(body func()) {
	w.left = fetch(arg("cells"))
	w.cell = []reg.Register{fetch(arg("index"))}
	loop := here("group")
	for g := 1; g < w.group; g++ {
		next := sum(w.cell[g-1], arg("step"))
		CMPQ(w.left, imm(g))
		CMOVQLE(w.cell[g-1], next)
		w.cell = append(w.cell, next)
	}
	body()
	MOVQ(w.cell[w.group-1], w.cell[0])
	ADDQ(arg("step"), w.cell[0])
	SUBQ(imm(w.group), w.left)
	JGT(loop)
}

// forReal emits body for each cell of the group that is not a repeat.
func (w *walk) forReal(body func(g int)) {
	done := label("cellsDone")
	for g := range w.group {
		if g > 0 {
			CMPQ(w.left, imm(g))
			JLE(done)
		}
		body(g)
	}
	place(done)
}

// forWeighted is forReal with the cell's root in temporary 1, and advances
// roots. It emits body again, with no root, for roots that are nil.
func (w *walk) forWeighted(roots reg.Register, body func(g int, root reg.Physical)) {
	plain, done := label("plain"), label("weighed")
	TESTQ(roots, roots)
	JZ(plain)
	w.forReal(func(g int) {
		w.root(at(roots).Offset(4*g), w.temp(1))
		body(g, w.temp(1))
	})
	ADDQ(imm(4*w.group), roots)
	JMP(done)
	place(plain)
	w.forReal(func(g int) { body(g, nil) })
	place(done)
}

// forVectors emits body for each vector of the chunk.
func (w *walk) forVectors(body func(v, offset int, masked bool)) {
	for v := range w.width {
		body(v, v*w.size(), v == w.width-1)
	}
}

// forModes emits the loop over the modes, upwards or downwards.
func (w *walk) forModes(up bool, body func(mode Mem, column reg.Register)) {
	start, end, step, again := "first", "last", modeSize, JLS
	if !up {
		start, end, step, again = "last", "first", -modeSize, JCC
	}
	mode := fetch(arg(start))
	loop := here("mode")
	body(at(mode), fetch(at(mode).Offset(modeColumn)))
	ADDQ(imm(step), mode)
	CMPQ(mode, arg(end))
	again(loop)
}

// checkedIndex loads an index. Every address of a row comes from here, and the
// unsigned comparison also catches a negative index.
func checkedIndex(from, rows Mem, bad LabelRef) reg.GPVirtual {
	i := GP64()
	MOVLQSX(from, i)
	CMPQ(i, rows)
	JCC(bad)
	return i
}

// index loads the index of cell g in a mode.
func (w *walk) index(g int, mode Mem, column reg.Register) reg.GPVirtual {
	return checkedIndex(indexed(w.cell[g], column), mode.Offset(modeRows), w.bad)
}

// rows returns the address of the chunk in the first row of a view.
func (w *walk) rows(view Mem) reg.Register { return sum(view, w.offset) }

// row turns the index i into the address of the chunk in that row of a view.
func row(view Mem, rows, i reg.Register) Mem {
	IMULQ(view.Offset(8), i)
	return indexed(rows, i)
}

// product is the register of vector v of cell g, and spare a second such set.
func (w *walk) product(g, v int) reg.Physical { return w.bank(g*maxWidth + v) }
func (w *walk) spare(g, v int) reg.Physical   { return w.product(w.group+g, v) }

// fill sets the registers of each cell to start.
func (w *walk) fill(set func(g, v int) reg.Physical, start func(v int) reg.Physical) {
	for g := range w.group {
		for v := range w.width {
			VMOVAPD(start(v), set(g, v))
		}
	}
}

// ones is a register that the kernels fill with 1 before they start.
func (s isa) ones(int) reg.Physical { return s.temp(2) }

// multiplyRows multiplies each cell's product by its row of every factor.
func (w *walk) multiplyRows() {
	w.forModes(true, func(mode Mem, column reg.Register) {
		factor := mode.Offset(modeFactor)
		rows := w.rows(factor)
		for g := range w.group {
			f := row(factor, rows, w.index(g, mode, column))
			w.forVectors(func(v, offset int, masked bool) { w.multiply(f.Offset(offset), w.product(g, v), masked) })
		}
	})
}

// addSums adds the sum of each cell's product to its number at out, and
// advances out. The order of additions is the same for every place in a group.
func (w *walk) addSums(out reg.Register, spill Mem) {
	t := w.temp(0)
	half := func(g int) reg.Physical { return ymm(w.product(g, 0)) }
	for g := range w.group {
		for v := 1; v < w.width; v++ {
			VADDPD(w.product(g, v), w.product(g, 0), w.product(g, 0))
		}
		if w.wide() {
			VEXTRACTF64X4(U8(1), w.product(g, 0), ymm(t))
			VADDPD(ymm(t), half(g), half(g))
		}
	}
	sums := half(0)
	VHADDPD(half(1), sums, sums)
	if w.group == 4 {
		VHADDPD(half(3), half(2), half(2))
		VPERM2F128(U8(0x21), half(2), sums, ymm(t))
		VBLENDPD(U8(0xc), half(2), sums, sums)
		VADDPD(ymm(t), sums, sums)
	} else {
		VEXTRACTF128(U8(1), sums, xmm(t))
		sums = xmm(sums)
		VADDPD(xmm(t), sums, sums)
	}

	short, done := label("short"), label("summed")
	CMPQ(w.left, imm(w.group))
	JLT(short)
	VADDPD(at(out), sums, sums)
	VMOVUPD(sums, at(out))
	JMP(done)
	place(short)
	VMOVUPD(sums, spill)
	g := fetch(w.left)
	loop := here("tail")
	VMOVSD(spill.Idx(g, 8).Offset(-8), xmm(t))
	VADDSD(at(out).Idx(g, 8).Offset(-8), xmm(t), xmm(t))
	VMOVSD(xmm(t), at(out).Idx(g, 8).Offset(-8))
	DECQ(g)
	JNZ(loop)
	place(done)
	ADDQ(imm(8*w.group), out)
}

// forWalks emits body for each width of chunk.
func (s isa) forWalks(bad LabelRef, body func(w *walk)) {
	VBROADCASTSD(one, s.ones(0))
	s.forChunks(arg("length"), func(offset reg.Register, width int) {
		body(&walk{isa: s, offset: offset, width: width, bad: bad})
	})
}

func (s isa) values() {
	s.function("values", runArgs+"dst, weights *float64) bool")
	bad, spill := label("bad"), AllocLocal(32)
	s.forWalks(bad, func(w *walk) {
		weight := func(v int) reg.Physical { return w.spare(0, v) }
		weights := sum(arg("weights"), w.offset)
		w.forVectors(func(v, offset int, masked bool) { w.load(at(weights).Offset(offset), weight(v), masked) })
		out := fetch(arg("dst"))
		w.forGroups(func() {
			w.fill(w.product, weight)
			w.multiplyRows()
			w.addSums(out, spill)
		})
	})
	finish(bad)
}

// tangent carries the product p and its derivative t through the modes:
// (p, t) ← (p f, t f + p v) for the factor's row f and the direction's row v.
func (s isa) tangent() {
	s.function("tangent", runArgs+"dst *float64) bool")
	bad, spill := label("bad"), AllocLocal(32)
	s.forWalks(bad, func(w *walk) {
		out := fetch(arg("dst"))
		w.forGroups(func() {
			zero(w.temp(0))
			w.fill(w.product, func(int) reg.Physical { return w.temp(0) })
			w.fill(w.spare, w.ones)
			w.forModes(true, w.differentiate)
			w.addSums(out, spill)
		})
	})
	finish(bad)
}

func (w *walk) differentiate(mode Mem, column reg.Register) {
	factor, other := mode.Offset(modeFactor), mode.Offset(modeOther)
	factorRows, otherRows := w.rows(factor), w.rows(other)
	for g := range w.group {
		i := w.index(g, mode, column)
		direction := row(other, otherRows, fetch(i))
		f := row(factor, factorRows, i)
		w.forVectors(func(v, offset int, masked bool) {
			t, p := w.product(g, v), w.spare(g, v)
			w.load(f.Offset(offset), w.temp(0), masked)
			w.load(direction.Offset(offset), w.temp(1), masked)
			VMULPD(p, w.temp(1), w.temp(1))
			VFMADD213PD(w.temp(1), w.temp(0), t)
			VMULPD(w.temp(0), p, p)
		})
	}
}

// spread saves the product of the rows before each mode on the way up, and
// multiplies it by that of the rows after it on the way down. That is O(d) for
// a cell, and never divides by an entry that could be 0.
func (s isa) spread() {
	s.function("spread", runArgs+"scale *float64) bool")
	s.group = 2 // the stores dominate; a larger group would only grow the frame
	bad, prefixes := label("bad"), scratch(maxModes*s.group*maxWidth*s.size())
	s.forWalks(bad, func(w *walk) {
		scale, top := fetch(arg("scale")), fetch(prefixes)
		w.forGroups(func() {
			w.fill(w.product, w.ones)
			w.forModes(true, func(mode Mem, column reg.Register) { w.pushPrefix(mode, column, top) })
			w.forReal(func(g int) {
				for v := range w.width {
					VBROADCASTSD(at(scale).Offset(8*g), w.product(g, v))
				}
			})
			w.forModes(false, func(mode Mem, column reg.Register) { w.popPrefix(mode, column, top) })
			ADDQ(imm(8*w.group), scale)
		})
	})
	finish(bad)
}

func (w *walk) prefix(top reg.Register, g, v int) Mem {
	return at(top).Offset((g*w.width + v) * w.size())
}

func (w *walk) pushPrefix(mode Mem, column, top reg.Register) {
	factor := mode.Offset(modeFactor)
	rows := w.rows(factor)
	for g := range w.group {
		f := row(factor, rows, w.index(g, mode, column))
		w.forVectors(func(v, offset int, masked bool) {
			VMOVAPD(w.product(g, v), w.prefix(top, g, v))
			w.multiply(f.Offset(offset), w.product(g, v), masked)
		})
	}
	ADDQ(imm(w.group*w.width*w.size()), top)
}

func (w *walk) popPrefix(mode Mem, column, top reg.Register) {
	factor, other := mode.Offset(modeFactor), mode.Offset(modeOther)
	factorRows, otherRows := w.rows(factor), w.rows(other)
	SUBQ(imm(w.group*w.width*w.size()), top)
	w.forReal(func(g int) {
		i, skip := w.index(g, mode, column), label("noOutput")
		CMPQ(other, imm(0))
		JEQ(skip)
		dst := row(other, otherRows, fetch(i))
		w.forVectors(func(v, offset int, masked bool) {
			w.load(dst.Offset(offset), w.temp(0), masked)
			VFMADD231PD(w.prefix(top, g, v), w.product(g, v), w.temp(0))
			w.store(w.temp(0), dst.Offset(offset), masked)
		})
		place(skip)
		f := row(factor, factorRows, i)
		w.forVectors(func(v, offset int, masked bool) { w.multiply(f.Offset(offset), w.product(g, v), masked) })
	})
}
