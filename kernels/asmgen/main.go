// Command asmgen writes the assembly of packages kernels, rowkernels and vector. Run it with
// "go generate ./kernels". It is a module of its own so that users of the
// library do not depend on avo.
//
// Each kernel is described once and emitted for AVX-512 and for AVX2. Its
// contract is at its declaration in asm_amd64.go. Offsets, strides and
// the length of a row are in bytes throughout.
package main

import (
	"flag"
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	of := flag.String("of", "kernels", "the package to write for")
	flag.Parse()
	ConstraintExpr("!noasm")
	declareTables()
	for _, s := range []isa{{name: "AVX512", lanes: 8, group: 4}, {name: "AVX2", lanes: 4, group: 2}} {
		if *of == "vector" {
			for _, p := range precisions {
				s.product(p)
			}
			s.decay()
			s.decayMoments()
			continue
		}
		if *of == "rowkernels" {
			s.pack()
			s.square()
			s.mirror()
			s.addScaled()
			continue
		}
		s.values()
		s.tangent()
		s.spread()
		for _, modes := range []int{3, 4} {
			if s.curvature(modes, false); !s.wide() {
				s.curvature(modes, true)
			}
		}
		s.gram()
		s.weightedSum()
		s.mirror()
		s.panel()
		s.solve()
		s.invert()
	}
	Generate()
}

// labels counts the labels of the current function.
var labels int

// function starts a kernel. avo needs only the layout of the arguments, so
// *byte stands for the pointer types of package kernels.
func (s isa) function(name, signature string) {
	TEXT(name+s.name, 0, "func"+signature)
	labels = 0
}

// label returns a new label.
func label(name string) LabelRef {
	labels++
	return LabelRef(fmt.Sprintf("%s%d", name, labels))
}

// place puts l before the next instruction.
func place(l LabelRef) { Label(string(l)) }

// here returns a new label for the next instruction.
func here(name string) LabelRef {
	l := label(name)
	place(l)
	return l
}

// arg returns the stack slot of an argument.
func arg(name string) Mem {
	slot, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return slot.Addr
}

// fetch copies a word into a new register.
func fetch(from Op) reg.GPVirtual {
	r := GP64()
	MOVQ(from, r)
	return r
}

// sum returns a+b in a new register.
func sum(a, b Op) reg.GPVirtual {
	r := fetch(a)
	ADDQ(b, r)
	return r
}

// difference returns a−b in a new register.
func difference(a, b Op) reg.GPVirtual {
	r := fetch(a)
	SUBQ(b, r)
	return r
}

// lower sets r to min(r, bound).
func lower(r reg.Register, bound Op) {
	CMPQ(r, bound)
	CMOVQGT(bound, r)
}

func zeroed() reg.GPVirtual {
	r := GP64()
	XORL(r.As32(), r.As32())
	return r
}

func address(m Mem) reg.GPVirtual {
	r := GP64()
	LEAQ(m, r)
	return r
}

func at(base reg.Register) Mem { return Mem{Base: base} }

func indexed(base, offset reg.Register) Mem { return Mem{Base: base, Index: offset, Scale: 1} }

func imm(n int) Constant {
	if n >= -128 && n < 128 {
		return I8(n)
	}
	return I32(n)
}

// scratch reserves size bytes of the frame and returns a slot with their
// address, which is on a cache line. Unlike a Go array, they cost no zeroing.
func scratch(size int) Mem {
	start := address(AllocLocal(size + 64).Offset(63))
	ANDQ(imm(-64), start)
	return keep(start)
}

// keep copies r to a new slot in the frame.
func keep(r reg.Register) Mem {
	slot := AllocLocal(8)
	MOVQ(r, slot)
	return slot
}

// leave returns to Go.
func leave() {
	VZEROUPPER()
	RET()
}

// finish ends a kernel that returns true here and false from failed.
func finish(failed LabelRef) {
	result, err := ReturnIndex(0).Resolve()
	if err != nil {
		panic(err)
	}
	MOVB(U8(1), result.Addr)
	leave()
	place(failed)
	MOVB(U8(0), result.Addr)
	leave()
}
