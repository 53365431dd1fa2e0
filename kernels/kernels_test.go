package kernels

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"
)

// atLevels runs do at every instruction set that the processor has, portable first.
func atLevels[T interface{ Run(string, func(T)) bool }](t T, do func(T)) {
	defer func(best instructions) { level = best }(level)
	for level = portable; level <= detect(); level++ {
		t.Run("kernels="+Name(), do)
	}
}

// problem holds arguments for all the loops over cells.
type problem struct {
	rank, cells             int
	factors, direction, dst []*mat.Dense
	index                   []int32
	weights, values         []float64
	roots                   []float32
	numbers                 func(n int) []float64 // allocates
}

func plain(n int) []float64 { return make([]float64, n) }

// newProblem draws a problem. With gaps it has padded strides, zeros and nil matrices.
func newProblem(rank, order, side, cells int, gaps bool, numbers func(int) []float64) *problem {
	rng := rand.New(rand.NewPCG(uint64(rank), uint64(order*1000+cells)))
	p := &problem{rank: rank, cells: cells, numbers: numbers, index: make([]int32, cells*order)}
	draw := func(s []float64) []float64 {
		for i := range s {
			s[i] = (0.75 + rng.Float64()/2) * float64(1-2*rng.IntN(2))
			if gaps && rng.IntN(8*order) == 0 {
				s[i] = 0
			}
		}
		return s
	}
	matrix := func(present bool) *mat.Dense {
		stride := rank
		if !present {
			return nil
		} else if gaps {
			stride += rng.IntN(4)
		}
		m := rawMatrix(side, rank, stride, numbers((side-1)*stride+rank))
		fill(m.RawMatrix().Data, math.NaN()) // padding that is read spoils the result
		for i := range side {
			draw(m.RawRowView(i))
		}
		return m
	}
	keep := rng.IntN(order)
	some := func() bool { return !gaps || rng.IntN(4) > 0 }
	for k := range order {
		present := k == keep || some()
		p.factors = append(p.factors, matrix(present))
		p.direction = append(p.direction, matrix(present && some()))
		p.dst = append(p.dst, matrix(present && some()))
		for c := range cells {
			p.index[c*order+k] = math.MinInt32
			if present {
				p.index[c*order+k] = int32(rng.IntN(side))
			}
		}
	}
	p.values = draw(numbers(cells))
	if some() {
		p.weights = draw(numbers(rank))
	}
	if some() {
		for _, v := range draw(plain(cells)) {
			p.roots = append(p.roots, float32(v))
		}
	}
	return p
}

func rawMatrix(rows, columns, stride int, data []float64) *mat.Dense {
	m := new(mat.Dense)
	m.SetRawMatrix(blas64.General{Rows: rows, Cols: columns, Stride: stride, Data: data})
	return m
}

// dirty returns an output that has to be overwritten.
func (p *problem) dirty(n int) []float64 {
	s := p.numbers(n)
	fill(s, math.NaN())
	return s
}

// outputs returns a copy of p.dst, padding included.
func (p *problem) outputs() []*mat.Dense {
	list := make([]*mat.Dense, len(p.dst))
	for k, m := range p.dst {
		if m != nil {
			raw := m.RawMatrix()
			list[k] = rawMatrix(raw.Rows, raw.Cols, raw.Stride, p.numbers(len(raw.Data)))
			copy(list[k].RawMatrix().Data, raw.Data)
		}
	}
	return list
}

func flatten(list []*mat.Dense) (all []float64) {
	for _, m := range list {
		if m != nil {
			all = append(all, m.RawMatrix().Data...)
		}
	}
	return all
}

// term returns the product of column l of cell c's rows, without mode skip.
func (p *problem) term(c, l, skip int) float64 {
	z := 1.0
	for k, f := range p.factors {
		if f != nil && k != skip {
			z *= f.At(p.at(c, k), l)
		}
	}
	return z
}

func (p *problem) at(c, k int) int { return int(p.index[c*len(p.factors)+k]) }

func (p *problem) wantGradient(scale []float64) []float64 {
	dst := p.outputs()
	for k, m := range dst {
		for c := 0; m != nil && c < p.cells; c++ {
			for l := range p.rank {
				m.RawRowView(p.at(c, k))[l] += scale[c] * p.term(c, l, k)
			}
		}
	}
	return flatten(dst)
}

func squared(roots []float32, c int) float64 {
	if roots == nil {
		return 1
	}
	return math.Pow(float64(roots[c]), 2)
}

