package tensor

// A Limit says that a cell's value is unknown, but for lying beyond a number, as "<10" says.
type Limit struct {
	Cell  []int32
	Value float64
	// Above is set where the cell's value is above Value; otherwise it is below.
	Above bool
}

// A Bound says what values can be. An end that is left open is infinite.
type Bound struct {
	Low, High float64
	// Variable, if set, is the one index of the last mode for which it holds.
	Variable *int
}
