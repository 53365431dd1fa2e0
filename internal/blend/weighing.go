package blend

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// A weighing holds the shares of some members in each group of cells: those of one kind at one depth. A straight
// line is good across a short gap, and the other sensors across a long one. The first member is the model of components.
type weighing struct {
	p *pattern.Pattern
	kinds
	tested []verdict.Held
	// groups holds that of each held-out cell, and counted lists the cells that count.
	groups, counted []int
	// trusts are factors on each member's deviations for each kind, and factors on the blend's in each group.
	trusts  [][]float64
	factors []float64
	// products holds the sums of the products of the members' misses in each group, each cell's in a unit of its own.
	products [][]float64
	shares   [][]float64
	gaps     []float64 // in each group
}

// kinds sorts the cells: by their variables, or else into quiet and loud ones.
type kinds struct {
	count  int
	kindOf func(cell []int32) int
}

// newKinds takes a guess at all cells, in which the loud ones are those beyond the root mean square.
func newKinds(p *pattern.Pattern, guess *local.Table) kinds {
	if mode := p.Variables(); mode >= 0 {
		return kinds{p.Shape[mode], func(cell []int32) int { return int(cell[mode]) }}
	}
	usual := measure.RMS(guess.Values)
	return kinds{2, func(cell []int32) int {
		if math.Abs(guess.Values[guess.Offset(cell)]) > usual {
			return 1
		}
		return 0
	}}
}

func newWeighing(p *pattern.Pattern, k kinds, depths []pattern.Depth, tested []verdict.Held, outliers tensor.Cells) *weighing {
	w, aside, members := &weighing{p: p, kinds: k, tested: tested}, cellkey.Set(outliers), len(tested)
	for _, held := range tested {
		depths = depths[:min(len(depths), len(held))]
	}
	for c, depth := range depths {
		if w.groups = append(w.groups, w.group(tested[0].Cell(c), depth)); !aside[cellkey.Of(tested[0].Cell(c))] {
			w.counted = append(w.counted, c)
		}
	}
	w.trusts = make([][]float64, k.count)
	for kind := range w.trusts {
		w.trusts[kind] = slices.Repeat([]float64{1}, members)
	}
	counts := slices.Repeat([]float64{1}, k.count)
	for _, c := range w.counted {
		kind := w.groups[c] / int(pattern.Depths)
		counts[kind]++
		for j, held := range tested {
			w.trusts[kind][j] += (size(held.At(c)) - w.trusts[kind][j]) / counts[kind]
		}
	}
	w.setProducts(w.misses())
	w.weigh(slices.Repeat([]bool{true}, members))
	return w
}

// misses returns the members' at each held-out cell that counts, in a unit in which the best one's are about 1 in each group.
// Within a group that unit is between the cell's own deviation and the usual one. The first alone would give up on the loud cells,
// and the second on the quiet ones.
func (w *weighing) misses() [][]float64 {
	members, all, byGroup := len(w.tested), make([][]float64, len(w.groups)), map[int][]int{}
	for _, c := range w.counted {
		byGroup[w.groups[c]] = append(byGroup[w.groups[c]], c)
	}
	for _, cells := range byGroup {
		units, squares := make([]float64, len(cells)), make([]float64, members)
		for at, c := range cells {
			least, sharp := math.Inf(1), 0.0
			for j, held := range w.tested {
				value, fitted, std := held.At(c)
				least, sharp = min(least, math.Abs(value-fitted)), sharp+1/(w.trusts[w.groups[c]/int(pattern.Depths)][j]*std)/float64(members)
			}
			units[at] = math.Hypot(1/sharp, least/8) // A cell that all members miss by far counts less.
		}
		usual, count := measure.RMS(units)+math.SmallestNonzeroFloat64, float64(len(cells))
		for at, c := range cells {
			for j, held := range w.tested {
				value, fitted, _ := held.At(c)
				miss := min(max((value-fitted)/math.Hypot(units[at], usual), -hopeless), hopeless)
				all[c], squares[j] = append(all[c], miss), squares[j]+miss*miss
			}
		}
		for _, c := range cells {
			floats.Scale(math.Sqrt(count/(slices.Min(squares)+1)), all[c])
		}
	}
	return all
}

