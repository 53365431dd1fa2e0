package tensor

import "gonum.org/v1/gonum/mat"

// Variance says how far a new measurement may lie from a model's value μ. The
// variance at a cell is the noise's plus the model's own,
//
//	u² · n² · (|μ|/u + Floor)^Power  +  mean over the draws of (change of μ)²,
//
// where u = Πₖ Units[k][iₖ] and n = Πₖ Noise[k][iₖ].
type Variance struct {
	// Units and Noise hold a number for each index of each mode.
	Units, Noise [][]float64
	// Power is 0 for noise of one size, 1 for counts and 2 for relative noise.
	Floor, Power float64
	// Draws are random errors of the factors, each with a matrix for each mode, of
	// its factor's size. The change of μ is taken to first order, at the model's
	// weights: Σₗ Weights[l] Σₖ draw[k][iₖ, l] Π_{j≠k} Factors[j][iⱼ, l].
	Draws [][]*mat.Dense
}
