package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The factorization is G = UᵀDU with a unit upper triangular U, so it takes no
// square root. The matrix ends up with U above the diagonal, D on it and Uᵀ
// below it: both substitutions then run along rows and need no horizontal sum.

// panel factorizes one panel of rows, a square at a time, given those above it.
func (s isa) panel() {
	s.function("panel", "(matrix *float64, length, top int) bool")
	spill := scratch(s.size())
	stride, top := fetch(arg("length")), fetch(arg("top"))
	left, offset := difference(stride, top), fetch(top)
	failed, beside, next := label("failed"), label("beside"), label("nextSquare")

	loop := here("square")
	s.setMask(offset, 0, stride)
	square := element(top, offset)
	forRows(square, stride, s.lanes, 1, left, func(a int, row Mem) { s.load(row, s.bank(a), true) })
	s.subtractAbove(stride, top, offset)
	CMPQ(offset, top)
	JNE(beside)
	s.eliminate(square, stride, left, fetch(spill), failed)
	JMP(next)
	place(beside)
	s.substitute(square, stride, top, offset)
	place(next)
	ADDQ(imm(s.size()), offset)
	CMPQ(offset, stride)
	JLT(loop)
	finish(failed)
}

// subtractAbove takes Σₖ U[k,a] D[k] U[k,:] over the rows above the panel from
// each row a of the square. In a short last panel, U[k,a] runs into row k+1,
// which exists; that spoils only registers that are never stored.
func (s isa) subtractAbove(stride, top, offset reg.Register) {
	row, k := fetch(arg("matrix")), zeroed()
	done := label("subtracted")
	TESTQ(top, top)
	JZ(done)
	loop := here("above")
	VBROADCASTSD(indexed(row, k), s.temp(1))
	s.multiply(indexed(row, offset), s.temp(1), true)
	for a := range s.lanes {
		s.subtractScaled(indexed(row, top).Offset(8*a), s.temp(1), s.bank(a))
	}
	ADDQ(stride, row)
	ADDQ(imm(8), k)
	CMPQ(k, top)
	JLT(loop)
	place(done)
}

// eliminate factorizes the square on the diagonal. When row a's turn comes,
// its lanes j < a hold D[j] U[j,a] and the rest D[a] U[a,j], so one division
// finishes both triangles.
func (s isa) eliminate(square, stride, left, spill reg.Register, failed LabelRef) {
	divisor, pivot, scaled, tail := s.bank(s.lanes), s.bank(s.lanes+1), s.temp(1), s.temp(2)
	largest := fetch(U64(math.Float64bits(math.MaxFloat64)))
	forRows(square, stride, s.lanes, 1, left, func(a int, row Mem) {
		repeat(picks.Offset(8*a), s.bank(a), pivot)
		bits := GP64() // 0 < pivot ≤ largest, as one comparison of integers
		VMOVQ(xmm(pivot), bits)
		DECQ(bits)
		CMPQ(bits, largest)
		JCC(failed)

		s.blend(-1<<a, pivot, divisor)
		VDIVPD(divisor, s.bank(a), scaled)
		if a < s.lanes-1 {
			VMOVAPD(s.bank(a), at(spill))
			VANDPD(edge.Offset(from(a+1)), scaled, tail)
		}
		for b := a + 1; b < s.lanes; b++ {
			s.subtractScaled(at(spill).Offset(8*b), tail, s.bank(b))
		}
		s.blend(1<<a, pivot, scaled)
		s.store(scaled, row, true)
	})
}

// substitute finishes a square beside the diagonal, and writes its transpose.
func (s isa) substitute(square, stride, top, offset reg.Register) {
	diagonal := element(top, top)
	forRows(square, stride, s.lanes, s.lanes, nil, func(a int, row Mem) {
		for b := a + 1; b < s.lanes; b++ {
			s.subtractScaled(at(diagonal).Offset(8*b), s.bank(a), s.bank(b))
		}
		VBROADCASTSD(at(diagonal).Offset(8*a), s.temp(0))
		VDIVPD(s.temp(0), s.bank(a), s.bank(a))
		s.store(s.bank(a), row, true)
		ADDQ(stride, diagonal)
	})
	result := s.transpose()
	forRows(element(offset, top), stride, s.lanes, 1, difference(stride, offset), func(a int, row Mem) {
		VMOVUPD(s.bank(result+a), row)
	})
}

// block is one vector of the right-hand side, held in register 0 of the bank.
type block struct {
	isa
	stride, rhs, offset reg.Register
	edge, picks         reg.Register
}

