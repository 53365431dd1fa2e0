package harness

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"strings"
	"testing"
)

var program = Program{Name: "test", Rows: []Row{
	{"slow", func(r *Run) error { r.AtLeast("speed-up", 1.5, 2); return nil }},
	{"large", func(r *Run) error { r.AtMost("bytes", 101, 100); return nil }},
	{"unknown", func(r *Run) error { r.AtMost("exponent", math.NaN(), 2); return nil }},
	{"broken", func(*Run) error { return errors.New("no luck") }},
	{"absent", func(*Run) error { return fmt.Errorf("%w: no peer", ErrSkipped) }},
	{"good", func(r *Run) error { r.AtLeast("speed-up", 2, 2); r.AtMost("bytes", 99, 100); return nil }},
}}

func TestRowsAreChosenAndJudged(t *testing.T) {
	for _, c := range []struct{ args, line, err string }{
		{"good", "| good | bytes | 99.00 | ≤ 100 | met |", ""},
		{"absent", "| absent | skipped: no peer |", ""},
		{"slow", "| slow | speed-up | 1.50 | ≥ 2 | MISSED |", "missed a target in: slow"},
		{"-tiny slow", "not judged", ""},
		{"-tiny broken", "FAILED", "row broken: no luck"},
		{"", "| good |", "row broken: no luck\nmissed a target in: slow large unknown"},
		{"god", "", `there is no row "god"; choose from: slow large unknown broken absent good`},
	} {
		var table strings.Builder
		got := ""
		if err := program.Run(t.Context(), strings.Fields(c.args), &table); err != nil {
			got = err.Error()
		}
		if got != c.err || !strings.Contains(table.String(), c.line) {
			t.Errorf("%q gave error %q and table\n%s\nwant %q and %q", c.args, got, &table, c.err, c.line)
		}
	}
}

func TestPeakCountsMemoryThatWasFreed(t *testing.T) {
	const size = 64 << 20
	block := make([]byte, size)
	for i := 0; i < size; i += 1024 {
		block[i] = 1
	}
	runtime.KeepAlive(block)
	runtime.GC()
	if peak := PeakBytes(); peak < size || peak > 32*size {
		t.Errorf("the peak is %v bytes after holding %d", peak, size)
	}
}
