package smooth

import "testing"

func TestDescentPoolsSmallGains(t *testing.T) {
	for _, c := range []struct {
		ratio           float64
		pooled, stalled bool
	}{{0.6, false, false}, {0.8, false, true}, {0.8, true, false}, {0.95, true, true}} {
		d, misfit := descent{mark: 1, pooled: c.pooled}, 1.0
		for rank := 0; rank < 10 && !d.stalled(); rank++ {
			misfit *= c.ratio
			d.add(misfit, false)
		}
		if d.stalled() != c.stalled {
			t.Errorf("%+v: stalled is %v", c, d.stalled())
		}
	}
}
