package deli

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/components"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// ComponentsSettings are the settings of Components. Nil tries ranks 1 to 6, with
// the samples in mode 0.
type ComponentsSettings struct {
	// Ranks lists the ranks to try, in any order; none means 1 to 6.
	Ranks []int
	// Samples is the mode that is split into halves.
	Samples int
	// NonNeg, Seed, Threads and Progress are as in [Fit].
	NonNeg   []int
	Seed     uint64
	Threads  int
	Progress func(Progress)
}

// RankCheck holds the checks of the best least-squares model of one rank. A figure
// that could not be taken is nil.
type RankCheck struct {
	Rank int `json:"rank"`
	// Explained is the model's share of the entries' sum of squares.
	Explained float64 `json:"explained"`
	// HoldoutError is the error on entries that the fit did not see; the same ones at every rank.
	HoldoutError *float64 `json:"holdout_error"`
	// CoreConsistency is 100 if the components need not interact to fit the entries,
	// and falls, without bound, as they do. Each weight is spread evenly over the modes.
	CoreConsistency *float64 `json:"core_consistency"`
	// SplitHalf is the least congruence of paired components, from two halves of the samples.
	SplitHalf *float64 `json:"split_half"`
	// Agreeing counts the Starts that found the components of the best, which is one of them.
	Starts   int `json:"starts"`
	Agreeing int `json:"agreeing"`
	// Real says that there are no Faults. Those are "spare", "cancel", "halves",
	// "core" and "starts", which docs/components.md explains.
	Real   bool     `json:"real"`
	Faults []string `json:"faults"`
}

// Survey is what Components returns.
type Survey struct {
	// Suggested is the highest rank whose components are real, or 0 if there is none.
	Suggested int `json:"suggested"`
	// Reason says why, in a sentence.
	Reason string `json:"reason"`
	// Ranks has the checks of each rank, rising.
	Ranks []RankCheck `json:"ranks"`
	// Model is the least-squares model of the suggested rank, or nil.
	Model *tensor.Model `json:"-"`
	// Notices are the warnings, the model's among them.
	Notices []tensor.Notice `json:"-"`
}

// Components finds how many components of some data are real, and fits them.
// [Complete] takes the rank that predicts best, which is often higher: a component
// may help to predict although it would not repeat in other samples.
func Components(ctx context.Context, e *tensor.Entries, s *ComponentsSettings) (*Survey, error) {
	s = cmp.Or(s, &ComponentsSettings{})
	if err := cmp.Or(given.Check("context", ctx), e.Validate()); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(e.Values, math.IsNaN) {
		e = e.Select(func(c int) bool { return !math.IsNaN(e.Values[c]) })
	}
	ranks := slices.Compact(slices.Sorted(slices.Values(s.Ranks)))
	if len(ranks) == 0 {
		ranks = []int{1, 2, 3, 4, 5, 6}
	}
	plain := Fit{Ridge: new(0.0), NonNeg: s.NonNeg, Seed: s.Seed, Threads: s.Threads, Progress: s.Progress}
	if err := cmp.Or(plain.validate(e.Shape), s.validate(e, ranks)); err != nil {
		return nil, err
	}
	o := plain.options()
	trials, err := components.Survey(ctx, e, components.Options{Ranks: ranks, Samples: s.Samples, NonNeg: o.NonNeg, Seed: o.Seed, Threads: o.Threads, Progress: o.Progress})
	if err != nil {
		return nil, err
	}
	chosen, reason := components.Suggest(trials)
	survey := &Survey{Reason: reason, Notices: components.Caveats(trials, chosen, e.Shape)}
	if chosen >= 0 {
		if err := survey.fit(ctx, e, plain, &trials[chosen]); err != nil {
			return nil, err
		}
	}
	for _, t := range trials {
		survey.Ranks = append(survey.Ranks, RankCheck(t.Rank))
	}
	return survey, nil
}

// fit gives the survey the model of a trial, with its verdict and variances, and the
// trial that very model's figures.
func (s *Survey) fit(ctx context.Context, e *tensor.Entries, plain Fit, t *components.Trial) error {
	plain.Rank, s.Suggested = t.Rank.Rank, t.Rank.Rank
	result, err := Complete(ctx, e, &CompleteSettings{Fit: plain, Init: t.Start})
	if err != nil {
		return err
	}
	if result.Model == nil {
		return errors.New("the last fit lost the components that were checked; try another `Seed`")
	}
	same, err := components.Same(t.Start, &result.Model.CP)
	if err != nil {
		return err
	}
	uneven, err := components.Uneven(result.Model, e)
	if err != nil {
		return err
	}
	s.Model, s.Notices = result.Model, slices.Concat(s.Notices, uneven, result.Report.Notices)
	if !same {
		s.Notices = append(s.Notices, notice.New("components-moved", "The fit to all entries has other components than those that were checked, "+
			"so do not interpret them; try another `Seed`, or lower `Ranks`."))
	}
	return t.Describe(ctx, &s.Model.CP, e, plain.Threads)
}

func (s *ComponentsSettings) validate(e *tensor.Entries, ranks []int) error {
	highest := ranks[len(ranks)-1]
	switch {
	case ranks[0] < 1 || highest > components.MaxRank:
		return notice.Settingf("`Ranks` must lie between 1 and the limit of %d", components.MaxRank)
	case !hasValue(e):
		return errors.New("the data has no value but zeros and gaps, and so no components")
	}
	const copies = 2 // The survey's entries, and those of the fit that it has called.
	return cmp.Or(checkModes("`Samples`", e.Shape, s.Samples), checkMemory(e.Shape, highest, copies*e.Len()))
}
