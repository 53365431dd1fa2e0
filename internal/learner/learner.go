// Package learner says what the blend and the verdict know of a learner: it fits entries, and then
// gives a mean and a variance at any cell. The packages below this one each hold a learner.
package learner

import (
	"context"
	"math"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// A Learner fits one family of models. Its tasks all have the same indices, and it keeps from one
// to the next what saves work without showing it the entries that are held out.
type Learner interface {
	// Fit returns nil if the entries support no model of its family. The error of an interrupt may come with
	// the best so far.
	Fit(ctx context.Context, t Task) (*Posterior, error)
}

// A Task is a set of entries to fit.
type Task struct {
	*pattern.Pattern
	// Held marks the entries to leave out. Nil asks for the last fit, which goes on from those that
	// were tested, and so does not change the model's form.
	Held []bool
	// Warm says that no earlier task has had the held entries, so the learner may go on from its last model.
	Warm bool
	// Typical lists the entries that are like the gaps, where most are not; see [pattern.Pattern.SplitAmong].
	Typical []int
	// Screened says that another learner has looked for outliers, and Outliers are those that it has named.
	Screened bool
	Outliers tensor.Cells
	// Goal is the error at the held entries that makes a model worth having, or 0 for any. A learner
	// that cannot get near it stops early, with the model that it has.
	Goal float64
	// Rival, if set, returns a further such error, which takes long to find. A learner asks once its own work grows dear.
	Rival func() float64
	// Base, if set, is another learner's fit of the same entries. What that leaves is to be learnt.
	Base *Posterior
	// Draft says that the model only has to guide a round of sampling.
	Draft bool
	// Minor says that the model will be only a part of a table.
	Minor bool
}

// Uses reports whether an entry is to be fitted.
func (t Task) Uses(entry int) bool {
	return (t.Held == nil || !t.Held[entry]) && !math.IsNaN(t.Values[entry])
}

// Array returns that of the entries to be fitted, without some outliers.
func (t Task) Array(outliers tensor.Cells) []float64 {
	all := local.Table{Shape: t.Shape, Values: t.Pattern.Array(t.Uses)}
	for c := range outliers.Len() {
		all.Values[all.Offset(outliers.At(c))] = math.NaN()
	}
	return all.Values
}

// Watched returns the held entries, but for the outliers.
func (t Task) Watched() *tensor.Entries {
	outliers := cellkey.Set(t.Outliers)
	return t.Select(func(c int) bool { return t.Held != nil && t.Held[c] && !outliers[cellkey.Of(t.Cells.At(c))] })
}

// Draws returns the number of random errors that a posterior should have. One that is only tested, or minor, needs few.
func (t Task) Draws() int {
	if t.Held != nil || t.Minor {
		return TrialDraws
	}
	return FinalDraws
}

// The numbers of draws. A table keeps only few of its components'.
const (
	FewDraws   = 4
	TrialDraws = 6
	FinalDraws = 16
)
