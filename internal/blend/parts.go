package blend

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/learner/poly"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// Where one solve gives a whole fibre, each number that describes a fibre is a function of the other modes, and
// gets a blend of its own: a part. Those numbers are the outputs themselves, or a series' principal components.

// solves holds the fibres of some entries.
type solves struct {
	// through has a cell for each, on a shape with a side of 1 in their mode.
	through tensor.Entries
	values  *mat.Dense // a row for each, with NaN at its gaps
}

func gather(e *tensor.Entries, mode int) solves {
	side, numbers := e.Shape[mode], map[uint64]int{}
	s := solves{through: tensor.Entries{Shape: slices.Clone(e.Shape), Modes: slices.Clone(e.Modes), Cells: tensor.Cells{Order: len(e.Shape)}}}
	if s.through.Shape[mode] = 1; len(e.Modes) > 0 {
		s.through.Modes[mode] = tensor.Mode{}
	}
	var values []float64
	for c, v := range e.Values {
		key := cellkey.Fibre(e.Cells.At(c), mode)
		if _, met := numbers[key]; !met {
			s.through.Cells.Index = append(s.through.Cells.Index, e.Cells.At(c)...)
			s.through.Cells.At(len(numbers))[mode] = 0
			numbers[key], values = len(numbers), append(values, slices.Repeat([]float64{math.NaN()}, side)...)
		}
		values[numbers[key]*side+int(e.Cells.At(c)[mode])] = v
	}
	s.values = mat.NewDense(len(numbers), side, values)
	return s
}

// scores returns each solve's product with a loading, but for those that have a gap where that is not 0.
func (s solves) scores(loading []float64) *tensor.Entries {
	e := s.through
	e.Values = make([]float64, e.Cells.Len())
	for c := range e.Values {
		for i, v := range s.values.RawRowView(c) {
			if loading[i] != 0 {
				e.Values[c] += loading[i] * v
			}
		}
	}
	return e.Select(func(c int) bool { return !math.IsNaN(e.Values[c]) })
}

// principal returns the principal components of the whole fibres as columns, and the root mean squares of their
// scores. The signs follow those of last, which may be nil. It returns nil if no fibre is whole.
func (s solves) principal(last *mat.Dense) (loadings *mat.Dense, sizes []float64, err error) {
	count, side := s.values.Dims()
	var whole []float64
	for c := range count {
		if row := s.values.RawRowView(c); !floats.HasNaN(row) {
			whole = append(whole, row...)
		}
	}
	if len(whole) == 0 {
		return nil, nil, nil
	}
	if _, sizes, loadings, err = blas.SVD(mat.NewDense(len(whole)/side, side, whole)); err != nil {
		return nil, nil, err
	}
	floats.Scale(math.Sqrt(float64(side)/float64(len(whole))), sizes)
	signs := slices.Repeat([]float64{1}, len(sizes))
	for j := 0; last != nil && j < min(len(sizes), last.RawMatrix().Cols); j++ {
		signs[j] = math.Copysign(1, mat.Dot(last.ColView(j), loadings.ColView(j)))
	}
	return dense.ScaledColumns(loadings, signs), sizes, nil
}

// fitInParts fits outputs one by one. A series is fitted by its principal components if they are smooth
// functions, and as a whole if that leaves much, or if they lack rank: they cannot share a component.
func (f *Fitter) fitInParts(ctx context.Context, e *tensor.Entries, round Round) (out *Outcome, err error) {
	const much = 0.25
	if e.Len() == 0 {
		return &Outcome{}, nil
	}
	s := gather(e, *f.o.Series)
	if f.o.Outputs {
		return f.fitParts(ctx, e, s, dense.Identity(e.Shape[*f.o.Series]), nil, round)
	}
	loadings, sizes, err := s.principal(f.loadings)
	if f.loadings, out = loadings, (&Outcome{}); err == nil && loadings != nil && round.Smooth {
		out, err = f.fitParts(ctx, e, s, loadings, sizes, round)
	}
	if err != nil || out.CP != nil && (round.Draft || out.Meets(much) && !out.Calibrated().Capped) {
		return out, err
	}
	round.Smooth = false
	whole, err := f.fitWhole(ctx, e, round)
	if whole == nil || out.CP != nil && !whole.Meets(out.Evidence().Error) {
		return out, err
	}
	return whole, err
}

