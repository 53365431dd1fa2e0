package verdict

import (
	"fmt"
	"math"

	"github.com/tensordeli/tensordeli/tensor"
)

// unconnected returns the largest share of the cells that lies between parts.
// Entries link the indices of any two modes. If those links fall into parts,
// scaling one part's rows up in one mode and down in the other changes every
// cell between the parts, and no entry.
func unconnected(e *tensor.Entries, counts [][]int32) (share float64, warnings []string) {
	seen := SeenShape(counts)
	for a := range counts {
		for b := a + 1; b < len(counts); b++ {
			parent, parts := link(e, a, b, seen[a]+seen[b])
			if parts == 1 {
				continue
			}
			if between := betweenParts(parent, counts[a], counts[b], seen[a], seen[b]); between > share {
				share = between
				warnings = []string{fmt.Sprintf("The entries fall into %d unconnected parts along %s and %s, so the gaps between the parts, "+
					"%.2g%% of the cells, cannot be known; measure cells that link them, or complete each part alone.",
					parts, modeName(e.Modes, a), modeName(e.Modes, b), 100*between)}
			}
		}
	}
	return share, warnings
}

// forest is a union–find structure.
type forest []int32

func (f forest) root(i int32) int32 {
	for f[i] != i {
		f[i] = f[f[i]]
		i = f[i]
	}
	return i
}

// link joins the indices of mode a, and after them those of mode b, that share
// an entry. It starts from the given number of parts and returns what is left.
func link(e *tensor.Entries, a, b, parts int) (forest, int) {
	parent := make(forest, e.Shape[a]+e.Shape[b])
	for i := range parent {
		parent[i] = int32(i)
	}
	for c := 0; c < e.Len() && parts > 1; c++ {
		cell := e.Cells.At(c)
		if x, y := parent.root(cell[a]), parent.root(int32(e.Shape[a])+cell[b]); x != y && !math.IsNaN(e.Values[c]) {
			parent[max(x, y)] = min(x, y)
			parts--
		}
	}
	return parent, parts
}

func betweenParts(parent forest, countsA, countsB []int32, seenA, seenB int) float64 {
	rows, within := make([]int, len(parent)), 0
	for i, count := range countsA {
		rows[parent.root(int32(i))] += min(int(count), 1)
	}
	for i, count := range countsB {
		within += rows[parent.root(int32(len(countsA)+i))] * min(int(count), 1)
	}
	return 1 - float64(within)/(float64(seenA)*float64(seenB))
}
