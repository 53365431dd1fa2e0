package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The places of the numbers in vector.point, and the number of moments.
const (
	pointX, pointUp, pointDown, pointFloor, pointPolynomial = 0, 8, 16, 24, 32
	degree, moments                                         = 4, 7
)

const decayArguments = "(row, xs, ups, downs *float64, length int, point *float64"

// forDecays emits body for each vector of a row, with the distances r, exp(−r), and the whole function.
// Temporary 0 is free, and so is the bank from 3 on.
func (s isa) forDecays(body func(m Mem, r, fall, value reg.Physical, masked bool)) {
	row, xs, ups, downs, point := fetch(arg("row")), fetch(arg("xs")), fetch(arg("ups")), fetch(arg("downs")), fetch(arg("point"))
	r, fall, value, t, u := s.bank(0), s.bank(1), s.bank(2), s.temp(0), s.temp(1)
	offset, end, done := zeroed(), fetch(arg("length")), label("done")
	for _, masked := range []bool{false, true} {
		loop, next := here("vector"), label("rest")
		left := difference(end, offset)
		if masked {
			JLE(done)
			s.setMask(offset, 0, end)
		} else {
			CMPQ(left, imm(s.size()))
			JLT(next)
		}
		s.load(indexed(xs, offset), r, masked)
		VBROADCASTSD(at(point).Offset(pointX), t)
		VSUBPD(r, t, u)
		VSUBPD(t, r, r)
		VMAXPD(u, r, r)
		VBROADCASTSD(at(point).Offset(pointUp), fall)
		s.multiply(indexed(downs, offset), fall, masked)
		VBROADCASTSD(at(point).Offset(pointDown), u)
		s.multiply(indexed(ups, offset), u, masked)
		VMINPD(u, fall, fall)
		VBROADCASTSD(at(point).Offset(pointPolynomial+8*degree), value)
		for power := degree - 1; power >= 0; power-- {
			VBROADCASTSD(at(point).Offset(pointPolynomial+8*power), t)
			VFMADD213PD(t, r, value)
		}
		VBROADCASTSD(at(point).Offset(pointFloor), t)
		VFMADD213PD(t, fall, value)
		body(indexed(row, offset), r, fall, value, masked)
		if !masked {
			ADDQ(imm(s.size()), offset)
			JMP(loop)
			place(next)
		}
	}
	place(done)
}

func (s isa) decay() {
	s.function("decay", decayArguments+")")
	s.forDecays(func(m Mem, _, _, value reg.Physical, masked bool) {
		s.multiply(m, value, masked)
		s.store(value, m, masked)
	})
	leave()
}

// decayMoments keeps a vector of 8 sums for each moment, of which AVX2 uses half.
func (s isa) decayMoments() {
	s.function("decayMoments", decayArguments+", sums *float64)")
	sums, total := fetch(arg("sums")), func(i int) reg.Physical { return s.bank(3 + i) }
	for i := range moments {
		VMOVUPD(at(sums).Offset(64*i), total(i))
	}
	s.forDecays(func(m Mem, r, fall, value reg.Physical, masked bool) {
		t := s.temp(0)
		s.load(m, t, masked)
		VDIVPD(value, t, t)
		for i := range moments {
			VADDPD(t, total(i), total(i))
			if i < moments-1 {
				VMULPD([]reg.Physical{fall, r}[min(i, 1)], t, t)
			}
		}
	})
	for i := range moments {
		VMOVUPD(total(i), at(sums).Offset(64*i))
	}
	leave()
}
