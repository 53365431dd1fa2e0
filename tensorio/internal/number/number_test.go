package number

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestScanRoundsAsStrconvDoes(t *testing.T) {
	rng, taken := rand.New(rand.NewPCG(3, 4)), 0
	const trials = 30_000
	for range trials {
		v := rng.NormFloat64() * math.Pow(10, float64(rng.IntN(16)-9))
		tie := 1<<52 + rng.Uint64N(1<<52) // Adding a half lands between two floats.
		for _, text := range []string{
			strconv.FormatFloat(v, 'g', 17, 64),
			strconv.FormatFloat(v, 'e', rng.IntN(21), 64),
			strconv.FormatFloat(v, 'f', rng.IntN(30), 64),
			fmt.Sprintf("%d.%s", tie, []string{"5", "499", "501"}[rng.IntN(3)]),
			fmt.Sprintf("%de%d", rng.Uint64()>>rng.IntN(64), rng.IntN(60)-32),
		} {
			got, n := Scan([]byte(text + " 12345678"))
			if want, _ := strconv.ParseFloat(text, 64); n > 0 && (n != len(text) || math.Float64bits(got) != math.Float64bits(want)) {
				t.Fatalf("%s gives %v from %d bytes, want %v", text, got, n, want)
			}
			taken += min(n, 1)
		}
	}
	if taken < 4*trials {
		t.Errorf("the fast path took only %d of %d numbers", taken, 5*trials)
	}
}

func TestParse(t *testing.T) {
	no := math.MaxFloat64
	for text, want := range map[string][2]float64{ // with a point, with a comma
		"1.234": {1.234, 1234}, "1,234": {1234, 1.234}, "0,234": {no, 0.234}, "1,23": {no, 1.23}, "1.234,5": {no, 1234.5},
		"1'234.5": {1234.5, no}, "1\u00a0234": {1234, 1234}, "\u22122": {-2, -2}, "１２": {12, 12}, "1,5E3": {no, 1500},
		"1d2": {100, 100}, "0x10": {no, no}, "1_0": {no, no}, "1 2": {no, no}, "nan": {no, no}, "1e": {no, no}, "-": {no, no},
	} {
		for i, mark := range []Mark{Point, Comma} {
			if got, ok := Parse(text, mark); ok != (want[i] != no) || ok && got != want[i] {
				t.Errorf("%q with %c gives %v, %v", text, mark, got, ok)
			}
		}
	}
}
