// Package sdp completes a matrix by nuclear-norm minimisation.
//
// With M the known entries and P the projection on their cells, [Complete]
// solves the pair
//
//	minimise ‖X‖∗              where ‖P(X) − M‖ ≤ ε
//	maximise ⟨Y, M⟩ − ε‖Y‖     where ‖Y‖₂ ≤ 1 and P(Y) = Y
//
// for ε = Noise·‖M‖; norms without a mark are Frobenius norms. The first is the
// semidefinite program min (tr W₁ + tr W₂)/2 over [W₁ X; Xᵀ W₂] ⪰ 0. Any
// feasible Y bounds ‖X‖∗ from below, so the Y in a [Result] proves X optimal.
// Every tolerance is relative, and the entries may have any scale.
//
// An optimal X is the matrix that the entries came from only if that has low
// rank and enough of it is known. The sign of too few entries is a
// [Result.Rank] well above the rank expected. A row or column with no entry
// comes back as zero.
//
// # Method
//
// Douglas–Rachford splitting with step t iterates on one matrix Z:
//
//	X = Z with each singular value lowered by t, to no less than 0
//	Z ← Z − X + (the matrix nearest to 2X − Z that fits the entries)
//
// and Y = P(Z − X)/t. Three things make it fast:
//
//   - X has low rank k and changes slowly, so one step of subspace iteration
//     from the last singular vectors replaces the SVD. An iteration on an m×n
//     matrix costs O(mnk). Since such a step could miss a singular value, the
//     bound on ‖Y‖₂ is proved at the end, by a Cholesky factorisation.
//   - A singular value σ takes about t/σ iterations to appear, and a small t
//     moves the gaps slowly. So t is halved or doubled to balance the change of
//     Z on the known cells against that on the gaps, which walks it down an
//     ill-conditioned spectrum. Each reversal doubles the wait before the next
//     change, so that t settles and the splitting's convergence proof applies.
//   - Anderson acceleration extrapolates from the last eight iterations, or
//     two for a matrix of over 2¹⁶ cells. A point whose residual has grown is
//     dropped for the plain step.
//
// The solver holds about 12 copies of a large matrix. Its results do not depend
// on the number of cores. With barely enough entries, or too few, it can take
// thousands of iterations, where ample entries take 40 to 200.
package sdp
