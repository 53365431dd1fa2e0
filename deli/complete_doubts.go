package deli

import (
	"context"
	"fmt"
	"math"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// allowForUnsampled raises the error of a fit to ordinary data where its
// held-out entries have missed something: a few entries that the model does not
// fit, or gaps at which it explodes or is left free. A design's held-out cells
// are drawn from the whole tensor, so it needs only the check in finish.
func allowForUnsampled(ctx context.Context, out *verdict.Outcome, e *tensor.Entries, o fit.Options) error {
	// margin keeps chance from replacing a measured error by an estimated one.
	const margin, leastSlack, largeSlack = 1.5, 1e-3, 0.2
	if out.CP == nil || out.Evidence.Status == tensor.Undetermined {
		return nil
	}
	if train := verdict.Error(out.CP, e, o.Threads); train > margin*max(out.Evidence.Error, verdict.ExactError) {
		out.Warnings = append(out.Warnings, "A few entries, which may be outliers, are fitted far worse than the held-out ones; "+
			"the gaps may hold more like them. deli report shows the residuals.")
		out.Raise(train)
	}
	if rejectWild(out, out.CP.Normalized(), e, true) {
		return nil
	}
	slack, err := fit.Slack(ctx, e, out.CP, max(leastSlack, margin*out.Evidence.Error), o)
	if slack > 0 {
		out.Warnings = append(out.Warnings, "The entries do not settle the model: others of its rank fit them as well and differ at some gaps. "+
			"Measure cells chosen at random among the gaps, or lower --rank.")
		// Slack may be a few times too low. Where it is large, and all that is
		// known of the error, there is nothing to rely on.
		alone := slack > 3*out.Evidence.Error
		if out.Raise(slack); alone && slack > largeSlack {
			out.Evidence.Status = tensor.Undetermined
		}
	}
	return err
}

// advise returns the warnings that say why a result is not what was asked for,
// and what to try.
func (s *CompleteSettings) advise(r *tensor.Report, e *tensor.Entries) (warnings []string) {
	if r.Rank > 0 && r.Rank < s.Rank {
		warnings = append(warnings, fmt.Sprintf("The model has rank %d, not the %d of --rank: the entries support no more components.", r.Rank, s.Rank))
	}
	known, negative := 0, 0
	for _, v := range e.Values {
		if !math.IsNaN(v) {
			known++
		}
		if v < 0 {
			negative++
		}
	}
	switch {
	case len(r.NonNeg) == len(e.Shape) && negative > known/10:
		warnings = append(warnings, fmt.Sprintf("%d of the %d values are negative, which no model with --nonneg in every mode can be; "+
			"drop it, or leave one mode free.", negative, known))
	case r.Status != tensor.Undetermined:
	case r.Rank == 0 && s.Ridge != nil && *s.Ridge > 0:
		warnings = append(warnings, fmt.Sprintf("No component outlasted --ridge %g; lower it, or leave it to be chosen.", *s.Ridge))
	case r.TrainError != nil && float64(known) >= e.Shape.Size():
		warnings = append(warnings, fmt.Sprintf("Every cell is known, so there is no gap to fill, and the model's error on the whole tensor is %.2g. "+
			"The status says only that its entries could not be shown to follow from one another.", *r.TrainError))
	}
	return warnings
}
