package verdict

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// unsettled names the indices whose entries leave their row in far more doubt than
// there is noise, both there and at the usual held-out cell.
func (j *judge) unsettled() (notices []tensor.Notice) {
	seen, usual := j.p.SeenShape(), 0.0
	for _, b := range j.held {
		usual += j.square(b.noise) / float64(len(j.held))
	}
	for k, doubts := range j.post.Doubts {
		var indices []int
		for i, doubt := range doubts {
			count := float64(j.p.Counts[k][i])
			if j.square(doubt/j.overNoise) > max(usual, j.square(j.post.Scatters[k][i])) && count > 0 && count < math.Round(seen.Size()/float64(seen[k])) {
				indices = append(indices, j.p.Origin(k, i))
			}
		}
		if slices.Sort(indices); len(indices) > 0 {
			notices = append(notices, notice.New("index-unsettled", "The entries at %s do not settle the model there, so its values at those gaps are uncertain; "+
				"measure more cells there.", notice.Indices(j.p.Data.Modes, k, indices)))
		}
	}
	return notices
}

// unconnected returns the parts into which the entries fall, unless the order of a mode joins them.
func (j *judge) unconnected() pattern.Parts {
	parts := j.p.Parts()
	if slices.Contains(j.post.Smooth, parts.Modes[0]) || slices.Contains(j.post.Smooth, parts.Modes[1]) {
		return pattern.Parts{}
	}
	return parts
}

// explain says why the gaps are worse than the held-out cells, if they are.
func (j *judge) explain(at expectation, far bool) []tensor.Notice {
	if parts := j.parts; far && parts.Between > 0 {
		return []tensor.Notice{notice.New("parts-unconnected", "The entries fall into %d unconnected parts along %s and %s, so the gaps between the parts, "+
			"%.2g%% of the cells, cannot be known; measure cells that link them, or complete each part alone.",
			parts.Count, notice.Mode(j.p.Data.Modes, parts.Modes[0]), notice.Mode(j.p.Data.Modes, parts.Modes[1]), 100*parts.Between)}
	}
	if !(at.variance > farRatio*at.held && at.error > ExactError) {
		return nil
	}
	if 2*at.untested > at.variance {
		return []tensor.Notice{notice.New("gaps-unsettled", "The entries do not span the tensor, as when one factor is varied at a time or one column follows from another. "+
			"No held-out entry speaks for most gaps, so the error there is a guess; measure cells chosen at random among them.")}
	}
	if far {
		return []tensor.Notice{notice.New("gaps-unsettled", "The entries do not settle the model: others fit them as well, and differ widely at the gaps. "+
			"Measure cells chosen at random among the gaps.")}
	}
	if !(j.held.Error() < at.error) {
		return nil // No held-out cell is there to compare with, or those are small values.
	}
	return []tensor.Notice{notice.New("gaps-harder", "The gaps are harder to predict than the held-out cells, which show an error of %.2g; "+
		"the error reported, %.2g, allows for that.", j.held.Error(), at.error)}
}

// negatives warns of gaps that are filled with clearly negative values, in data
// that has none.
func (j *judge) negatives(gaps Held, where string) []tensor.Notice {
	const clearly = 0.05 // of the entries' root mean square
	lowest := 0.0
	for _, b := range gaps {
		lowest = min(lowest, b.fitted)
	}
	if j.lowest < 0 || lowest >= -clearly*j.unit {
		return nil
	}
	return []tensor.Notice{notice.New("negative-fill", "No entry%s is negative, but some gaps are filled with values as low as %.3g; "+
		"if that cannot be, give `Bounds` or `NonNeg`.", where, lowest)}
}

// unseenPeak warns where a smooth model rises far above all entries. A function can be steeper
// there than anywhere that it was measured, which neither the variance nor a held-out cell shows.
func (j *judge) unseenPeak(status tensor.Status) []tensor.Notice {
	const far = 2
	if status != tensor.Approximate || len(j.post.Smooth) < len(j.p.Shape) || far*j.largest > math.Abs(j.peak) {
		return nil
	}
	return []tensor.Notice{notice.New("peak-unseen", "The model reaches %.3g at %s, over twice the size of any entry that it fits. If the function grows steeper there, "+
		"the error is far above the one reported; measure that cell and some near it.", j.peak, notice.Cell(j.p.Data.Modes, j.p.OriginOf(j.peakCell)))}
}
