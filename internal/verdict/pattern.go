package verdict

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
)

// Counts returns the number of entries at each index of each mode.
func Counts(e *tensor.Entries) [][]int32 {
	counts := make([][]int32, len(e.Shape))
	for k, side := range e.Shape {
		counts[k] = make([]int32, side)
	}
	for c, v := range e.Values {
		if !math.IsNaN(v) {
			for k, i := range e.Cells.Index[c*len(counts) : (c+1)*len(counts)] {
				counts[k][i]++
			}
		}
	}
	return counts
}

// Unseen returns each mode's indices without entries, and a warning that names them.
func Unseen(e *tensor.Entries, counts [][]int32) (unseen [][]int, warnings []string) {
	unseen = make([][]int, len(counts))
	for k := range counts {
		unseen[k] = []int{}
		for i, count := range counts[k] {
			if count == 0 {
				unseen[k] = append(unseen[k], i)
			}
		}
		if len(unseen[k]) > 0 {
			warnings = append(warnings, fmt.Sprintf("There are no entries at %s, so the cells there stay gaps.", Name(e.Modes, k, unseen[k])))
		}
	}
	return unseen, warnings
}

// Name names the first few of some indices of mode k, by their labels where
// modes has them.
func Name(modes []tensor.Mode, k int, indices []int) string {
	const shown = 10
	var mode tensor.Mode
	if k < len(modes) {
		mode = modes[k]
	}
	var names []string
	for _, i := range indices[:min(len(indices), shown)] {
		if len(mode.Labels) > 0 {
			names = append(names, strconv.Quote(mode.Labels[i]))
		} else {
			names = append(names, strconv.Itoa(i))
		}
	}
	list := strings.Join(names, ", ")
	if len(indices) > shown {
		list += fmt.Sprintf(" and %d more", len(indices)-shown)
	}
	switch {
	case len(mode.Labels) > 0:
	case len(indices) == 1:
		list = "index " + list
	default:
		list = "indices " + list
	}
	return list + " of " + modeName(modes, k)
}

func modeName(modes []tensor.Mode, k int) string {
	if k < len(modes) && modes[k].Name != "" {
		return fmt.Sprintf("mode %d (%s)", k, modes[k].Name)
	}
	return fmt.Sprintf("mode %d", k)
}

// AllowForPattern corrects an outcome for the gaps that no held-out entry of e
// can speak for: those at an index with fewer entries than the rank, and those
// between parts that no entry connects. Their expected error is a floor under
// the one reported.
func (o *Outcome) AllowForPattern(e *tensor.Entries) {
	if o.CP == nil {
		return
	}
	normal := o.CP.Normalized()
	if normal == nil {
		return
	}
	counts := Counts(e)
	thin, warnings := thinRows(e, counts, normal.Weights)
	o.Warnings = append(o.Warnings, warnings...)
	between, warnings := unconnected(e, counts)
	o.Warnings = append(o.Warnings, warnings...)

	floor := math.Sqrt(min(1, thin+between))
	o.Raise(floor)
	if floor >= hopeless {
		o.Evidence.Status = tensor.Undetermined
	}
}

// hopeless is the size from which an estimated error leaves no verdict.
const hopeless = 0.5

// Raise puts a floor under the error, for gaps that the held-out cells cannot
// speak for. The caller's last warning says which.
func (o *Outcome) Raise(floor float64) {
	ev := &o.Evidence
	if !(floor > ev.Error && floor > ExactError) {
		return
	}
	o.Warnings = append(o.Warnings, fmt.Sprintf("The error would be %.2g, but the held-out cells cannot speak for those gaps; "+
		"the error reported, %.2g, allows for them.", ev.Error, floor))
	ev.Error = floor
	if floor >= hopeless {
		ev.Status = tensor.Undetermined
	} else if ev.Status == tensor.Exact {
		ev.Status = tensor.Approximate
	}
}

// SeenShape returns the number of indices with entries in each mode.
func SeenShape(counts [][]int32) tensor.Shape {
	seen := make(tensor.Shape, len(counts))
	for k := range counts {
		for _, count := range counts[k] {
			seen[k] += min(int(count), 1)
		}
	}
	return seen
}

// thinRows returns the share of the tensor's energy that rows with too few
// entries must miss: c entries settle at most the c strongest components.
func thinRows(e *tensor.Entries, counts [][]int32, weights []float64) (share float64, warnings []string) {
	tail := make([]float64, len(weights)+1)
	for l := len(weights) - 1; l >= 0; l-- {
		tail[l] = tail[l+1] + (weights[l]/weights[0])*(weights[l]/weights[0])
	}
	seen := SeenShape(counts)
	for k := range counts {
		var thin []int
		for i, count := range counts[k] {
			if count > 0 && int(count) < len(weights) && float64(count) < math.Round(seen.Size()/float64(seen[k])) {
				thin = append(thin, i)
				share += tail[count] / tail[0] / float64(seen[k])
			}
		}
		if len(thin) > 0 {
			warnings = append(warnings, fmt.Sprintf("There are fewer entries than the rank, %d, at %s, so the values there are uncertain; "+
				"measure more cells there, or lower --rank.", len(weights), Name(e.Modes, k, thin)))
		}
	}
	return share, warnings
}
