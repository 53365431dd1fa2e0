package tensor

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/between"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/base/legendre"
)

// A parameter is one mode of a model, as a point names it.
type parameter struct {
	// model has the rows, and whole the labels.
	model, whole *Model
	mode         int
	// numbers holds the labels, rising, and indices their indices. Both are nil
	// unless the labels are numbers.
	numbers []float64
	indices []int
	// times is set if the mode is smooth, and its labels are rising times.
	times []float64
	// knots holds the numbers or the times without the unseen ones, and rows their indices. Both are nil unless
	// the mode can be interpolated.
	knots []float64
	rows  []int
	// factor runs through the factor's rows, and draws through those of all draws, side by side,
	// and loadings through those of the parts.
	factor, draws, loadings func() *between.Curve
	// input, if set, is the distribution that Sensitivity gives the mode.
	input *Input
}

// newParameter leaves the costly part to the first point that needs it. sizes
// returns what a change of 1 in each column of the factor does to the values.
func newParameter(m, whole *Model, k int, sizes func() []float64) *parameter {
	p := &parameter{model: m, whole: whole, mode: k}
	labels := p.described().Numbers()
	for i := range labels {
		p.indices = append(p.indices, i)
	}
	slices.SortFunc(p.indices, func(i, j int) int { return cmp.Compare(labels[i], labels[j]) })
	for _, i := range p.indices {
		if p.numbers = append(p.numbers, labels[i]); p.smooth() && !p.unseen(i) {
			p.knots, p.rows = append(p.knots, labels[i]), append(p.rows, i)
		}
	}
	if labels == nil && p.smooth() {
		if times := p.described().Times(); slices.IsSorted(times) {
			p.times = times
		}
	}
	for i, t := range p.times {
		if !p.unseen(i) {
			p.knots, p.rows = append(p.knots, t), append(p.rows, i)
		}
	}
	p.factor = sync.OnceValue(func() *between.Curve { return p.curve(m.Factors[k:k+1], sizes()) })
	p.draws = sync.OnceValue(func() *between.Curve {
		moved := p.moved()
		return p.curve(moved, slices.Repeat(sizes(), len(moved)))
	})
	p.loadings = sync.OnceValue(func() *between.Curve {
		var sizes []float64
		for _, part := range m.Local.Parts {
			sizes = append(sizes, floats.Norm(part.sizes()[k], 2))
		}
		return p.curve([]*mat.Dense{m.Local.Loadings}, sizes)
	})
	return p
}

func (p *parameter) series() *legendre.Series { return given.At(p.model.Series, p.mode) }

// position returns where a coordinate lies among the knots.
func (p *parameter) position(x float64) float64 {
	if len(p.times) < 2 {
		return x
	}
	i := min(int(x), len(p.times)-2)
	return p.times[i] + (x-float64(i))*(p.times[i+1]-p.times[i])
}

// neighbours are two indices, and the share of the way from the first to the second.
type neighbours struct {
	below, above int
	share        float64
}

// around returns those of a position among the knots. The share may be in the logarithm.
func (p *parameter) around(x float64, logarithmic bool) neighbours {
	at, _ := slices.BinarySearch(p.knots, x)
	at = min(max(at, 1), len(p.knots)-1)
	below, above := p.knots[at-1], p.knots[at]
	share := (x - below) / (above - below)
	if logarithmic && below > 0 {
		share = math.Log(x/below) / math.Log(above/below)
	}
	return neighbours{p.rows[at-1], p.rows[at], share}
}

// beside returns the neighbours in a table of index i, or for noIndex those of the coordinate x.
func (p *parameter) beside(i int, x float64) neighbours {
	if i != noIndex {
		return neighbours{i, i, 0}
	}
	return p.around(p.position(x), p.described().Interval == Logarithmic)
}

func line(below, above, share float64) float64 { return (1-share)*below + share*above }

// placeAt sets row to the local term's place of x, which lies on the line through those of its neighbours.
func (p *parameter) placeAt(row []float64, x float64) {
	t := p.model.Local.Term
	n := p.around(x, t.Log[p.mode])
	floats.ScaleTo(row, 1-n.share, t.Places[p.mode].RawRowView(n.below))
	floats.AddScaled(row, n.share, t.Places[p.mode].RawRowView(n.above))
	row[0] = min(row[0], 1) // Rounding may cross the end.
}

func (p *parameter) described() Mode { return given.At(p.whole.Modes, p.mode) }

