package dense

import (
	"io"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

func TestStoredNumbers(t *testing.T) {
	for _, c := range []struct {
		Type
		stored string
		want   float64
	}{
		{Type{'i', 2, true}, "\xff\xfe", -2},
		{Type{'u', 2, false}, "\xfe\xff", 65534},
		{Type{'f', 2, true}, "\xc1\x00", -2.5},
		{Type{'f', 4, false}, "\x00\x00\xc0\x3f", 1.5},
	} {
		if got := c.Value([]byte(c.stored)); got != c.want {
			t.Errorf("%q as %v is %v, want %v", c.stored, c.Type, got, c.want)
		}
	}
}

func TestEveryInterleaveGivesTheSameCells(t *testing.T) {
	// A cell's value is its indices as digits.
	for stored, axes := range map[string][]int{"\x00\x01\x02\x0a\x0b\x0c": RowMajor(2), "\x00\x0a\x01\x0b\x02\x0c": ColumnMajor(2)} {
		a := &Array{Shape: tensor.Shape{2, 3}, Type: Type{Kind: 'u', Size: 1}, Axes: axes, Bytes: io.NewSectionReader(strings.NewReader(stored), 0, 6)}
		e, err := a.Entries(number.NewGaps([]string{"11"}))
		if err != nil || e.Len() != 5 {
			t.Fatal(e, err)
		}
		looked, err := a.Lookup(e.Cells)
		for i, v := range e.Values {
			if cell := e.Cells.At(i); err != nil || v != float64(10*cell[0]+cell[1]) || looked[i] != v {
				t.Errorf("under axes %v, cell %v is %v or %v (%v)", axes, cell, v, looked, err)
			}
		}
	}
}
