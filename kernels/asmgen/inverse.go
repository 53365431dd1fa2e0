package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// inversion is kernels.portableInvert by blocks. For a panel of rows I and the
// rows K below it, the inverse X satisfies
//
//	U[I,I] X[I,K] = −U[I,K] X[K,K],
//	U[I,I] X[I,I] = −U[I,K] X[K,I] + D[I]⁻¹ U[I,I]⁻ᵀ.
//
// Panels are counted from the last row, so K is whole vectors and only the
// first panel can be short. Its spare rows and lanes read numbers that exist,
// and are never stored.
type inversion struct {
	isa
	stride, top, bottom, height reg.Register
	sure                        int // rows that are known to exist
}

func (s isa) invert() {
	s.function("invert", "(matrix, factor *float64, length, top, bottom int)")
	spill := scratch(s.lanes * s.size())
	n := inversion{isa: s, stride: fetch(arg("length")), top: fetch(arg("top")), bottom: fetch(arg("bottom"))}
	n.height = difference(n.bottom, n.top)
	panel := func(sure int) {
		n.sure = sure
		last := label("last")
		CMPQ(n.bottom, n.stride)
		JEQ(last)
		n.beside()
		n.reflect()
		place(last)
		n.diagonal(spill)
		leave()
	}
	short := label("short")
	CMPQ(n.height, imm(s.size()))
	JLT(short)
	panel(s.lanes)
	place(short)
	panel(1)
}

func (n inversion) short() bool { return n.sure < n.lanes }

// factor returns the address of a row of the factorization, in the panel's first column.
func (n inversion) factor(row Op) reg.Register {
	p := element(row, n.top)
	SUBQ(arg("matrix"), p)
	ADDQ(arg("factor"), p)
	return p
}

func (n inversion) forRows(start reg.Register, body func(a int, row Mem)) {
	forRows(start, n.stride, n.lanes, n.sure, n.height, body)
}

// tile returns the panel's part from a column on, set to zero.
func (n inversion) tile(column reg.Register, width int) tile {
	t := tile{isa: n.isa, top: n.top, left: n.height, offset: column, height: n.lanes, sure: n.sure, width: width}
	t.clear()
	return t
}

// solve takes U[I,K] X[K,:] from the tile, and multiplies it by U[I,I]⁻¹.
func (n inversion) solve(t tile) {
	count, none := difference(n.stride, n.bottom), label("noneBelow")
	SHRQ(U8(3), count)
	JZ(none)
	t.update(n.factor(n.bottom), element(n.bottom, t.offset), n.stride, count, VFNMADD231PD, VFNMADD231PD_BCST)
	place(none)

	row := n.factor(n.bottom)
	for a := n.lanes - 1; a > 0; a-- {
		absent := label("absent")
		if n.short() {
			CMPQ(n.height, imm(8*a))
			JLE(absent)
		}
		SUBQ(n.stride, row)
		for b := a - 1; b >= 0; b-- {
			VBROADCASTSD(at(row).Offset(8*b), n.temp(0))
			for v := range t.width {
				VFNMADD231PD(n.temp(0), t.acc(a, v), t.acc(b, v))
			}
		}
		place(absent)
	}
}

// beside sets X[I,K].
func (n inversion) beside() {
	n.forChunks(difference(n.stride, n.bottom), func(offset reg.Register, width int) {
		t := n.tile(sum(n.bottom, offset), width)
		n.solve(t)
		t.forVectors(func(acc reg.Physical, m Mem, _ bool) { VMOVUPD(acc, m) })
	})
}

// reflect sets X[K,I] to the transpose of X[I,K].
func (n inversion) reflect() {
	n.maskPanel()
	offset := fetch(n.bottom)
	square := here("square")
	n.forRows(element(n.top, offset), func(a int, row Mem) { VMOVUPD(row, n.bank(a)) })
	result := n.transpose()
	forRows(element(offset, n.top), n.stride, n.lanes, n.lanes, nil, func(a int, row Mem) { n.store(n.bank(result+a), row, n.short()) })
	ADDQ(imm(n.size()), offset)
	CMPQ(offset, n.stride)
	JLT(square)
}

// maskPanel selects the columns of a short panel.
func (n inversion) maskPanel() {
	if n.short() {
		n.setMask(n.top, 0, n.bottom)
	}
}

// diagonal sets X[I,I], from its upper triangle so that it is symmetric to the bit.
func (n inversion) diagonal(spill Mem) {
	t := n.tile(n.top, 1)
	VBROADCASTSD(one, n.ones(0))
	n.forRows(n.factor(n.top), func(a int, row Mem) {
		n.blend(1<<a, n.ones(0), n.bank(a))
		for b := range a {
			n.subtractScaled(row.Offset(8*b), n.bank(b), n.bank(a))
		}
	})
	n.forRows(n.factor(n.top), func(a int, row Mem) {
		VBROADCASTSD(row.Offset(8*a), n.temp(0))
		VDIVPD(n.temp(0), n.bank(a), n.bank(a))
	})
	n.solve(t)

	upper := at(fetch(spill))
	for a := range n.lanes {
		VMOVAPD(n.bank(a), upper.Offset(a*n.size()))
	}
	result := n.transpose()
	n.maskPanel()
	n.forRows(element(n.top, n.top), func(a int, row Mem) {
		VMOVAPD(upper.Offset(a*n.size()), n.temp(0))
		n.blend(-1<<a, n.temp(0), n.bank(result+a))
		n.store(n.bank(result+a), row, n.short())
	})
}
