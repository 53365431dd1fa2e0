package main

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/bench/internal/gp"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	// overGP names the figure that is our true error over a Gaussian process's.
	overGP = "over GP"
	// leastRatio keeps one problem that we solve outright from carrying the mean.
	leastRatio = 0.1
)

// peer names the figure that overPeer gives.
func (t task) peer() string {
	if t.plain != nil {
		return overLines
	}
	return overGP
}

// overPeer returns the miss of filled over that of the plain fills, or else of a Gaussian process at the gaps that were filled.
func (t task) overPeer(gaps *tensor.Entries, filled []float64) (float64, error) {
	if t.plain != nil {
		return t.plain.over(gaps, filled), nil
	}
	var points [][]float64
	known := t.runs
	if known.x != nil {
		points = t.checks.rows(gaps.Cells)
	} else {
		shown := t.shown.entries()
		known, points = table{t.columns(shown.Cells), shown.Values}, t.columns(gaps.Cells)
	}
	theirs, err := gp.Predict(known.x, known.y, points)
	if err != nil {
		return 0, err
	}
	for c, v := range filled {
		if math.IsNaN(v) {
			theirs[c] = v
		}
	}
	return rmse.of(gaps, filled) / rmse.of(gaps, theirs), nil
}

// columns gives a smooth mode one column, its index, and any other a one-hot column for each name.
func (t task) columns(cells tensor.Cells) [][]float64 {
	x := make([][]float64, cells.Len())
	for c := range x {
		for k, i := range cells.At(c) {
			if slices.Contains(t.smooth, k) {
				x[c] = append(x[c], float64(i))
				continue
			}
			names := make([]float64, t.truth.shape[k])
			names[i] = 1
			x[c] = append(x[c], names...)
		}
	}
	return x
}

// standings prints, for each class of a group's runs, the geometric mean and the worst of the figure over its peer, on each side.
func standings(w io.Writer, group string, sides [][]outcome) {
	var classes []string
	var peer string // A group has only one.
	for _, o := range sides[len(sides)-1] {
		if o.Class != "" && !slices.Contains(classes, o.Class) {
			classes, peer = append(classes, o.Class), o.Peer
		}
	}
	for _, class := range classes {
		fmt.Fprintf(w, nameColumn, group, peer+", "+class)
		for _, side := range sides {
			var logs mean
			var worst float64
			for _, o := range side {
				if ratio := o.Figures[peer]; o.Class == class && !math.IsNaN(ratio) {
					logs.add(math.Log(max(ratio, leastRatio)))
					worst = max(worst, ratio)
				}
			}
			fmt.Fprintf(w, " | %-56s", fmt.Sprintf("geometric mean %.3g, worst %.3g, of %g", math.Exp(logs.value()), worst, logs.count))
		}
		fmt.Fprintln(w)
	}
}
