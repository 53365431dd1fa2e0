// Package jennrich finds the CP factors of a few whole slices, by Jennrich's
// simultaneous diagonalisation.
//
// Slices Xₛ = A·diag(cₛ)·Bᵀ determine their r components when A and B have
// independent columns and no two columns of C are parallel. For two mixtures
// X_u and X_v of the slices, the eigenvectors of X_u·X_v⁺ are then the columns
// of A.
//
// # Method
//
//  1. A randomised range finder with one power step compresses s slices of
//     n₁×n₂ to r×r, in O(s·n₁n₂r) time. Its singular values give the numerical
//     rank.
//  2. The small slices are scaled on both sides by the inverse roots of those
//     values, so that weak components weigh as much as strong ones. One that is
//     10⁻⁸ of the largest then loses only the eight digits that the data lack.
//  3. Each of up to nine random pencils gives A from an r×r eigenproblem, in
//     O(s·r³) time. Row l of A⁻¹Xₛ is cₛₗ·bₗᵀ, which gives B and C from all the
//     slices. Noise brings complex pairs; each gives a real basis of its plane.
//  4. Close eigenvalues mix their components, which shows as a misfit in the
//     slices. So the pencil that fits best is kept as the best separated.
//  5. Unless that fit is exact, alternating least squares refines it: on the
//     small slices, and then for a few sweeps on the whole ones.
//
// # Limits
//
// Components whose columns of C are parallel fit the slices in any basis of
// their span. [Factors] returns one such basis, and the other components as
// they are; parallel columns in its c show the case. It reports [ErrParallel]
// only when no two components can be told apart.
package jennrich
