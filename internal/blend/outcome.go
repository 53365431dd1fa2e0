package blend

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/base/legendre"
	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/noise"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// An Outcome is what a method hands back. Its zero value is that of finding nothing.
type Outcome struct {
	// The parts of a [tensor.Model], on the data's indices. CP is nil if there is no model.
	CP     *tensor.CP
	Series []*legendre.Series
	Local  *tensor.Local
	Region *tensor.Model
	verdict.Verdict

	Method string
	// LowRank names the learner of the components, if they come from one.
	LowRank        string
	Learners       []tensor.LearnerTrial
	Variables      []tensor.Variable
	Ridge          float64
	Learnt         bool // the priors were learnt, and Ridge only stands for them
	Ranks          []tensor.RankTrial
	NonNeg, Smooth []int
	// Interpolated lists further modes in which an index needs no entries.
	Interpolated []int
	Outliers     *tensor.Entries // nil if there are none
	Stopped      tensor.Stop
	// Notices are the method's own, beside the verdict's.
	Notices []tensor.Notice

	// pattern is that on whose indices the verdict has its variance, or nil.
	pattern      *pattern.Pattern
	lowRankError float64
	// inner lists the ordered modes in which the indices between the entries are filled.
	inner []int
	// process is the Gaussian process that was fitted, even if it has no share; or nil.
	process *local.Term
	// parts are those of a model that has such along a mode. outputs also has those without a model.
	parts, outputs []*Outcome
	mode           int
}

// Note adds notices.
func (out *Outcome) Note(notices ...tensor.Notice) { out.Notices = append(out.Notices, notices...) }

// unless returns a function that passes the entries which held does not mark.
func unless(held []bool) func(int) bool { return func(c int) bool { return !held[c] } }

func marked(e *tensor.Entries, held []bool) *tensor.Entries {
	return e.Select(func(c int) bool { return held[c] })
}

// among marks the entries of e whose cells are among the given ones.
func among(e *tensor.Entries, cells tensor.Cells) []bool {
	keys, marks := cellkey.Set(cells), make([]bool, e.Len())
	for c := 0; c < len(marks) && len(keys) > 0; c++ {
		marks[c] = keys[cellkey.Of(e.Cells.At(c))]
	}
	return marks
}

// onPattern returns o for a fit on the indices of p.
func onPattern(p *pattern.Pattern, o fit.Options) fit.Options {
	o.Positions, o.Starts = p.Positions, slices.Clone(o.Starts)
	if o.Sigma != nil {
		o.Sigmas = noise.NewSigmas(p.Entries, p.Data.Cells, o.Sigma)
	}
	for i, start := range o.Starts {
		o.Starts[i] = p.Shrink(start)
	}
	return o
}

// outcome returns that for a verdict on the indices of p.
func outcome(p *pattern.Pattern, v verdict.Verdict, o fit.Options) (_ *Outcome, err error) {
	out, post := &Outcome{Verdict: v, NonNeg: o.NonNeg, pattern: p, lowRankError: v.Evidence().Error}, v.Calibrated()
	if post == nil {
		return out, nil
	}
	out.Ridge, out.Ranks, out.Smooth, out.Series = post.Ridge, post.Ranks, post.Smooth, post.Series
	if post.Outliers.Len() > 0 {
		set := among(p.Entries, post.Outliers)
		out.setAside(p.Data.Select(func(c int) bool { return set[c] && !math.IsNaN(p.Values[c]) }), p.Known)
	}
	if post.Table != nil {
		out.Local = &tensor.Local{Table: p.ExpandTable(post.Table)}
	} else if post.Local != nil {
		out.Local = &tensor.Local{Term: new(*post.Local)}
		out.Local.Term.Places = p.Expand(post.Local.Places)
	}
	mode, rows := v.Variables()
	for i := 0; i < len(rows) && mode == len(p.Shape)-1 && p.Shape[mode] == p.Data.Shape[mode]; i++ { // A report's rows are the last mode's.
		row, at := rows[i], p.Origin(mode, i)
		label := cmp.Or(given.At(given.At(p.Data.Modes, mode).Labels, at), strconv.Itoa(at))
		if out.Variables == nil {
			out.Variables = make([]tensor.Variable, len(rows))
		}
		out.Variables[at] = tensor.Variable{Label: label, RMSE: measure.FiniteOrNil(row.RMSE), R2: measure.FiniteOrNil(row.R2)}
	}
	out.CP, err = expand(p, post.CP)
	return out, err
}

// LowRankError returns the error to expect of the components alone, or NaN.
func (out *Outcome) LowRankError() float64 {
	if out.Local == nil || out.CP == nil {
		return out.Evidence().Error
	}
	return out.lowRankError
}

// Predict returns the whole model's values at some cells.
func (out *Outcome) Predict(cells tensor.Cells) ([]float64, error) {
	if out.CP == nil {
		return make([]float64, cells.Len()), nil
	}
	return (&tensor.Model{CP: *out.CP, Local: out.Local}).Predict(cells)
}

// Measure compares the whole model with entries that it has not seen.
func (out *Outcome) Measure(held *tensor.Entries) verdict.Evidence {
	predicted, err := out.Predict(held.Cells)
	if err != nil {
		return verdict.Compare(nil, nil)
	}
	return verdict.Compare(predicted, held.Values)
}

// setAside notes the outliers among so many entries.
func (out *Outcome) setAside(outliers *tensor.Entries, known int) {
	out.Outliers = outliers
	out.Note(notice.New("outliers", "Entries far from all that the model predicts were set aside as outliers: %d of %d, such as %g at %s. "+
		"The error to expect does not count gross ones, unless they look like a part that the model lacks.", outliers.Len(), known, outliers.Values[0], notice.Cell(outliers.Modes, outliers.Cells.At(0))))
}
