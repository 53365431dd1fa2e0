package deli

import "github.com/tensordeli/tensordeli/internal/paper/sandwich"

// Paper holds the parameters of the paper's method. Its zero value takes the
// defaults. The method needs a given rank.
type Paper struct {
	// Slices is s, the number of slices to complete for each anchor; 0 means 2.
	Slices int
	// SliceAt names the slices' indices in mode 2, in place of Slices.
	SliceAt []int
	// Gamma is γ, the largest fraction of a dense slice to measure; 0 derives
	// it from the rank and the completer.
	Gamma float64
	// Delta is δ: each index of the other modes gets δr cells; 0 means 8.
	Delta float64
	// Anchors is m, which must exceed 1 for factors with zeros; 0 means 1.
	Anchors int
	// Sweeps is the number of ALS passes at the end; nil means 10. They take
	// Fit.NonNeg and Fit.Ridge. A nil Ridge is the model's squared error, taken
	// every ten sweeps. It vanishes on exact data; 0 gives the paper's plain ALS.
	Sweeps *int
	// Completer samples and completes the slices in Sample; nil means
	// BalcanZhang. Plan and Complete fix their cells beforehand, and always
	// minimise the nuclear norm.
	Completer SliceCompleter
}

// AnchorsNeeded returns the paper's choice of Paper.Anchors,
//
//	m = ⌈ log((d−2)·r / failure) / −log(1 − (1−zeros)^(d−3)) ⌉,
//
// for a tensor of order d and rank r in which at most the share zeros of each
// column is zero, in the modes after 1. With m anchors a component is missed
// with a probability of at most failure.
func AnchorsNeeded(order, rank int, zeros, failure float64) (int, error) {
	return sandwich.AnchorsNeeded(order, rank, zeros, failure)
}
