// Package kernels holds the loops over sampled cells that fitting a CP model
// spends its time in, and the small Cholesky solve that goes with them.
//
// A model of rank r is a list of factors, one matrix of r columns for each
// mode. A list of cells is flat: index holds len(factors) indices for each
// cell. A nil factor is left out of every product and its indices are not
// looked at. Matrices may be views, with any stride.
//
// The weighted forms take roots, the square root of each cell's weight, in
// single precision to save memory. Nil roots are ones.
//
// The functions allocate nothing, keep no argument, link no C and may be
// called concurrently on separate outputs. An output must not overlap an input.
// Wrong sizes and indices are errors, after which the output is unspecified;
// no argument makes a function touch memory outside its slices.
//
// On amd64 the package uses AVX-512 or AVX2 with FMA where the processor has
// them, for ranks up to 1,024 and orders up to 64. Elsewhere, and under the
// build tag noasm, it uses portable Go. [Name] tells which. The same call gives
// the same bits every time, but the instruction sets round differently.
package kernels

//go:generate go run -C asmgen . -out ../asm_amd64.s
//go:generate go run -C asmgen . -of rowkernels -out ../../internal/fit/rowkernels/asm_amd64.s
//go:generate go run -C asmgen . -of vector -out ../../internal/base/vector/asm_amd64.s
