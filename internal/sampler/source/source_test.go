package source

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

type putFunc = func(int, []float64) error

type oracleFunc func(tensor.Cells, putFunc) error

func (f oracleFunc) Read(_ context.Context, cells tensor.Cells, put putFunc) error {
	return f(cells, put)
}

func value(cell []int32) (v float64) {
	for _, i := range cell {
		v = 1000*v + float64(i)
	}
	return v
}

// ledger answers with value, and fails the test on a cell asked for twice.
func ledger(t *testing.T, asked map[string]bool) tensor.Oracle {
	return oracleFunc(func(cells tensor.Cells, put putFunc) error {
		for c := cells.Len() - 1; c >= 0; c-- {
			name := fmt.Sprint(cells.At(c))
			if asked[name] {
				t.Fatalf("cell %s was asked for twice", name)
			}
			asked[name] = true
			if err := put(c, []float64{value(cells.At(c))}); err != nil {
				return err
			}
		}
		return nil
	})
}

func open(t *testing.T, shape tensor.Shape, o tensor.Oracle, budget int, known *tensor.Entries) *Source {
	t.Helper()
	s, err := New(shape, o, budget, known)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// Cells from a small corner make fibres cross and repeat; the budget makes some
// rounds roll back.
func TestFibresAndCellsAreBoughtOnce(t *testing.T) {
	shape := tensor.Shape{300, 5, 130, 128}
	for seed := range uint64(6) {
		rng, asked := rand.New(rand.NewPCG(seed, 0)), map[string]bool{}
		corner := func(count int) tensor.Cells {
			cells := tensor.Cells{Order: 4}
			for range 4 * count {
				cells.Index = append(cells.Index, rng.Int32N(3))
			}
			return cells
		}
		var known *tensor.Entries
		for range 2 {
			s := open(t, shape, ledger(t, asked), 8000, known)
			for range 12 {
				groups, further := []Fibres{{rng.IntN(4), corner(3)}, {rng.IntN(4), corner(2)}}, corner(5)
				matrices, values, err := s.ReadFibres(t.Context(), groups, further)
				if errors.Is(err, ErrBudget) {
					continue
				} else if err != nil {
					t.Fatal(err)
				}
				for i, g := range groups {
					for c := range g.Through.Len() {
						cell := slices.Clone(g.Through.At(c))
						for cell[g.Mode] = 0; int(cell[g.Mode]) < shape[g.Mode]; cell[g.Mode]++ {
							if got := matrices[i].At(int(cell[g.Mode]), c); got != value(cell) {
								t.Fatalf("cell %v of a fibre is %v", cell, got)
							}
						}
					}
				}
				for c, got := range values {
					if got != value(further.At(c)) {
						t.Fatalf("cell %v is %v", further.At(c), got)
					}
				}
			}
			known = s.All()
			if s.Samples() != len(asked) || known.Len() != len(asked) || len(asked) > 8000 {
				t.Fatalf("%d samples and %d entries, but %d cells were asked for", s.Samples(), known.Len(), len(asked))
			}
		}
	}
}

func TestBrokenOracles(t *testing.T) {
	cells := tensor.Cells{Order: 2, Index: []int32{0, 0, 0, 1, 1, 0}}
	for words, rest := range map[string]func(putFunc) error{
		"none for cell [1 0]":    func(putFunc) error { return nil },
		"two values for cell":    func(put putFunc) error { return put(1, []float64{9}) },
		"was asked for 3 cells":  func(put putFunc) error { return put(2, []float64{9, 9}) },
		"from position -1":       func(put putFunc) error { return put(-1, []float64{9}) },
		"cell [1 0] is infinite": func(put putFunc) error { _ = put(2, []float64{math.Inf(1)}); return nil },
		"no licence":             func(putFunc) error { return errors.New("no licence") },
	} {
		s := open(t, tensor.Shape{2, 2}, oracleFunc(func(_ tensor.Cells, put putFunc) error {
			return errors.Join(put(0, []float64{5, math.NaN()}), rest(put))
		}), 0, nil)
		if _, err := s.Read(t.Context(), cells); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want an error with %q", err, words)
		}
		if kept := s.All().Values; !slices.Equal(kept, []float64{5}) || s.Samples() != 2 {
			t.Errorf("%s: kept %v of %d samples, want [5] of 2", words, kept, s.Samples())
		}
	}
}

func TestKnownCellsAreHiddenButCount(t *testing.T) {
	shape, asked := tensor.Shape{9, 9}, map[string]bool{}
	draw := func(s *Source, seed uint64) tensor.Cells { return s.Fresh(rand.New(rand.NewPCG(seed, 0)), 30) }
	first := open(t, shape, ledger(t, asked), 0, nil)
	cells := draw(first, 1)
	if _, err := first.Read(t.Context(), cells.Slice(0, 20)); err != nil {
		t.Fatal(err)
	}

	s := open(t, shape, ledger(t, asked), 25, first.All())
	s.OnForeign = func(all *tensor.Entries) error { return fmt.Errorf("%d foreign", all.Len()) }
	if !slices.Equal(draw(s, 1).Index, cells.Index) || s.Left() != 25 || s.Entries().Len() != 0 {
		t.Error("known cells show before they are read")
	}
	if _, err := s.Read(t.Context(), cells); !errors.Is(err, ErrBudget) || len(asked) != 20 {
		t.Errorf("a read over the budget gave %v and brought the cells to %d", err, len(asked))
	}
	if got := s.Affordable(cells).Len(); got != 25 {
		t.Errorf("%d cells are affordable, want 25", got)
	}
	if _, err := s.Read(t.Context(), draw(s, 2)); err == nil || err.Error() != "20 foreign" {
		t.Errorf("another seed gave %v, want notice of 20 foreign cells", err)
	}
}

func TestFreshExhaustsTheTensor(t *testing.T) {
	asked, rng := map[string]bool{}, rand.New(rand.NewPCG(3, 0))
	s := open(t, tensor.Shape{4, 1, 25}, ledger(t, asked), 0, nil)
	for _, want := range []int{40, 40, 20, 0} {
		if values, err := s.Read(t.Context(), s.Fresh(rng, 40)); err != nil || len(values) != want {
			t.Fatalf("got %d fresh cells and error %v, want %d", len(values), err, want)
		}
	}
	if len(asked) != 100 || s.Rounds() != 3 {
		t.Errorf("%d cells in %d rounds, want 100 in 3", len(asked), s.Rounds())
	}
}

func TestKnownEntriesAreChecked(t *testing.T) {
	twice := tensor.Cells{Order: 2, Index: []int32{1, 1, 1, 1}}
	for words, known := range map[string]*tensor.Entries{
		"shape": {Shape: tensor.Shape{3, 3}},
		"both":  {Shape: tensor.Shape{2, 2}, Cells: twice, Values: []float64{1, 2}},
	} {
		if _, err := New(tensor.Shape{2, 2}, ledger(t, nil), 0, known); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want an error with %q", err, words)
		}
	}
}
