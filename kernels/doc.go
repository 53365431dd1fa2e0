// Package kernels holds the loops over sampled cells that fitting a CP model
// spends its time in, and the small Cholesky solve that goes with them.
//
// A model of rank r is a list of factors, one matrix of r columns for each
// mode. A list of cells is flat: index holds len(factors) indices for each
// cell. A nil factor is left out of every product and its indices are not
// looked at. Matrices may be views, with any stride.
//
// The functions allocate nothing, keep no argument, link no C and may be
// called concurrently on separate outputs. An output must not overlap an input.
// Wrong sizes and indices are errors, after which the output is unspecified.
package kernels