// solve runs Uᵀy = rhs from the first block on, then Ux = D⁻¹y from the last.
func (s isa) solve() {
	s.function("solve", "(matrix *float64, length int, rhs *float64)")
	b := block{s, fetch(arg("length")), fetch(arg("rhs")), zeroed(), address(edge), address(picks)}

	forward := here("forward")
	count := b.read()
	b.subtractKnown(zeroed(), b.offset)
	b.forward(count)
	b.write()
	ADDQ(imm(s.size()), b.offset)
	CMPQ(b.offset, b.stride)
	JLT(forward)

	backward := here("backward")
	SUBQ(imm(s.size()), b.offset)
	count = b.read()
	b.divide(count)
	b.subtractKnown(sum(b.offset, count), b.stride)
	b.backward(count)
	b.write()
	TESTQ(b.offset, b.offset)
	JNZ(backward)
	leave()
}

// read loads the block and returns its length.
func (b block) read() reg.Register {
	b.setMask(b.offset, 0, b.stride)
	b.load(indexed(b.rhs, b.offset), b.bank(0), true)
	count := difference(b.stride, b.offset)
	lower(count, fetch(I32(b.size())))
	return count
}

func (b block) write() { b.store(b.bank(0), indexed(b.rhs, b.offset), true) }

// subtractKnown takes rhs[k] times row k from the block, for k up to end, in
// four sums so as not to wait for each FMA.
func (b block) subtractKnown(k, end reg.Register) {
	const sums = 4
	rest, add, done := label("rest"), label("add"), label("known")
	CMPQ(k, end)
	JGE(done)
	row := element(k, b.offset)
	step := func(i int) {
		b.load(at(row), b.temp(1), true)
		b.subtractScaled(indexed(b.rhs, k).Offset(8*i), b.temp(1), b.bank(i))
		ADDQ(b.stride, row)
	}
	for i := 1; i < sums; i++ {
		zero(b.bank(i))
	}
	loop := here("four")
	CMPQ(difference(end, k), imm(8*sums))
	JLT(rest)
	for i := range sums {
		step(i)
	}
	ADDQ(imm(8*sums), k)
	JMP(loop)
	place(rest)
	CMPQ(k, end)
	JGE(add)
	step(0)
	ADDQ(imm(8), k)
	JMP(rest)
	place(add)
	VADDPD(b.bank(1), b.bank(0), b.bank(0))
	VADDPD(b.bank(3), b.bank(2), b.bank(2))
	VADDPD(b.bank(2), b.bank(0), b.bank(0))
	place(done)
}

// window returns the mask at offset start of edge, moved up by j bytes' lanes.
func (b block) window(start int, j reg.Register) Mem {
	return at(difference(b.edge, j)).Offset(start)
}

// step takes lane j of the block times the part of row in keep from the block.
func (b block) step(row, j reg.Register, keep Mem) {
	b.load(at(row), b.temp(1), true)
	VANDPD(keep, b.temp(1), b.temp(1))
	repeat(indexed(b.picks, j), b.bank(0), b.temp(0))
	VFNMADD231PD(b.temp(0), b.temp(1), b.bank(0))
}

func (b block) forward(count reg.Register) {
	row, j := element(b.offset, b.offset), zeroed()
	done, loop := label("solved"), here("lane")
	CMPQ(address(at(j).Offset(8)), count)
	JGE(done)
	b.step(row, j, b.window(from(1), j))
	ADDQ(b.stride, row)
	ADDQ(imm(8), j)
	JMP(loop)
	place(done)
}

func (b block) backward(j reg.Register) {
	row := element(sum(b.offset, j), b.offset)
	done, loop := label("solved"), here("lane")
	SUBQ(b.stride, row)
	SUBQ(imm(8), j)
	JZ(done)
	b.step(row, j, b.window(below(0), j))
	JMP(loop)
	place(done)
}

// divide divides the block by its part of D, whose last number also fills the
// lanes past the end.
func (b block) divide(count reg.Register) {
	row, j, d := element(b.offset, b.offset), zeroed(), b.temp(1)
	loop := here("diagonal")
	VBROADCASTSD(indexed(row, j), b.temp(0))
	masks := b.window(0, j)
	VANDPD(masks.Offset(from(0)), b.temp(0), b.temp(0))
	VANDPD(masks.Offset(below(0)), d, d)
	VORPD(b.temp(0), d, d)
	ADDQ(b.stride, row)
	ADDQ(imm(8), j)
	CMPQ(j, count)
	JLT(loop)
	VDIVPD(d, b.bank(0), b.bank(0))
}
