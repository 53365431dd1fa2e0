package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// packedSize is kernels.packedNumbers in bytes.
const packedSize = 7168 * 8

// packed is Z, the cells' products, one a row. Rows are padded with zeros to
// whole vectors. Both fields are slots in the frame.
type packed struct{ start, pitch Mem }

// gram packs Z and then adds ZᵀZ to the lower triangle, tile by tile. Packing
// has no dependency from cell to cell, so the core overlaps the cache misses
// of many gathered rows, and the tiles read only aligned vectors in L1 or L2.
func (s isa) gram() {
	s.function("gram", runArgs+"matrix, rhs, values *float64, roots *float32, add bool) bool")
	bad := label("bad")
	pitch := sum(arg("length"), imm(s.size()-1))
	ANDQ(imm(-s.size()), pitch)
	z := packed{pitch: keep(pitch), start: scratch(packedSize)}

	s.forWalks(bad, func(w *walk) { w.pack(z) })
	s.tiles(func(t tile, setMask func()) {
		t.read()
		t.update(sum(z.start, t.top), sum(z.start, t.offset), fetch(z.pitch), fetch(arg("cells")), VFMADD231PD, VFMADD231PD_BCST)
		setMask()
		t.forVectors(func(acc reg.Physical, m Mem, masked bool) { s.store(acc, m, masked) })
	})
	finish(bad)
}

// pack writes one chunk of Z's columns and adds their part of Zᵀ·values to rhs.
// A cell's product and its value are each multiplied by its root.
func (w *walk) pack(z packed) {
	out, values := sum(z.start, w.offset), fetch(arg("values"))
	w.combine(func(g int, root reg.Physical) reg.Physical {
		value := w.temp(0)
		VBROADCASTSD(at(values).Offset(8*g), value)
		if root != nil {
			VMULPD(root, value, value)
		}
		w.forVectors(func(v, offset int, _ bool) {
			if root != nil {
				VMULPD(root, w.product(g, v), w.product(g, v))
			}
			VMOVAPD(w.product(g, v), at(out).Offset(offset))
		})
		ADDQ(z.pitch, out)
		if g == w.group-1 {
			ADDQ(imm(8*w.group), values)
		}
		return value
	})
}

func (s isa) weightedSum() {
	s.function("sum", runArgs+"rhs *float64, roots *float32) bool")
	bad := label("bad")
	s.forWalks(bad, func(w *walk) {
		w.combine(func(_ int, root reg.Physical) reg.Physical {
			if root == nil {
				return w.ones(0)
			}
			VMULPD(root, root, root)
			return root
		})
	})
	finish(bad)
}

// combine adds one chunk of each cell's product, times the register that
// coefficient returns, to rhs unless that is nil.
func (w *walk) combine(coefficient func(g int, root reg.Physical) reg.Physical) {
	acc := func(v int) reg.Physical { return w.spare(0, v) }
	for v := range w.width {
		zero(acc(v))
	}
	roots := fetch(arg("roots"))
	w.forGroups(func() {
		w.fill(w.product, w.ones)
		w.multiplyRows()
		w.forWeighted(roots, func(g int, root reg.Physical) {
			c := coefficient(g, root)
			for v := range w.width {
				VFMADD231PD(c, w.product(g, v), acc(v))
			}
		})
	})

	rhs, skip := fetch(arg("rhs")), label("noOutput")
	TESTQ(rhs, rhs)
	JZ(skip)
	w.forVectors(func(v, offset int, masked bool) {
		m := indexed(rhs, w.offset).Offset(offset)
		w.load(m, w.temp(0), masked)
		VADDPD(w.temp(0), acc(v), acc(v))
		w.store(acc(v), m, masked)
	})
	place(skip)
}

// tiles covers each panel of rows up to and with its square on the diagonal.
// The lower triangle is the cheaper one: its short last panel is the widest. setMask
// restores the mask after an update.
func (s isa) tiles(body func(t tile, setMask func())) {
	top := zeroed()
	loop, done := here("panel"), label("done")
	left := difference(arg("length"), top)
	panel := func(height, sure int) {
		end := address(at(top).Offset(s.size()))
		lower(end, arg("length"))
		s.forChunks(end, func(offset reg.Register, width int) {
			body(tile{isa: s, top: top, left: left, offset: offset, height: height, sure: sure, width: width}, func() {
				if !s.wide() {
					s.setMask(offset, (width-1)*s.size(), end)
				}
			})
		})
	}

	short, sure := label("short"), 1
	if s.wide() {
		CMPQ(left, imm(8*4))
		JLE(short)
		sure = 5
	}
	panel(s.lanes, sure)
	ADDQ(imm(s.size()), top)
	CMPQ(top, arg("length"))
	JLT(loop)
	if s.wide() {
		JMP(done)
		place(short)
		panel(4, 1)
		place(done)
	}
}

// tile is a block of a matrix that stays in registers over a sum of outer products.
type tile struct {
	isa
	top, left, offset   reg.Register
	height, sure, width int
}

func (t tile) acc(a, v int) reg.Physical { return t.bank(a*t.width + v) }

func (t tile) forVectors(body func(acc reg.Physical, m Mem, masked bool)) {
	forRows(element(t.top, t.offset), arg("length"), t.height, t.sure, t.left, func(a int, row Mem) {
		for v := range t.width {
			body(t.acc(a, v), row.Offset(v*t.size()), v == t.width-1)
		}
	})
}

func (t tile) clear() {
	for i := range t.height * t.width {
		zero(t.bank(i))
	}
}

func (t tile) read() {
	t.clear()
	fresh := label("fresh")
	CMPB(arg("add"), U8(0))
	JEQ(fresh)
	t.forVectors(func(acc reg.Physical, m Mem, masked bool) { t.load(m, acc, masked) })
	place(fresh)
}

// update adds or subtracts count outer products, by the two forms of one
// instruction; the second may be nil. It uses all four temporaries, and of its arguments keeps only pitch.
func (t tile) update(rows, columns, pitch, count reg.Register, fma, fmaBroadcast func(...Op)) {
	loop := here("cell")
	for v := range t.width {
		VMOVUPD(at(columns).Offset(v*t.size()), t.temp(v))
	}
	for a := range t.height {
		number := at(rows).Offset(8 * a)
		if t.wide() && t.width == 1 && fmaBroadcast != nil {
			fmaBroadcast(number, t.temp(0), t.acc(a, 0))
			continue
		}
		VBROADCASTSD(number, t.temp(3))
		for v := range t.width {
			fma(t.temp(3), t.temp(v), t.acc(a, v))
		}
	}
	ADDQ(pitch, rows)
	ADDQ(pitch, columns)
	DECQ(count)
	JNZ(loop)
}

// mirror copies the squares below the diagonal to their places above it.
func (s isa) mirror() {
	s.function("mirror", "(matrix *float64, length int)")
	top := zeroed()
	done, panel := label("done"), here("panel")
	ADDQ(imm(s.size()), top)
	left := difference(arg("length"), top)
	JLE(done)
	s.setMask(top, 0, arg("length"))
	offset := zeroed()
	square := here("square")
	forRows(element(top, offset), arg("length"), s.lanes, 1, left, func(a int, row Mem) { VMOVUPD(row, s.bank(a)) })
	result := s.transpose()
	forRows(element(offset, top), arg("length"), s.lanes, s.lanes, nil, func(a int, row Mem) { s.store(s.bank(result+a), row, true) })
	ADDQ(imm(s.size()), offset)
	CMPQ(offset, top)
	JLT(square)
	JMP(panel)
	place(done)
	leave()
}
