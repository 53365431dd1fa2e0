package pattern

import (
	"math"

	"github.com/tensordeli/tensordeli/tensor"
)

// Parts describes entries that fall apart. Entries link the indices of any two
// modes. If those links fall into parts, scaling one part's rows up in one mode
// and down in the other changes every cell between the parts, and no entry.
type Parts struct {
	Count int
	Modes [2]int
	// Between is the share of the cells that lies between parts; 0 if there are none.
	Between float64
}

// Parts returns those of the two modes that leave most cells between parts.
func (p *Pattern) Parts() (worst Parts) {
	used := make([]int, len(p.Counts))
	for k, counts := range p.Counts {
		for _, count := range counts {
			used[k] += min(int(count), 1)
		}
	}
	for a := range used {
		for b := a + 1; b < len(used); b++ {
			if parent, count := link(p.Entries, a, b, used[a]+used[b]); count > 1 {
				if between := betweenParts(parent, p.Counts[a], p.Counts[b], used[a], used[b]); between > worst.Between {
					worst = Parts{count, [2]int{a, b}, between}
				}
			}
		}
	}
	return worst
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