// wantGram returns the matrix and then the right-hand side.
func (p *problem) wantGram(roots []float32) []float64 {
	want, z := plain((p.rank+1)*p.rank), plain(p.rank+1)
	for c := range p.cells {
		for l := range p.rank {
			z[l] = p.term(c, l, -1)
		}
		z[p.rank] = p.values[c]
		for i, a := range z {
			a *= squared(roots, c)
			for j, b := range z[:p.rank] {
				want[i*p.rank+j] += a * b
			}
		}
	}
	return want
}

func (p *problem) wantCurvature(roots []float32) []float64 {
	change := plain(p.cells)
	for k, m := range p.direction {
		for c := 0; m != nil && c < p.cells; c++ {
			for l := range p.rank {
				change[c] += m.At(p.at(c, k), l) * p.term(c, l, k)
			}
		}
	}
	for c := range change {
		change[c] *= squared(roots, c)
	}
	return p.wantGradient(change)
}

// operations pairs each loop with its formula, written out.
var operations = []struct {
	name string
	run  func(p *problem) ([]float64, error)
	want func(p *problem) []float64
}{
	{"Values", func(p *problem) ([]float64, error) {
		dst := p.dirty(p.cells)
		return dst, Values(dst, p.weights, p.factors, p.index)
	}, func(p *problem) []float64 {
		want := plain(p.cells)
		for c := range want {
			for l := range p.rank {
				if p.weights == nil {
					want[c] += p.term(c, l, -1)
				} else {
					want[c] += p.weights[l] * p.term(c, l, -1)
				}
			}
		}
		return want
	}},
	{"Gram", func(p *problem) ([]float64, error) {
		gram, rhs := p.dirty(p.rank*p.rank), p.dirty(p.rank)
		err := Gram(gram, rhs, p.factors, p.index, p.values)
		return slices.Concat(gram, rhs), err
	}, func(p *problem) []float64 { return p.wantGram(nil) }},
	{"WeightedGram", func(p *problem) ([]float64, error) {
		gram, rhs := p.dirty(p.rank*p.rank), p.dirty(p.rank)
		err := WeightedGram(gram, rhs, p.factors, p.index, p.values, p.roots)
		return slices.Concat(gram, rhs), err
	}, func(p *problem) []float64 { return p.wantGram(p.roots) }},
	{"WeightedSum", func(p *problem) ([]float64, error) {
		dst := p.dirty(p.rank)
		return dst, WeightedSum(dst, p.factors, p.index, p.roots)
	}, func(p *problem) []float64 {
		want := plain(p.rank)
		for c := range p.cells {
			for l := range want {
				want[l] += squared(p.roots, c) * p.term(c, l, -1)
			}
		}
		return want
	}},
	{"Gradient", func(p *problem) ([]float64, error) {
		dst := p.outputs()
		err := Gradient(dst, p.factors, p.index, p.values)
		return flatten(dst), err
	}, func(p *problem) []float64 { return p.wantGradient(p.values) }},
	{"Curvature", func(p *problem) ([]float64, error) {
		dst := p.outputs()
		err := Curvature(dst, p.direction, p.factors, p.index)
		return flatten(dst), err
	}, func(p *problem) []float64 { return p.wantCurvature(nil) }},
	{"WeightedCurvature", func(p *problem) ([]float64, error) {
		dst := p.outputs()
		err := WeightedCurvature(dst, p.direction, p.factors, p.index, p.roots)
		return flatten(dst), err
	}, func(p *problem) []float64 { return p.wantCurvature(p.roots) }},
}

// requireClose allows for rounding relative to the largest number. NaN matches only NaN.
func requireClose(t *testing.T, what string, got, want []float64) {
	t.Helper()
	size := 1.0
	for _, v := range want {
		if math.Abs(v) > size {
			size = math.Abs(v)
		}
	}
	for i, v := range want {
		if math.IsNaN(v) != math.IsNaN(got[i]) || math.Abs(got[i]-v) > 1e-12*size {
			t.Fatalf("%s: number %d is %v, want %v", what, i, got[i], v)
		}
	}
}

// sizes lists ranks, orders and numbers of cells on both sides of every block's edge.
func sizes() [][3]int {
	list := [][3]int{{5, 16, 9}, {9, 17, 6}, {25, 64, 3}, {3, 65, 5}, {72, 3, 97}, {100, 3, 70}}
	if !testing.Short() {
		list = append(list, [3]int{1024, 2, 15}, [3]int{1025, 2, 3}, [3]int{257, 4, 60})
	}
	counts := []int{0, 1, 2, 3, 4, 5, 7, 47, 49, 96, 98, 195}
	for rank := 1; rank <= 67; rank++ {
		list = append(list, [3]int{rank, 1 + rank%5, counts[rank%len(counts)]})
		for range 3 { // with and without gaps, at the orders that have kernels of their own
			list = append(list, [3]int{rank, 3, 3}, [3]int{rank, 4, 3})
		}
		for i := 0; !testing.Short() && i < len(counts); i++ {
			list = append(list, [3]int{rank, 1 + (rank+i)%6, counts[i]})
		}
	}
	return list
}

