// Package tensor is the vocabulary of Tensor Deli: shapes, cells, entries,
// oracles, models and reports. It links no C.
//
// A cell is a position and an entry is a cell with its value. A mode is an
// axis, a fibre varies one index, a slice varies two, and a component is one
// rank-one term. Modes and indices count from 0. Errors are relative, in the
// Frobenius norm.
//
// No function of this module changes the cells, entries or models passed to
// it. Slices that a method returns share memory with its receiver unless the
// method says that it copies.
package tensor
