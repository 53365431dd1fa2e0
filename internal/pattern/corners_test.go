package pattern

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestEdgesAreLongModesOfNumbersWhoseCornersAreRare(t *testing.T) {
	names := tensor.Mode{Labels: []string{"a", "b", "c", "d", "e"}}
	for _, c := range []struct {
		shape tensor.Shape
		modes []tensor.Mode
		want  []int
	}{
		{tensor.Shape{40, 3, 1, 50}, nil, []int{0, 3}},
		{tensor.Shape{5, 40, 50}, nil, []int{0, 1, 2}},
		{tensor.Shape{5, 40, 50}, []tensor.Mode{names, {}, {}}, []int{1, 2}},
		{tensor.Shape{9, 9, 9}, nil, []int{0, 1, 2}},
		{tensor.Shape{4, 4, 4, 4, 4}, nil, []int{0, 1, 2, 3, 4}},
		{tensor.Shape{10, 12}, nil, nil},
		{slices.Repeat(tensor.Shape{2}, 20), nil, nil},
	} {
		if got := Edges(c.shape, c.modes); !slices.Equal(got, c.want) {
			t.Errorf("%v: %v, want %v", c.shape, got, c.want)
		}
	}
}

func TestCornersAreLackingIfFewOrLost(t *testing.T) {
	// corners has the first so many, twice: at both indices of a short mode.
	corners := func(edges, count int) *tensor.Entries {
		e := &tensor.Entries{Shape: append(slices.Repeat(tensor.Shape{30}, edges), 2), Cells: tensor.Cells{Order: edges + 1}}
		for number := range int32(2 * count) {
			for k := range edges {
				e.Cells.Index = append(e.Cells.Index, number>>(k+1)&1*29)
			}
			e.Cells.Index, e.Values = append(e.Cells.Index, number&1), append(e.Values, 1)
		}
		return e
	}
	for _, c := range []struct {
		edges, count, blanks int
		want                 bool
	}{{3, 8, 0, false}, {3, 7, 0, true}, {3, 8, 1, false}, {3, 8, 2, true}, {6, 32, 0, false}, {6, 15, 0, true}, {6, 32, 2, true}} {
		e := corners(c.edges, c.count)
		for at := range c.blanks {
			e.Values[at] = math.NaN()
		}
		p := New(e, dense.Indices(c.edges))
		for _, p := range []*Pattern{p, p.WithWitnesses([]int{2, 3})} {
			if p.LacksCorners() != c.want {
				t.Errorf("%+v, with witnesses %v", c, p.Witnesses)
			}
		}
	}
}

func TestWitnessesLeaveTheEntries(t *testing.T) {
	e := &tensor.Entries{Shape: tensor.Shape{30, 2, 30}, Values: []float64{1, 2, 3, 4}}
	e.Cells = tensor.Cells{Order: 3, Index: []int32{0, 0, 7, 0, 1, 29, 5, 0, 5, 29, 0, 29}}
	p := New(e, []int{0, 2})
	inCorner := p.InCorner()
	if got := []bool{inCorner(0), inCorner(1), inCorner(2), inCorner(3)}; !slices.Equal(got, []bool{false, true, false, true}) {
		t.Fatalf("in a corner: %v", got)
	}
	rest := p.WithWitnesses([]int{1, 3})
	if !slices.Equal(rest.Witnesses.Values, []float64{2, 4}) || !slices.Equal(rest.Values, []float64{1, 3}) || !reflect.DeepEqual(rest.Data, rest.Entries) {
		t.Errorf("witnesses %v, beside %v of %v", rest.Witnesses, rest.Entries, rest.Data)
	}
	if rest.Known != 2 || rest.Counts[0][0] != 1 || p.Known != 4 || p.Counts[0][0] != 2 || p.Witnesses != nil {
		t.Errorf("%d are left of %d, with counts %v", rest.Known, p.Known, rest.Counts)
	}
}
