package page

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/tensor"
)

const (
	maxOutliers = 12
	// maxSuspects bounds the entries that get the model's whole variance, which costs
	// far more than that of the noise.
	maxSuspects = 5000
	// farOut is in standard deviations. Gaussian noise gets there once in two million entries.
	farOut = 5
)

// outlierTable lists the entries that lie farthest from the model, or is nil if none is far.
func (d *drawing) outlierTable() (*table, error) {
	if d.plainData == nil {
		return nil, nil
	}
	suspects, err := d.suspects()
	count, e, screened := len(suspects), d.plainData, d.plain.Variance != nil && !tabulated(d.plain)
	if err == nil && screened {
		e = &tensor.Entries{Cells: tensor.Cells{Order: len(d.axes)}}
		for _, s := range suspects[:min(count, maxSuspects)] {
			e.Cells.Index, e.Values = append(e.Cells.Index, d.plainData.Cells.At(s.entry)...), append(e.Values, d.plainData.Values[s.entry])
		}
		suspects, err = farEntries(d.plain, e, farOut)
	}
	if len(suspects) == 0 || err != nil {
		return nil, err
	}
	t := &table{Note: fmt.Sprintf("Entries more than %d standard deviations from the model, the farthest first: %s of %s", farOut, Count(len(suspects)), Count(d.plainData.Len()))}
	if count > maxSuspects && screened {
		t.Note += ", at least"
	}
	if t.Note += "."; d.plain.Report.Outliers > 0 {
		t.Note += fmt.Sprintf(" The fit set %s aside.", Count(d.plain.Report.Outliers))
	}
	for _, axis := range d.axes {
		t.Header = append(t.Header, axis.name)
	}
	t.Header = append(t.Header, "value", "model", "standard deviations")
	for _, s := range suspects[:min(len(suspects), maxOutliers)] {
		var cells []string
		for k, i := range e.Cells.At(s.entry) {
			cells = append(cells, d.axes[k].label(int(i)))
		}
		t.Rows = append(t.Rows, tableRow{Cells: append(cells, number(e.Values[s.entry], 4), number(s.predicted, 4), number(s.distance, 2))})
	}
	return t, nil
}

// suspects returns the entries that may be far out, the likeliest first.
func (d *drawing) suspects() ([]suspect, error) {
	screen, e, limit := *d.plain, d.plainData, float64(farOut)
	switch {
	case screen.Variance == nil || tabulated(&screen):
	case screen.Local != nil: // Even its noise is costly, so the entries are only ranked, in even units.
		screen, e, limit = *d.Model, d.Data, 0
		screen.Variance = nil
	default:
		noise := *screen.Variance
		noise.Draws, screen.Variance = nil, &noise
	}
	return farEntries(&screen, e, limit)
}

type suspect struct {
	entry               int
	predicted, distance float64
}

// farEntries returns those more than limit standard deviations from m, the farthest first. Without
// variances, the standard deviation is that of the residuals.
func farEntries(m *tensor.Model, e *tensor.Entries, limit float64) ([]suspect, error) {
	const rounding = 1e-8 // of the largest value
	if e.Len() == 0 {
		return nil, nil
	}
	predicted, err := m.Predict(e.Cells)
	if err != nil {
		return nil, err
	}
	misses, least := make([]float64, e.Len()), rounding*floats.Norm(e.Values, math.Inf(1))
	for c, v := range predicted {
		if drawable(v) {
			misses[c] = math.Abs(e.Values[c] - v)
		}
	}
	std := slices.Repeat([]float64{floats.Norm(misses, 2) / math.Sqrt(float64(e.Len()))}, e.Len())
	if m.HasStd() {
		if std, err = m.Std(e.Cells); err != nil {
			return nil, err
		}
	}
	var far []suspect
	for c, miss := range misses {
		if miss > limit*std[c] && miss > least {
			far = append(far, suspect{c, predicted[c], miss / std[c]})
		}
	}
	slices.SortStableFunc(far, func(a, b suspect) int { return cmp.Compare(b.distance, a.distance) })
	return far, nil
}
