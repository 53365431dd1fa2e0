package deli

// Cost is what a run of Sample is expected to take.
type Cost struct {
	// Rank is the rank that Cells and Rounds assume.
	Rank int `json:"rank"`
	// Cells is the number of cells for a tensor of exactly that rank, checks included.
	Cells int `json:"cells"`
	// Rounds is the number of batches that have to wait for one another.
	Rounds int `json:"rounds"`
	// Budget is the most cells that the run may use, whatever the tensor.
	Budget int `json:"budget"`
}