// A miss of hopeless units rules a member out of its group, and one of poor units is all that the other groups hear of it.
const hopeless, poor = 1e4, 40

func (w *weighing) setProducts(misses [][]float64) {
	members := len(w.tested)
	w.products = w.pooled(members*members, func(c int, products []float64) {
		for at := range products {
			products[at] = min(max(misses[c][at/members], -poor), poor) * min(max(misses[c][at%members], -poor), poor)
		}
	})
	runs := make([]float64, len(w.products))
	for _, c := range w.counted {
		runs[w.groups[c]] += w.run(c)
	}
	for _, c := range w.counted {
		for j, miss := range misses[c] {
			g := w.groups[c]
			w.products[g][j*members+j] += max(miss*miss-poor*poor, 0) * w.run(c) / (runs[g] + borrowed)
		}
	}
}

// run returns the part of a run of gaps that a held-out cell is at its depth. The cells of one run miss alike.
func (w *weighing) run(c int) float64 {
	const longest = 5
	return math.Ldexp(1, -min(w.groups[c]%int(pattern.Depths), longest))
}

// borrowed is the number of runs that a group takes from the others.
const borrowed = 10

// size returns that of a miss in standard deviations, over what is expected of a normal one. One miss counts only so far.
func size(value, fitted, std float64) float64 {
	const most = 30
	if value == fitted {
		return 0
	}
	return min(math.Abs(value-fitted)/std*math.Sqrt(math.Pi/2), most)
}

func (w *weighing) group(cell []int32, depth pattern.Depth) int {
	return w.kindOf(cell)*int(pattern.Depths) + int(max(depth, 1))
}

// pooled returns the means of some numbers of the held-out cells, in each group. A group borrows from those of its kind at
// near depths, and from the other kinds.
func (w *weighing) pooled(count int, numbers func(c int, dst []float64)) [][]float64 {
	const depths, fade = int(pattern.Depths), 0.2
	table := func(rows int) (t [][]float64) {
		for range rows {
			t = append(t, make([]float64, count+1))
		}
		return t
	}
	groups := depths * w.count
	sums, near, all, row := table(groups), table(groups), table(depths), append(make([]float64, count), 1)
	for _, c := range w.counted {
		clear(row[:count])
		numbers(c, row[:count])
		floats.AddScaled(sums[w.groups[c]], w.run(c), row)
	}
	for g := range near {
		for depth := range depths {
			floats.AddScaled(near[g], math.Pow(fade, math.Abs(float64(depth-g%depths))), sums[g-g%depths+depth])
		}
		floats.Add(all[g%depths], near[g])
	}
	for depth := 1; depth < depths; depth++ { // Few runs are deep, and only one lies ahead.
		if before := all[depth-1]; before[count] > 0 {
			floats.AddScaled(all[depth], min(1, borrowed/2/before[count]), before)
		}
	}
	for g, row := range near {
		if other := all[g%depths]; other[count] > 0 {
			floats.AddScaled(row, borrowed/other[count], other)
			floats.Scale(1/row[count], row)
		}
		near[g] = row[:count]
	}
	return near
}

// weigh sets the shares that minimise the mean square in each group, among the members that are in. It moves a share
// between two of them at a time. A slight ridge leans towards even ones.
func (w *weighing) weigh(in []bool) {
	const sweeps, ridge, least = 50, 0.02, 0.01
	members := len(in)
	w.shares = nil
	for _, products := range w.products {
		shares, g := make([]float64, members), slices.Clone(products)
		for j := range members {
			g[j*members+j] *= 1 + ridge
		}
		shares[slices.Index(in, true)] = 1
		for move := range sweeps * members * members {
			a, b := move/members%members, move%members
			if curve := g[a*members+a] + g[b*members+b] - 2*g[a*members+b]; in[a] && in[b] && curve > 0 {
				by := min(max((floats.Dot(g[a*members:][:members], shares)-floats.Dot(g[b*members:][:members], shares))/curve, -shares[b]), shares[a])
				shares[a], shares[b] = shares[a]-by, shares[b]+by
			}
		}
		for j, share := range shares {
			if share < least { // Its misses may be too large for any share.
				shares[j] = 0
			}
		}
		w.shares = append(w.shares, floats.ScaleTo(shares, 1/floats.Sum(shares), shares))
	}
	w.factors = slices.Repeat([]float64{1}, len(w.shares))
	for g, mean := range w.pooled(1, func(c int, dst []float64) { dst[0] = size(w.heldMix(c)) }) {
		w.factors[g] = mean[0]
	}
}

