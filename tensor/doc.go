// Package tensor is the vocabulary of Tensor Deli: shapes, cells, entries,
// oracles, models and reports. It links no C.
//
// The whole module uses these terms:
//
//   - mode: one of the tensor's axes. Modes, like indices, start at 0.
//   - cell: a tuple of indices, one in each mode.
//   - entry: a cell whose value is known, together with that value.
//   - fibre, slice: the cells that differ only in one mode, or only in two.
//   - point: like a cell, but with any number inside the range of a smooth mode.
//   - component: one of the outer products that a CP model sums.
//   - error: ‖model − data‖ / ‖data‖, in the Frobenius norm.
//
// No function of this module changes the cells, entries or models passed to
// it. Slices that a method returns share memory with its receiver unless the
// method says that it copies.
package tensor
