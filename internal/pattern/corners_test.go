package pattern

import (
	"reflect"
	"slices"
	"testing"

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
		{tensor.Shape{10, 12}, nil, nil},
		{slices.Repeat(tensor.Shape{2}, 20), nil, nil},
	} {
		if got := Edges(c.shape, c.modes); !slices.Equal(got, c.want) {
			t.Errorf("%v: %v, want %v", c.shape, got, c.want)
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
