//go:build !noasm

package kernels

import "testing"

// The portable form takes over when the vector form declines, so a kernel that
// always declined would pass every other test.
func TestVectorFormsDoTheWork(t *testing.T) {
	atLevels(t, func(t *testing.T) {
		for _, s := range [][2]int{{1, 1}, {10, 3}, {20, 12}, {3, maxVectorOrder}, {maxVectorRank, 2}} {
			rank := s[0]
			p := newProblem(rank, s[1], 3, 5, true, plain)
			gram, rhs := plain(rank*rank), plain(rank)
			_, factorized := vectorFactorize(gram, rank)
			for name, done := range map[string]bool{
				"Factorize": factorized,
				"Solve":     vectorSolve(gram, rhs),
				"Values":    vectorValues(plain(p.cells), p.weights, p.factors, p.index, rank),
				"Gram":      vectorGram(gram, rhs, p.factors, p.index, p.values, p.roots, rank, p.cells),
				"Sum":       vectorSum(rhs, p.factors, p.index, p.roots, p.cells),
				"Invert":    vectorInvert(gram, plain(rank*rank), rank),
				"Gradient":  vectorGradient(p.dst, p.factors, p.index, p.values, rank),
				"Curvature": vectorCurvature(p.dst, p.direction, p.factors, p.index, p.roots, rank, p.cells),
			} {
				if done != (level != portable) {
					t.Errorf("%s at rank %d, order %d: done is %v", name, rank, s[1], done)
				}
			}
		}
	})
}
