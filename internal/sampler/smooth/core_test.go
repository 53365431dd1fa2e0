package smooth

import "testing"

// stallsAt returns the rank at which a descent gives up on a misfit that falls by a ratio until a floor, or 0 for none.
func stallsAt(ratio, floor float64, pooled bool) int {
	d, misfit := descent{mark: 1, pooled: pooled}, 1.0
	for rank := 1; rank <= 40; rank++ {
		misfit = max(ratio*misfit, floor)
		if d.add(misfit, false); d.stalled() {
			return rank
		}
	}
	return 0
}

func TestADescentEndsSoonAfterTheMisfitStopsFalling(t *testing.T) {
	for _, pooled := range []bool{false, true} {
		if steady, floored := stallsAt(0.1, 0, pooled), stallsAt(0.1, 1e-6, pooled); steady != 0 || floored <= 6 || floored > 12 {
			t.Errorf("pooled %t: it ends at rank %d without a floor, and at %d with one at rank 6", pooled, steady, floored)
		}
	}
}

func TestDescentPoolsSmallGains(t *testing.T) {
	saved := 0
	for ratio := 0.01; ratio < 1; ratio += 0.01 {
		plain, pooled := stallsAt(ratio, 0, false), stallsAt(ratio, 0, true)
		if pooled > 0 && (plain == 0 || pooled < plain) {
			t.Errorf("ratio %.2f: it ends at rank %d, and at %d with pooled gains", ratio, plain, pooled)
		} else if pooled == 0 && plain > 0 {
			saved++
		}
	}
	if saved == 0 {
		t.Error("pooling keeps no descent going")
	}
}
