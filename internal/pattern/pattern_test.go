package pattern

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// ones returns entries at those of count uniform cells that pass keep; nil keeps all.
func ones(shape tensor.Shape, count int, keep func(cell []int32) bool) *tensor.Entries {
	cells := planted.Cells(shape, count, 1)
	e := &tensor.Entries{Shape: shape, Cells: cells, Values: slices.Repeat([]float64{1}, cells.Len())}
	return e.Select(func(c int) bool { return keep == nil || keep(cells.At(c)) })
}

func TestOnlyValuesCount(t *testing.T) {
	e := &tensor.Entries{Shape: tensor.Shape{3, 3}, Cells: tensor.Cells{Order: 2, Index: []int32{0, 0, 0, 2, 1, 1, 2, 2}}, Values: []float64{5, 0, math.NaN(), 7}}
	p := New(e, []int{1})
	if p.Known != 3 || !reflect.DeepEqual(p.Counts, [][]int32{{2, 0, 1}, {1, 0, 2}}) {
		t.Errorf("%d are known, at %v", p.Known, p.Counts)
	}
	if want := [][]int32{{0, 2}, {0, 1, 2}}; !reflect.DeepEqual(p.Seen, want) || !reflect.DeepEqual(InPlace(e, 0).Seen, want) {
		t.Errorf("seen are %v, and in a projection %v", p.Seen, InPlace(e, 0).Seen)
	}
	if got := Unseen(e, []int{1}); !reflect.DeepEqual(got, [][]int{{1}, {}}) {
		t.Errorf("unseen are %v", got)
	}
}

// Mode 0 has sparse identifiers, and mode 1 numbers out of order.
func TestRenumberingKeepsEveryValueAtItsCell(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{50, 4, 3}, Rank: 2})
	e := truth.Entries(ones(truth.Shape(), 600, func(cell []int32) bool { return cell[0]%10 == 3 }).Cells)
	e.Modes = []tensor.Mode{{}, {Labels: []string{"20", "0", "30", "10"}}, {}}
	before := slices.Clone(e.Cells.Index)
	p := New(e, nil)
	if !slices.Equal(p.Shape, tensor.Shape{5, 4, 3}) || !reflect.DeepEqual(p.Positions, [][]float64{{3, 13, 23, 33, 43}, {-30, -20, -10, 0}, nil}) {
		t.Fatalf("shape %v, positions %v", p.Shape, p.Positions)
	}
	if !slices.Equal(e.Cells.Index, before) || e.Shape[0] != 50 {
		t.Error("the caller's entries were changed")
	}
	for at, i := range p.Cells.Index {
		if got := p.Origin(at%3, int(i)); got != int(before[at]) {
			t.Fatalf("index %d of mode %d leads back to %d", before[at], at%3, got)
		}
	}
	small := p.Shrink(&truth.CP)
	onPattern, _ := small.Predict(p.Cells)
	onData, _ := (&tensor.CP{Weights: small.Weights, Factors: p.Expand(small.Factors)}).Predict(e.Cells)
	if !floats.EqualApprox(onPattern, e.Values, 1e-14) || !floats.EqualApprox(onData, e.Values, 1e-14) {
		t.Error("a model changes its values between the pattern and the data")
	}
	if got := p.ExpandNumbers([][]float64{nil, {30, 20, 10, 0}, nil}); !reflect.DeepEqual(got, [][]float64{nil, {20, 0, 30, 10}, nil}) {
		t.Errorf("numbers expand to %v", got)
	}
	p.CanBeHad = func(cell []int32) bool { return cell[0] == 13 && cell[1] == 2 }
	if !p.Exists([]int32{1, 0, 0}) || p.Exists([]int32{1, 2, 0}) {
		t.Error("CanBeHad is not asked about the data's indices")
	}
	if whole := New(e, []int{0}); whole.Shape[0] != 50 {
		t.Errorf("an interpolated mode keeps %d of its 50 indices", whole.Shape[0])
	}
}

func TestLabelsGiveTheSpacing(t *testing.T) {
	for name, c := range map[string]struct {
		labels []string
		want   []float64
	}{
		"uneven":     {[]string{"0", "1", "5"}, []float64{0, 1, 5}},
		"falling":    {[]string{"9", "8", "7"}, []float64{-9, -8, -7}},
		"doses":      {[]string{"1", "10", "1e2"}, []float64{0, math.Ln10, 2 * math.Ln10}},
		"words":      {[]string{"1", "2", "many"}, nil},
		"repeated":   {[]string{"1", "1.0", "2"}, nil},
		"not finite": {[]string{"1", "2", "inf"}, nil},
		"nan":        {[]string{"1", "nan", "2"}, nil},
	} {
		e := ones(tensor.Shape{3, 2}, 6, nil)
		e.Modes = []tensor.Mode{{Labels: c.labels}, {}}
		if got := New(e, nil).Positions[0]; !floats.EqualApprox(got, c.want, 1e-14) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestParts(t *testing.T) {
	shape := tensor.Shape{6, 10, 10}
	inBlocks := func(cell []int32) bool { return cell[1] < 2 == (cell[2] < 5) }
	e := ones(shape, 600, inBlocks)
	e.Cells.Index, e.Values = append(e.Cells.Index, 0, 0, 9), append(e.Values, math.NaN())
	if got, want := New(e, nil).Parts(), (Parts{2, [2]int{1, 2}, 0.5}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	e.Values[e.Len()-1] = 1
	if got := New(e, nil).Parts(); got.Between != 0 {
		t.Errorf("with a link: %+v", got)
	}
	if got := New(ones(shape, 600, func(cell []int32) bool { return cell[1] != 4 }), nil).Parts(); got.Between != 0 {
		t.Errorf("an index without entries is taken for a part: %+v", got)
	}
}

// One cell holds nearly all of the mean, and the drawn cells would miss it if they were uniform.
func TestGapsStandForAll(t *testing.T) {
	for name, side := range map[string]int32{"listed": 12, "drawn": 70} {
		shape := tensor.Shape{int(side), int(side), int(side)}
		size := func(i int32) float64 { return 1 + 1e3*float64(i/(side-1)) }
		at := func(cell []int32) float64 { return size(cell[0]) * size(cell[1]) * size(cell[2]) }
		e := ones(shape, 1200, func(cell []int32) bool { return cell[0] > 0 && at(cell) < 1e9 })
		known := map[[3]int32]bool{}
		for c := range e.Values {
			known[[3]int32(e.Cells.At(c))] = true
		}
		var sum, count float64
		for n := side * side; n < side*side*side; n++ {
			if cell := [3]int32{n / side / side, n / side % side, n % side}; !known[cell] {
				sum, count = sum+at(cell[:]), count+1
			}
		}
		var sizes []*mat.Dense
		for range shape {
			m := mat.NewDense(int(side), 1, nil)
			m.Apply(func(i, _ int, _ float64) float64 { return size(int32(i)) }, m)
			sizes = append(sizes, m)
		}
		gaps, weights := New(e, nil).Gaps(sizes, 1<<14, 1)
		mean := 0.0
		for c, weight := range weights {
			if mean += weight * at(gaps.At(c)); known[[3]int32(gaps.At(c))] || gaps.At(c)[0] == 0 {
				t.Fatalf("%s: %v is no gap at seen indices", name, gaps.At(c))
			}
		}
		if math.Abs(floats.Sum(weights)-1) > 1e-9 || math.Abs(mean/(sum/count)-1) > 0.05 {
			t.Errorf("%s: weights of %g give the mean %g, want %g", name, floats.Sum(weights), mean, sum/count)
		}
	}
}
