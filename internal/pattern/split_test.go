package pattern

import (
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

func heldCells(p *Pattern, held []bool) map[[3]int32]bool {
	cells := map[[3]int32]bool{}
	for c, is := range held {
		if is {
			cells[[3]int32(p.Cells.At(c))] = true
		}
	}
	return cells
}

func TestFewEntriesAreEachHeldOutOnce(t *testing.T) {
	e := ones(tensor.Shape{6, 6, 6}, 120, nil)
	e.Values[0] = math.NaN()
	split, times := New(e, nil).Split(1, 0), make([]int, e.Len())
	for fold := range split.Folds {
		for c, is := range split.Held(fold) {
			if is {
				times[c]++
			}
		}
	}
	if times[0] != 0 || slices.Min(times[1:]) != 1 || slices.Max(times) != 1 {
		t.Errorf("in %d folds, the entries are held out %v times", split.Folds, times)
	}
}

func TestASplitGoesByTheCellsAndTheSeed(t *testing.T) {
	e := ones(tensor.Shape{30, 30, 30}, 6000, nil)
	reversed := &tensor.Entries{Shape: e.Shape, Cells: tensor.Cells{Order: 3}, Values: e.Values}
	for c := range slices.Backward(e.Values) {
		reversed.Cells.Index = append(reversed.Cells.Index, e.Cells.At(c)...)
	}
	held := func(e *tensor.Entries, seed uint64) map[[3]int32]bool {
		p := New(e, nil)
		return heldCells(p, p.Split(seed, 0).Held(0))
	}
	first := held(e, 1)
	if len(first) < 400 || len(first) > 600 || New(e, nil).Split(1, 0).Folds != 1 {
		t.Errorf("%d of 6000 are held out, want a twelfth in one fold", len(first))
	}
	if !maps.Equal(first, held(reversed, 1)) || maps.Equal(first, held(e, 2)) {
		t.Error("the split depends on the order of the entries, or not on the seed")
	}
}

func TestOnlyAProjectionHoldsOutTheLastEntryOfAnIndex(t *testing.T) {
	p := New(ones(tensor.Shape{200, 4, 4}, 150, nil), nil)
	emptied := func(split *Split) (count int) {
		for fold := range split.Folds {
			held := split.Held(fold)
			left := Counts(p.Select(func(c int) bool { return !held[c] }))[0]
			for _, i := range p.Seen[0] {
				count += 1 - min(int(left[i]), 1)
			}
		}
		return count
	}
	if plain, projected := emptied(p.Split(1, 0)), emptied(p.SplitCells(1)); plain > 0 || projected == 0 {
		t.Errorf("%d indices lose all entries, and %d in a projection", plain, projected)
	}
}

func TestSplitAmongHoldsOutOnlySpareEntries(t *testing.T) {
	p := New(ones(tensor.Shape{10, 10, 10}, 500, nil), nil)
	held := p.SplitAmong([]int{0, 1, 2, 3, 4}, 1).Held(0)
	if slices.Contains(held[:5], false) || slices.Contains(held[5:], true) {
		t.Errorf("held out are %v", heldCells(p, held))
	}
}

func TestTurnsHoldOutEachSpareEntryOnce(t *testing.T) {
	p, spare := New(ones(tensor.Shape{20, 20, 20}, 1000, nil), nil), make([]int, 180)
	for c := range spare {
		spare[c] = c
	}
	split, times := p.SplitAmong(spare, 1).InTurns(), make([]int, p.Len())
	for fold := range split.Folds {
		held := split.Held(fold)
		if count := len(heldCells(p, held)); count < 40 || count > 80 {
			t.Errorf("fold %d holds out %d of 180", fold, count)
		}
		for c := range held {
			if held[c] {
				times[c]++
			}
		}
	}
	if slices.Min(times[:180]) != 1 || slices.Max(times[:180]) != 1 || slices.Max(times[180:]) != 0 {
		t.Errorf("the entries were held out so many times: %v", times)
	}
}

func TestWhatIsHeldOutIsLikeTheGaps(t *testing.T) {
	shape := tensor.Shape{40, 15, 16, 6}
	for name, c := range map[string]struct {
		count int
		keep  func(cell []int32) bool
		unit  int // the cells that are held out together
	}{
		"cells":        {20000, nil, 1},
		"sparse cells": {2000, nil, 1},
		"fibres":       {math.MaxInt, func(c []int32) bool { return (c[0]*c[0]+c[1]+c[2])%3 > 0 }, 6},
		"slices":       {math.MaxInt, func(c []int32) bool { return (c[0]+c[1])%3 > 0 }, 16 * 6},
	} {
		p := New(ones(shape, c.count, c.keep), nil)
		fibres, planes := map[[3]int32]int{}, map[[2]int32]int{}
		held := 0
		for at, is := range p.Split(1, 0).Held(0) {
			if cell := p.Cells.At(at); is {
				fibres[[3]int32(cell)]++
				planes[[2]int32(cell)]++
				held++
			}
		}
		unit := 1
		if held == 16*6*len(planes) {
			unit = 16 * 6
		} else if held == 6*len(fibres) {
			unit = 6
		}
		if unit != c.unit || held == 0 || unit == 1 && held > 2*len(fibres) {
			t.Errorf("%s: %d cells are held out, in %d fibres and %d slices", name, held, len(fibres), len(planes))
		}
	}
}
