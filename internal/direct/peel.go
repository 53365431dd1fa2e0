package direct

import (
	"slices"

	"github.com/tensordeli/tensordeli/internal/direct/skeleton"
	"github.com/tensordeli/tensordeli/tensor"
)

// depths returns, for each entry, the largest t for which it lies in a part of
// its slice where every row and every column has t entries. That is its core
// number in the graph that has rows and columns as nodes and entries as edges:
// c in a dense c×c block, about γn in a slice of density γ, and 1 on a lone
// fibre. It takes O(m) time, by peeling nodes off in the order of their degrees.
func depths(e *tensor.Entries, g skeleton.Grouping) []int32 {
	rows, rowCount := lines(e, g.Columns)
	columns, columnCount := lines(e, g.Rows)
	for c := range columns {
		columns[c] += int32(rowCount)
	}
	ends := slices.Concat(rows, columns)
	edges := bucket(ends, rowCount+columnCount)
	degree := make([]int32, rowCount+columnCount)
	for node := range degree {
		degree[node] = int32(len(edges.at(node)))
	}

	queue := bucket(degree, int(slices.Max(degree))+1)
	place := make([]int32, len(degree))
	for at, node := range queue.items {
		place[node] = int32(at)
	}
	for _, node := range queue.items { // The swaps below only touch later places.
		for _, end := range edges.at(int(node)) {
			other := ends[(int(end)+e.Len())%len(ends)]
			if degree[other] <= degree[node] {
				continue
			}
			front := &queue.starts[degree[other]]
			displaced := queue.items[*front]
			queue.items[*front], queue.items[place[other]] = other, displaced
			place[displaced], place[other] = place[other], *front
			*front++
			degree[other]--
		}
	}
	for c := range rows {
		rows[c] = min(degree[rows[c]], degree[columns[c]])
	}
	return rows
}

// buckets holds positions sorted by a label.
type buckets struct{ starts, items []int32 }

// bucket sorts the positions of labels by their label, which is below count.
// It leaves out negative labels.
func bucket(labels []int32, count int) buckets {
	starts := make([]int32, count+2)
	for _, label := range labels {
		if label >= 0 {
			starts[label+2]++
		}
	}
	for i := 1; i < len(starts); i++ {
		starts[i] += starts[i-1]
	}
	items := make([]int32, starts[count+1])
	for position, label := range labels {
		if label >= 0 {
			items[starts[label+1]] = int32(position)
			starts[label+1]++
		}
	}
	return buckets{starts, items}
}

func (b buckets) at(label int) []int32 { return b.items[b.starts[label]:b.starts[label+1]] }
