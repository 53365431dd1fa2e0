// Package khatrirao works with the Khatri–Rao product a ⊙ b of an n₁×r and an
// n₂×r matrix: the n₁n₂×r matrix whose row i·n₂+j is the entrywise product of
// row i of a and row j of b.
//
// If a and b are two factors of a CP tensor, that row maps the third factor to
// the fibre (i, j, :). So [PivotRows] says which r fibres to read, and [Solve]
// finds the third factor from them, or from any other cells. [Coherence]
// measures how well rows drawn at random would do instead: a matrix of n rows
// and coherence μ keeps its rank r with probability 1−δ when each row is kept
// with probability μ·r·log(r/δ)/n, and μ(a ⊙ b) ≤ r·μ(a)·μ(b).
//
// Only [Product] builds the product. Inputs are never changed, and results do
// not depend on the number of cores.
package khatrirao
