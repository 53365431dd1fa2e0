package list

import (
	"bytes"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
)

func TestEntriesKeepTheirLinesAcrossBlocks(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var content []byte
	var index []int32
	var values []float64
	var lines []int
	for line := 1; len(content) < 3*blockSize; line++ {
		if line%97 == 0 {
			content = append(content, "# a note\n"...)
			continue
		}
		cell, v := []int32{rng.Int32N(50), rng.Int32N(9000)}, rng.NormFloat64()*math.Pow(10, float64(rng.IntN(80)-40))
		content, index, values, lines = AppendEntry(content, cell, v), append(index, cell...), append(values, v), append(lines, line)
	}
	l, err := Read(io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content))), &Options{}, &fault.Notes{})
	if err != nil || !slices.Equal(l.Cells.Index, index) || !slices.Equal(l.Values, values) {
		t.Fatal("the entries differ", err)
	}
	for _, i := range []int{0, 96, len(values) - 1} {
		if l.Line(i) != lines[i] {
			t.Errorf("entry %d is on line %d, not %d", i, lines[i], l.Line(i))
		}
	}
}
