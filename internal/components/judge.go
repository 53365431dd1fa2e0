package components

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	// sameCosine is the congruence from which Lorenzo-Seva and ten Berge take two
	// factors for the same.
	sameCosine = 0.95
	// clearCoreConsistency leaves a twentieth of the core's squares off its diagonal.
	clearCoreConsistency = 95
	// opposite is the cosine from which two components mostly cancel.
	opposite = -0.8
)

// sameIn returns the congruence of components that are the same in so many modes.
func sameIn(modes int) float64 { return math.Pow(sameCosine, float64(modes)) }

// The faults of a rank. They are stable codes.
const (
	faultSpare  = "spare"
	faultCancel = "cancel"
	faultHalves = "halves"
	faultCore   = "core"
	faultStarts = "starts"
)

// FaultWords says what each fault means.
var FaultWords = map[string]string{
	faultSpare:  "held-out entries show no gain over fewer components",
	faultCancel: "two components cancel",
	faultHalves: "the halves of the samples disagree",
	faultCore:   "the core consistency is too low",
	faultStarts: "the starts disagree",
}

// evidence is what a rank is judged by, beside its figures.
type evidence struct {
	cp     *tensor.CP // in normal form
	order  int
	lowest float64 // the best held-out error of a lower rank
	rival  bool    // another start fits as well with other components
}

func (t *Trial) judge(ev evidence) {
	t.Faults = []string{}
	note := func(fault string, found bool) {
		if found {
			t.Faults = append(t.Faults, fault)
		}
	}
	leastCore, leastAgreeing := float64(LeastCoreConsistency), 2
	if !t.Halved { // The other checks must then leave no doubt.
		leastCore, leastAgreeing = clearCoreConsistency, t.Starts/2+1
	}
	weakest := ev.cp.Weights[ev.cp.Rank()-1] / ev.cp.Weights[0]
	note(faultSpare, ev.cp.Rank() < t.Rank.Rank || weakest < exactError || ev.lowest < exactError || t.HoldoutError == nil || *t.HoldoutError >= min(ev.lowest, 1))
	note(faultCancel, slices.Min(measure.CosinesWithout(ev.cp, -1).RawMatrix().Data) < opposite)
	note(faultHalves, t.Halved && *t.SplitHalf < sameIn(ev.order-1))
	note(faultCore, t.CoreConsistency == nil || *t.CoreConsistency < leastCore)
	note(faultStarts, t.Agreeing < leastAgreeing || ev.rival)
	t.Real = len(t.Faults) == 0
}

// Suggest returns the place among trials of the highest rank without a fault, or −1,
// and a sentence that says why.
func Suggest(trials []Trial) (int, string) {
	chosen := len(trials) - 1
	for chosen >= 0 && !trials[chosen].Real {
		chosen--
	}
	if chosen < 0 {
		return chosen, fmt.Sprintf("No rank that was tried has components to trust: %s.", trials[0].against())
	}
	t := trials[chosen]
	merits := []string{fmt.Sprintf("%d of %d starts find them", t.Agreeing, t.Starts), fmt.Sprintf("their core consistency is %.1f", *t.CoreConsistency)}
	if t.Halved {
		merits = append(merits, fmt.Sprintf("they repeat in two halves of the samples (%.3f)", *t.SplitHalf))
	}
	sentence := fmt.Sprintf("Rank %d is the highest whose components hold up: %s", t.Rank.Rank, list(merits))
	if chosen+1 < len(trials) {
		sentence += "; " + trials[chosen+1].against()
	}
	return chosen, sentence + "."
}

func (t Trial) against() string {
	var words []string
	for _, fault := range t.Faults {
		words = append(words, FaultWords[fault])
	}
	return fmt.Sprintf("at rank %d %s", t.Rank.Rank, list(words))
}

func list(items []string) string {
	last := len(items) - 1
	if last == 0 {
		return items[0]
	}
	return strings.Join(items[:last], ", ") + " and " + items[last]
}

// Caveats returns the warnings that go with the choice of Suggest.
func Caveats(trials []Trial, chosen int, shape tensor.Shape) (notices []tensor.Notice) {
	if len(slices.DeleteFunc(slices.Clone(shape), func(side int) bool { return side == 1 })) < 3 {
		notices = append(notices, notice.New("components-matrix", "The data is a matrix, whose components can be mixed without changing the fit; "+
			"it takes a third mode, or at times `NonNeg`, to tell them apart."))
	}
	if chosen < 0 {
		return notices
	}
	t := trials[chosen]
	if !t.Halved {
		notices = append(notices, notice.New("samples-few", "The split-half check of rank %d takes %d samples with entries, so nothing shows that the components repeat; "+
			"measure more, or name their mode with `Samples`.", t.Rank.Rank, max(fewestSamples, 2*t.Rank.Rank)))
	}
	if chosen == len(trials)-1 && !(t.HoldoutError != nil && *t.HoldoutError < exactError) {
		notices = append(notices, notice.New("ranks-exhausted", "Rank %d is the highest that was tried, and there may be more components; raise `Ranks`.", t.Rank.Rank))
	}
	return notices
}