func TestLoopsMatchTheirFormulas(t *testing.T) {
	for _, op := range operations {
		var (
			problems []*problem
			wants    [][]float64
		)
		for i, s := range sizes() {
			p := newProblem(s[0], s[1], 5, s[2], i%3 > 0, plain)
			problems, wants = append(problems, p), append(wants, op.want(p))
		}
		twins := make([][]float64, len(problems))
		atLevels(t, func(t *testing.T) {
			for i, p := range problems {
				what := fmt.Sprintf("%s at rank %d, order %d, %d cells", op.name, p.rank, len(p.factors), p.cells)
				got, err := op.run(p)
				if err != nil {
					t.Fatalf("%s: %v", what, err)
				}
				requireClose(t, what, got, wants[i])
				if level == portable {
					twins[i] = got
				}
				requireClose(t, what+", against portable", got, twins[i])
			}
		})
	}
}

func TestGramAloneIsTheSameAndSymmetric(t *testing.T) {
	atLevels(t, func(t *testing.T) {
		for rank := 1; rank <= 41; rank++ {
			p := newProblem(rank, 3, 9, 100, true, plain)
			with, alone := p.dirty(rank*rank), p.dirty(rank*rank)
			must(t, Gram(with, plain(rank), p.factors, p.index, p.values))
			must(t, Gram(alone, nil, p.factors, p.index, nil))
			if !mat.Equal(mat.NewDense(rank, rank, with), mat.NewDense(rank, rank, alone).T()) {
				t.Fatalf("rank %d: the matrices differ", rank)
			}
		}
	})
}

func TestUnitRootsGiveTheBitsOfThePlainForms(t *testing.T) {
	atLevels(t, func(t *testing.T) {
		for rank := 1; rank <= 41; rank++ {
			p := newProblem(rank, 3+rank%3, 9, 100, false, plain)
			for _, op := range operations {
				p.roots = nil
				want, err := op.run(p)
				must(t, err)
				p.roots = slices.Repeat([]float32{1}, p.cells)
				if got, _ := op.run(p); !slices.Equal(got, want) {
					t.Fatalf("%s at rank %d: the results differ", op.name, rank)
				}
			}
		}
	})
}

func TestValueDoesNotDependOnItsPlace(t *testing.T) {
	atLevels(t, func(t *testing.T) {
		p := newProblem(45, 3, 9, 103, false, plain)
		all, one := plain(p.cells), plain(1)
		must(t, Values(all, p.weights, p.factors, p.index))
		for c := range all {
			must(t, Values(one, p.weights, p.factors, p.index[3*c:3*c+3]))
			if one[0] != all[c] {
				t.Fatalf("cell %d is %v alone and %v in the list", c, one[0], all[c])
			}
		}
	})
}

func TestNothingIsAllocated(t *testing.T) {
	atLevels(t, func(t *testing.T) {
		for _, order := range []int{3, 12, 64, 70} {
			p := newProblem(40, order, 50, 60, false, plain)
			gram, inverse, rhs, values := plain(40*40), plain(40*40), plain(40), plain(p.cells)
			allocations := testing.AllocsPerRun(2, func() {
				must(t, Values(values, nil, p.factors, p.index))
				must(t, Gradient(p.dst, p.factors, p.index, p.values))
				must(t, Curvature(p.dst, p.direction, p.factors, p.index))
				must(t, Gram(gram, rhs, p.factors, p.index, p.values))
				must(t, WeightedCurvature(p.dst, p.direction, p.factors, p.index, p.roots))
				must(t, WeightedSum(rhs, p.factors, p.index, p.roots))
				must(t, WeightedGram(gram, rhs, p.factors, p.index, p.values, p.roots))
				Factorize(gram, 40)
				Invert(gram, inverse, 40)
				Solve(gram, rhs)
			})
			if allocations != 0 {
				t.Errorf("order %d: %v allocations", order, allocations)
			}
		}
	})
}

func must(t testing.TB, err error) {
	if err != nil {
		t.Helper()
		t.Fatal(err)
	}
}