// isWorthwhile reports whether the blend saves enough of what the first member misses, in the groups' units or in the data's.
func (w *weighing) isWorthwhile() bool {
	var blended, first, plainBlended, plainFirst float64
	for _, c := range w.counted {
		products, shares := w.products[w.groups[c]], w.shares[w.groups[c]]
		for at, product := range products {
			blended += shares[at/len(shares)] * shares[at%len(shares)] * product
		}
		value, fitted, _ := w.heldMix(c)
		_, alone, _ := w.tested[0].At(c)
		first, plainBlended, plainFirst = first+products[0], math.Hypot(plainBlended, value-fitted), math.Hypot(plainFirst, value-alone)
	}
	return blended < (1-worthwhile)*first || plainBlended < math.Sqrt(1-worthwhile)*plainFirst
}

// keep leaves out the members that no kind has much use for at its gaps, and returns the mean shares there.
func (w *weighing) keep(cells tensor.Cells, depths []pattern.Depth) (means []float64) {
	gaps := make([]float64, len(w.shares))
	w.gaps = gaps
	for at, depth := range depths {
		if gaps[w.group(cells.At(at), depth)] += 1e-9; depth > 0 && w.p.Exists(cells.At(at)) {
			gaps[w.group(cells.At(at), depth)]++
		}
	}
	meansOf := func(first, end int) []float64 {
		means := make([]float64, len(w.tested))
		for g := first; g < end; g++ {
			floats.AddScaled(means, gaps[g]/floats.Sum(gaps[first:end]), w.shares[g])
		}
		return means
	}
	in := make([]bool, len(w.tested))
	for first := 0; first < len(gaps); first += int(pattern.Depths) {
		for j, mean := range meansOf(first, first+int(pattern.Depths)) {
			g := first + int(pattern.Ahead)
			in[j] = in[j] || mean >= worthwhile || gaps[g] >= 1 && w.shares[g][j] >= worthwhile || gaps[g+1] >= 1 && w.shares[g+1][j] >= worthwhile
		}
	}
	w.weigh(in)
	return meansOf(0, len(gaps))
}

// mix returns the blend's value and deviation in a group, from those of the members that have a share.
func (w *weighing) mix(group int, of func(member int) (value, std float64)) (value, std float64) {
	shares := w.shares[group]
	for j, share := range shares {
		if share > 0 {
			own, _ := of(j)
			value += share * own
		}
	}
	// One member's deviation may be far off at some cells, so theirs are averaged in logarithms.
	logs, apart := 0.0, 0.0
	for j, share := range shares {
		if share > 0 {
			own, deviation := of(j)
			logs, apart = logs+share*math.Log(w.trusts[group/int(pattern.Depths)][j]*deviation), apart+share*math.Abs(own-value)
		}
	}
	return value, w.factors[group] * math.Hypot(math.Exp(logs), apart)
}

// heldMix is mix at a held-out cell, after the value that it has.
func (w *weighing) heldMix(c int) (value, fitted, std float64) {
	fitted, std = w.mix(w.groups[c], func(j int) (own, std float64) {
		value, own, std = w.tested[j].At(c)
		return own, std
	})
	return value, fitted, std
}

// blended returns the blend's beliefs at the held-out cells. Each speaks for the gaps of its group, but for no more than a few times its part.
func (w *weighing) blended() verdict.Held {
	const most = 4
	held, gaps := make([]float64, len(w.gaps)), floats.Sum(w.gaps)
	for _, g := range w.groups {
		held[g] += 1 / float64(len(w.groups))
	}
	return w.tested[0][:len(w.groups)].With(func(c int) (fitted, std, weight float64) {
		// A few cells of which the blend was all but sure, as at a dead sensor that wakes, must not speak for all.
		value, fitted, std := w.heldMix(c)
		return fitted, max(std, math.Abs(value-fitted)/poor), min(w.gaps[w.groups[c]]/gaps/held[w.groups[c]], most)
	})
}
