package deli

// Paper holds the parameters of the paper's method. Its zero value takes the
// defaults. The method needs a given rank.
type Paper struct {
	// Slices is s, the number of slices to complete for each anchor; 0 means 2.
	Slices int
	// SliceAt names the slices' indices in mode 2, in place of Slices.
	SliceAt []int
	// Gamma is γ, the share of a slice's cells that it may cost; 0 derives it
	// from the rank and the completer.
	Gamma float64
	// Delta is δ: each index of the other modes gets δr cells; 0 means 8.
	Delta float64
	// Anchors is m, which must exceed 1 for factors with zeros; 0 means 1.
	Anchors int
	// Sweeps is the number of ALS passes at the end; nil means 10.
	Sweeps *int
}
