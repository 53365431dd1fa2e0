package blend

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/base/legendre"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// sum returns the outcome for the sum of some parts, each times its column of loadings. rest is the root mean square
// of what they leave out, and capped says that a bound on the rank has caused that.
func (f *Fitter) sum(e *tensor.Entries, parts []*Outcome, loadings *mat.Dense, rest float64, capped bool) (*Outcome, error) {
	mode, side := *f.o.Series, e.Shape[*f.o.Series]
	out := &Outcome{Learnt: true, NonNeg: f.o.NonNeg, mode: mode}
	var verdicts []verdict.Verdict
	var columns []float64
	var models []*tensor.Model
	var outliers tensor.Entries
	noises := slices.Repeat([]float64{rest}, side)
	for j, part := range parts {
		loading := mat.Col(nil, j, loadings)
		if f.o.Outputs {
			out.describeOutput(e, j, part, &outliers)
		}
		if part.CP == nil {
			continue
		}
		m := part.whole()
		if m.Variance == nil {
			m.Variance = learner.EvenNoise(m.Shape(), 1, part.RMSE())
		}
		for i, v := range loading {
			noises[i] = math.Hypot(noises[i], v*part.Tested().Noise())
		}
		out.parts, verdicts, models, columns = append(out.parts, part), append(verdicts, part.Verdict), append(models, m), append(columns, loading...)
		out.Smooth, out.lowRankError = union(out.Smooth, part.Smooth), math.Hypot(out.lowRankError, part.lowRankError/part.Evidence().Error*part.RMSE())
		out.LowRank, out.Learners = cmp.Or(out.LowRank, part.LowRank), append(out.Learners, part.Learners[:len(part.Learners)*(1-min(j, 1))]...)
	}
	if len(models) == 0 {
		return &Outcome{}, nil
	}
	loadings = mat.DenseCopyOf(mat.NewDense(len(models), side, columns).T())
	post := joined(models, loadings, mode)
	post.Variance.Noise[mode], post.Capped = noises, capped
	if !f.o.Outputs && slices.Contains(fit.Ordered(post.CP, f.o), mode) {
		out.Smooth = union(out.Smooth, []int{mode})
	}
	out.Verdict, out.CP, out.Series = verdict.Sum(post, verdicts, float64(side), rest, f.o.Outputs), post.CP, post.Series
	out.lowRankError *= out.Evidence().Error / out.RMSE() / math.Sqrt(float64(side))
	if slices.ContainsFunc(models, func(m *tensor.Model) bool { return m.Local != nil || (m.Series == nil) != (models[0].Series == nil) }) {
		out.Local = &tensor.Local{Parts: models, Mode: mode, Loadings: loadings, Rest: rest}
	}
	if outliers.Len() > 0 {
		out.setAside(&outliers, e.Len())
	}
	if capped && f.o.Rank == 0 {
		out.Note(rankCapped(out.CP.Rank()))
	}
	return out, nil
}

func rankCapped(rank int) tensor.Notice {
	return notice.New("rank-capped", "The fit was still improving at rank %d, the highest allowed; raise `MaxRank` to go further.", rank)
}

// describeOutput adds the row of output j, and its outliers to those given.
func (out *Outcome) describeOutput(e *tensor.Entries, j int, part *Outcome, outliers *tensor.Entries) {
	label := cmp.Or(given.At(given.At(e.Modes, out.mode).Labels, j), strconv.Itoa(j))
	out.outputs = append(out.outputs, part)
	out.Variables = append(out.Variables, tensor.Variable{Label: label, RMSE: measure.FiniteOrNil(part.RMSE()), R2: measure.FiniteOrNil(part.R2())})
	outliers.Shape, outliers.Modes, outliers.Cells.Order = e.Shape, e.Modes, len(e.Shape)
	for c := range part.Outliers.Len() {
		outliers.Cells.Index, outliers.Values = append(outliers.Cells.Index, part.Outliers.Cells.At(c)...), append(outliers.Values, part.Outliers.Values[c])
		outliers.Cells.At(outliers.Len() - 1)[out.mode] = int32(j)
	}
}

// joined returns the components of all models side by side, each with its loading in the given mode. The models err
// independently, so each takes its draws in another order.
func joined(models []*tensor.Model, loadings *mat.Dense, mode int) *learner.Posterior {
	order, draws := len(models[0].Factors), math.MaxInt
	for _, m := range models {
		draws = min(draws, len(m.Variance.Draws))
	}
	post := &learner.Posterior{CP: &tensor.CP{}, Variance: &tensor.Variance{Units: make([][]float64, order), Noise: make([][]float64, order)}}
	post.Variance.Draws, post.Series = make([][]*mat.Dense, draws), make([]*legendre.Series, order)
	for _, m := range models {
		post.CP.Weights = append(post.CP.Weights, m.Weights...)
	}
	join := func(k int, of func(j int, m *tensor.Model) *mat.Dense) *mat.Dense {
		blocks, rows := make([]*mat.Dense, len(models)), 0
		for j, m := range models {
			if blocks[j] = of(j, m); k == mode {
				stretched := &mat.Dense{}
				stretched.Mul(loadings.ColView(j), blocks[j])
				blocks[j] = stretched
			}
			rows = max(rows, blocks[j].RawMatrix().Rows)
		}
		all, first := mat.NewDense(rows, post.CP.Rank(), nil), 0
		for _, block := range blocks {
			height, rank := block.Dims()
			all.Slice(0, height, first, first+rank).(*mat.Dense).Copy(block)
			first += rank
		}
		return all
	}
	for k := range order {
		post.CP.Factors = append(post.CP.Factors, join(k, func(_ int, m *tensor.Model) *mat.Dense { return m.Factors[k] }))
		if !slices.ContainsFunc(models, func(m *tensor.Model) bool { return given.At(m.Series, k) == nil }) {
			post.Series[k] = new(*models[0].Series[k])
			post.Series[k].Factor, post.Series[k].Draws = join(k, func(_ int, m *tensor.Model) *mat.Dense { return m.Series[k].Factor }), nil
		}
		for d := range draws {
			post.Variance.Draws[d] = append(post.Variance.Draws[d], join(k, func(j int, m *tensor.Model) *mat.Dense { return m.Variance.Draws[(d+j)%draws][k] }))
			if s := post.Series[k]; s != nil {
				s.Draws = append(s.Draws, join(k, func(j int, m *tensor.Model) *mat.Dense { return m.Series[k].Draws[(d+j)%draws] }))
			}
		}
	}
	return post
}