// fitParts fits the scores on the columns of loadings. Where their sizes are given, it ends once the next is small
// beside the error so far, and each is fitted no closer than that.
func (f *Fitter) fitParts(ctx context.Context, e *tensor.Entries, s solves, loadings *mat.Dense, sizes []float64, round Round) (*Outcome, error) {
	const small, highestRank, draftParts = 0.2, 12, 3
	mode, count := *f.o.Series, loadings.RawMatrix().Cols
	var parts []*Outcome
	missed, capped, ranksLeft := 0.0, false, cmp.Or(f.o.Rank, f.o.MaxRank, tensor.MaxRank)
	for j := 0; j < count && ranksLeft > 0; j++ {
		o := f.o
		o.Series, o.Starts, o.Rank, o.MaxRank = nil, nil, 0, max(1, ranksLeft/(count-j))
		o.Smooth = slices.DeleteFunc(slices.Clone(o.Smooth), func(k int) bool { return k == mode })
		if sizes != nil {
			if missed = max(missed, 1e-13*sizes[0]); sizes[j] <= small*missed || round.Draft && j >= draftParts {
				break
			}
			o.MaxRank, o.Enough = min(max(1, ranksLeft/draftParts), highestRank), max(small*missed, f.o.Enough*sizes[0])/sizes[j]
		} else if o.MaxRank >= 4*highestRank {
			o.MaxRank = 0
		}
		if j == len(f.parts) {
			f.parts = append(f.parts, New(o))
		}
		f.parts[j].o, round.Starts = o, nil
		part, err := f.parts[j].fitWhole(ctx, s.scores(mat.Col(nil, j, loadings)), round)
		if err != nil {
			return nil, err
		}
		if sizes != nil && j > 0 && !part.Meets(1) {
			break
		}
		capped = capped || o.MaxRank > 0 && o.MaxRank < highestRank && part.CP != nil && part.CP.Rank() >= o.MaxRank && part.Status() != tensor.Exact
		parts, missed, ranksLeft = append(parts, part), math.Hypot(missed, part.RMSE()), ranksLeft-part.CP.Rank()
	}
	rest := 0.0
	if sizes != nil {
		rest = floats.Norm(sizes[len(parts):], 2) / math.Sqrt(float64(e.Shape[mode]))
	}
	return f.sum(e, parts, loadings, rest, capped || ranksLeft <= 0 && len(parts) < count && rest > small*missed)
}

// LooksSmooth reports whether some scattered entries seem to be those of a smooth function. They do
// where every mode is known to be smooth, apart from that of a series and any short ones of names.
func (f *Fitter) LooksSmooth(ctx context.Context, e *tensor.Entries) (bool, error) {
	o := f.o
	if o.Series != nil && e.Len() > 0 {
		s := gather(e, *o.Series)
		loadings, _, err := s.principal(nil)
		if err != nil || loadings == nil {
			return false, err
		}
		e = s.scores(mat.Col(nil, 0, loadings))
	}
	if measure.RMS(e.Values) == 0 {
		return false, nil
	}
	p := pattern.New(e, allModes(e.Shape))
	known := true
	for k, side := range e.Shape {
		known = known && (side == 1 || slices.Contains(o.Smooth, k) || p.Named(k))
	}
	if len(o.Smooth) > 0 && poly.Suits(p, o) && (known || slices.ContainsFunc(o.Smooth, func(k int) bool { return given.At(e.Modes, k).Interval != "" })) {
		return true, nil
	}
	return poly.LooksSmooth(ctx, p, dense.Indices(e.Len()), o)
}
