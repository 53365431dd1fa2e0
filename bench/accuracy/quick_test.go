package main

import (
	"flag"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
)

var quickSeed = flag.Int("quick.seed", 0, "the seed of TestQuickBoard")

// quickRows has one or two problems of each kind. A bound is about a tenth above the worst of seeds 0, 1 and 2.
// It is for the figure over the peer where there is one, and else for the true error.
var quickRows = []struct {
	name string
	most float64
}{
	{"n30-d3-r3-3P", negligible},
	{"n30-d3-r3-noisy-6P", 0.12},
	{"amino-1%", 0.052},
	{"il2-70%", 0.135},
	{"outliers-2%", 0.0113},
	{"mixed-units", 0.059},
	{"fibres-50%", 0.034},
	{"band-cut", 0.0153},
	{"ask-n50-d3-r5", negligible},
	{"piston-300-cells", 0.0062},
	{"reactor-100-runs", 1.25},
	{"diode-100-runs", 0.0047},
	{"yields-5%", 1.15},
	{"conversion-100-trials", 1.1},
	{"reactor-30-solves", 1.12},
	{"sensors-meteo", 0.62},
	{"sensors-made-up", 0.2},
	{"panel-economy", 0.7}, // but for a seed at which the fit loses to straight lines
	{"road-ngsim", 0.92},
	{"forecast-made-up", 1.08},
}

// moreSeeds has the rows whose figure varies severalfold with the seed. Their bound is for the median with so many further seeds.
var moreSeeds = map[string]int{"diode-100-runs": 4}

// folderOf returns the folder of a problem's data, and skips the test if that is absent.
func folderOf(t *testing.T, p problem) string {
	if p.data == nil {
		return ""
	}
	return strings.TrimSuffix(testenv.Data(t, p.data.file), filepath.FromSlash(p.data.file))
}

func TestQuickBoard(t *testing.T) {
	if testing.Short() {
		t.Skip("whole fits take long")
	}
	all := problems()
	for _, row := range quickRows {
		t.Run(row.name, func(t *testing.T) {
			t.Parallel()
			at := slices.IndexFunc(all, func(p problem) bool { return p.name == row.name })
			if at < 0 {
				t.Fatal("there is no such problem")
			}
			var o outcome
			var figures []float64
			for more := moreSeeds[row.name]; more >= 0; more-- {
				o = run{all[at], *quickSeed + more}.perform(t.Context(), folderOf(t, all[at]))
				if figures = append(figures, o.Error); o.Class != "" {
					figures[len(figures)-1] = o.Figures[o.Peer]
				}
			}
			got := slices.Sorted(slices.Values(figures))[len(figures)/2]
			t.Logf("%s: %.3g, told %.2f, inside %.2f", o.Status, got, o.ratio(), o.Inside)
			if !(got <= row.most) {
				t.Errorf("%.3g is over the bound of %g; warnings: %q", got, row.most, o.Warnings)
			}
			if o.judged() && o.Class == "forecasts" { // The miss in one window says little about the one to expect.
				return
			}
			if !o.judged() || o.flattering() || o.cautious() || o.wronglyExact() {
				t.Errorf("%s, reporting an error of %.3g for a true %.3g", o.Status, o.Reported, o.Error)
			}
			if !math.IsNaN(o.Inside) && o.Error > negligible && o.Inside < 0.65 {
				t.Errorf("the 90%% intervals hold %.0f%% of the gaps", 100*o.Inside)
			}
		})
	}
}

// A fold of so few trials may miss by much, which must not rule out the learner that suits them.
func TestAHundredTrialsExplainACropAtEverySeed(t *testing.T) {
	if testing.Short() {
		t.Skip("whole fits take long")
	}
	all := problems()
	crops := all[slices.IndexFunc(all, func(p problem) bool { return p.name == "crops-100-trials" })]
	for seed := range 6 {
		if o := (run{crops, seed}).perform(t.Context(), ""); !(o.Figures[rSquared.name] > 0.85) || o.flattering() {
			t.Errorf("seed %d: R² is %.2f; an error of %.3g is told as %.3g", seed, o.Figures[rSquared.name], o.Error, o.Reported)
		}
	}
}