func (p *parameter) String() string {
	if name := p.described().Name; name != "" {
		return fmt.Sprintf("mode %d (%.40q)", p.mode, name)
	}
	return "mode " + strconv.Itoa(p.mode)
}

func (p *parameter) smooth() bool {
	return p.described().Interval != "" || slices.Contains(p.whole.Report.SmoothModes, p.mode)
}

func (p *parameter) side() int { return p.model.Factors[p.mode].RawMatrix().Rows }

func (p *parameter) unseen(i int) bool {
	_, found := slices.BinarySearch(given.At(p.whole.Unseen, p.mode), i)
	return found
}

// seen returns the indices that had entries.
func (p *parameter) seen() (indices []int) {
	for i := range p.side() {
		if !p.unseen(i) {
			indices = append(indices, i)
		}
	}
	return indices
}

// moved returns this mode's matrix of each draw that has one.
func (p *parameter) moved() (moved []*mat.Dense) {
	for _, draw := range p.model.Variance.Draws {
		if draw[p.mode] != nil {
			moved = append(moved, draw[p.mode])
		}
	}
	return moved
}

func (p *parameter) curve(matrices []*mat.Dense, sizes []float64) *between.Curve {
	rows, rank := mat.NewDense(len(p.rows), len(sizes), nil), len(sizes)/len(matrices)
	for j, a := range matrices {
		for at, i := range p.rows {
			copy(rows.RawRowView(at)[j*rank:], a.RawRowView(i))
		}
	}
	return between.New(p.knots, rows, sizes)
}

// noIndex is the index of a number between two labels.
const noIndex = -1

// locate returns the index that x stands for. Beyond the last index that had
// entries, that is one that had none.
func (p *parameter) locate(x float64) (int, error) {
	if p.numbers == nil {
		return p.locateIndex(x)
	}
	at, found := dense.Search(p.numbers, x)
	last := len(p.numbers) - 1
	switch end := p.numbers[min(at, last)]; {
	case found:
	case at == 0 || at > last:
		if !roundsTo(x, end, p.numbers[last]-p.numbers[0]) {
			return 0, fmt.Errorf("%v is out of range for %v, which runs from %v to %v; a model does not extrapolate", x, p, p.numbers[0], p.numbers[last])
		}
	case !p.smooth():
		return 0, fmt.Errorf("%v is not among the labels of %v, and the model does not take that mode for smooth; "+
			"to predict inside its range, fit again and name it in `Smooth`", x, p)
	case len(p.knots) > 0 && p.knots[0] < x && x < p.knots[len(p.knots)-1]:
		return noIndex, nil
	case !p.unseen(p.indices[at]):
		at--
	}
	return p.indices[min(at, last)], nil
}

// locateIndex is locate in a mode whose coordinate is an index, which between two times has a fraction.
func (p *parameter) locateIndex(x float64) (int, error) {
	inRange := 0 <= x && x <= float64(p.side()-1)
	switch i := int(x); {
	case inRange && x == math.Trunc(x):
		return i, nil
	case inRange && p.times == nil && !p.smooth() && p.described().Times() != nil:
		return 0, fmt.Errorf("the time lies between two labels of %v, and the model does not take that mode for smooth; "+
			"to predict there, fit again and name it in `Smooth`", p)
	case !inRange || p.times == nil:
		return 0, fmt.Errorf("%v is out of range for %v, which has no numbers for labels and takes an index from 0 to %d", x, p, p.side()-1)
	case len(p.rows) > 0 && p.rows[0] <= i && i < p.rows[len(p.rows)-1]:
		return noIndex, nil
	case p.unseen(i):
		return i, nil
	default:
		return i + 1, nil
	}
}

// roundsTo reports whether x and the end of a range are one number but for rounding: to single precision or six
// digits, or in a sum that should be 0. That must be a tiny part of the range's width.
func roundsTo(x, end, width float64) bool {
	const single, double, tiny = 0x1p-23, 1e-12, 1e-4
	printed := func(x float64) string { return strconv.FormatFloat(x, 'e', 5, 64) }
	apart := math.Abs(x - end)
	return apart <= tiny*width && (apart <= cmp.Or(single*math.Abs(end), double*width) || printed(x) == printed(end))
}

// line returns, at x, the line through the numbers of its two neighbours. Unlike a
// curve, it keeps their sign.
func (p *parameter) line(byIndex []float64, x float64) float64 {
	n := p.around(x, false)
	return line(byIndex[n.below], byIndex[n.above], n.share)
}
