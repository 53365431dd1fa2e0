package main

import (
	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/bench/internal/workload"
	"github.com/tensordeli/tensordeli/internal/paper/sandwich"
)

// slack is how far a fitted exponent may exceed the paper's.
const slack = 0.2

// The variables of the paper's cost analysis.
const (
	side = iota
	rank
	order
)

// parts are the terms of that analysis for its adaptive algorithm, with their
// exponents in n, r and d − 2. The second term of the slices' cost, r³ times the
// cells of a column, is the smaller one while r³ log r is below n².
var parts = []struct {
	name, stage string // no stage: the whole run
	exponents   [3]float64
}{
	{"whole run", "", [3]float64{2, 2, 1}},                      // n²r² + (d−2)nr²
	{"slices", sandwich.StageSlices, [3]float64{2, 1, 0}},       // n²r
	{"Jennrich", sandwich.StageJennrich, [3]float64{2, 1, 0}},   // n²r
	{"pivoted QR", sandwich.StagePivots, [3]float64{2, 2, 0}},   // n²r²
	{"least squares", sandwich.StageSolve, [3]float64{1, 2, 1}}, // (d−2)nr²
}

// A series varies one of the variables.
type series struct {
	variable    int
	file, label string
	full, tiny  []workload.Cube
}

var (
	inSide = series{side, "paper-n", "n",
		[]workload.Cube{{N: 100, R: 10, D: 3}, {N: 200, R: 10, D: 3}, {N: 400, R: 10, D: 3}, {N: 800, R: 10, D: 3}, {N: 1600, R: 10, D: 3}},
		[]workload.Cube{{N: 20, R: 2, D: 3}, {N: 40, R: 2, D: 3}}}
	inRank = series{rank, "paper-r", "r",
		[]workload.Cube{{N: 800, R: 5, D: 3}, {N: 800, R: 10, D: 3}, {N: 800, R: 20, D: 3}, {N: 800, R: 40, D: 3}},
		[]workload.Cube{{N: 30, R: 2, D: 3}, {N: 30, R: 4, D: 3}}}
	inOrder = series{order, "paper-d", "d − 2",
		[]workload.Cube{{N: 200, R: 10, D: 3}, {N: 200, R: 10, D: 4}, {N: 200, R: 10, D: 6}, {N: 200, R: 10, D: 10}},
		[]workload.Cube{{N: 20, R: 2, D: 3}, {N: 20, R: 2, D: 4}}}
)

// measure runs on one core, as a second one that joins in only at the larger
// sizes would flatter an exponent.
func (s series) measure(r *harness.Run) error {
	defer harness.UseCores(1)()
	curves, als := make([]curve, len(parts)), curve{name: "one ALS sweep"}
	for _, cube := range harness.Size(r, s.full, s.tiny) {
		size, truth := [...]int{side: cube.N, rank: cube.R, order: cube.D - 2}[s.variable], cube.Plant(1)
		t, err := fastest(r, truth, workload.Paper(cube.R, 0))
		if err != nil {
			return err
		}
		for i, part := range parts {
			if curves[i].name = part.name; part.stage == "" {
				curves[i].add(size, t.Own)
			} else {
				curves[i].add(size, t.Stages[part.stage])
			}
		}
		if t, err = fastest(r, truth, workload.Paper(cube.R, 1)); err != nil {
			return err
		}
		als.add(size, t.Stages[sandwich.StageSweeps])
	}
	for i, part := range parts {
		r.AtMost("exponent in "+s.label+": "+part.name, curves[i].exponent(), part.exponents[s.variable]+slack)
	}
	r.Note("exponent in "+s.label+": "+als.name, "%.2f", als.exponent())
	return draw(r, s.file, "The paper's adaptive method", s.label, append(curves, als))
}
