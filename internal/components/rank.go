package components

// A Rank holds the checks of the best least-squares model with so many components.
// Package deli documents the fields.
type Rank struct {
	Rank            int
	Explained       float64
	HoldoutError    *float64
	CoreConsistency *float64
	SplitHalf       *float64
	Starts          int
	Agreeing        int
	Real            bool
	Faults          []string
}

// LeastCoreConsistency is the level that Bro and Kiers call problematic.
const LeastCoreConsistency = 50
