package table

import (
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// layout says which rows and columns around a block's values label them.
type layout struct {
	stub   int   // the columns of labels at the left
	header []Row // the rows of labels on top, one for each mode, with merged cells filled in
	below  int   // the position of the row after them
	paired bool  // every other column is an axis
	starts []int // the rows at which the scans of two columns start
	// titled says that a row of names lies above the block, as in a long table.
	titled bool
}

// arrange finds the layout, and moves the start of the block to suit it.
func (b *Block) arrange(shape []int) {
	b.layout = layout{stub: 1}
	b.titled = slices.ContainsFunc(b.rows[:b.first], func(r tallied) bool { return r.Fields[0] != "" && !r.numeric() && b.tellsApart(r.Row) })
	headless := b.Width == b.padded && b.Width > 2 && b.bestHeader() < 0
	for i := b.first - 1; i >= 0 && headless; i-- {
		if r := b.rows[i]; len(r.Fields) == b.Width-1 && (r.numeric() || i == b.first-1) { // R leaves out the corner.
			b.rows[i] = b.count(r.cornered())
			break
		}
	}
	bare := len(shape) >= 2 && shape[len(shape)-1] == b.Width
	cornered := b.Width == 2 && len(shape) >= 2 && shape[len(shape)-1] == 1 && shape[len(shape)-2] == b.end-b.first-1
	if b.typed && !bare && !cornered && b.findScans() {
		return
	}
	at := b.bestHeader()
	switch {
	case at < 0 && b.findLevels():
	case at < 0 && !b.typed:
		at = b.first
	case at < 0: // A header with a slip in it should be blamed for that.
		at = slices.IndexFunc(b.rows[:b.first], func(r tallied) bool {
			return r.fits(b.Width) && r.filled() > 1 && 2*r.filled() > b.Width && !r.comment()
		})
	}
	if at >= 0 {
		b.header, b.below = []Row{b.rows[at].Row}, at+1
		b.Width = max(b.Width, min(last(b.rows[at].Fields), b.padded))
	}
	if bare && b.typed {
		if b.stub = 0; at >= 0 && b.rows[at].words == 0 {
			b.header, b.below, b.first = nil, 0, at
		}
		for b.first > b.below && b.rows[b.first-1].Fields[0] == "" && b.rows[b.first-1].words == 0 && b.rows[b.first-1].fits(b.Width) {
			b.first--
		}
	}
	for b.first = max(b.first, b.below); b.first < b.end && b.stub > 0 && (!b.rows[b.first].numeric() || b.rows[b.first].Fields[0] == "") && !b.mayBeData(b.rows[b.first]); {
		b.first++
	}
	for b.first > b.below && b.mayBeData(b.rows[b.first-1]) && b.header != nil {
		b.first--
	}
}

func distinct(labels []string) int {
	return len(slices.Compact(slices.Sorted(slices.Values(labels))))
}

// tellsApart reports whether r gives each column of values a label of its own.
func (b *Block) tellsApart(r Row) bool {
	return b.Width > 1 && len(r.Fields) >= b.Width && last(r.Fields) <= b.padded &&
		!slices.Contains(r.Fields[1:b.Width], "") && distinct(r.Fields[1:b.Width]) == b.Width-1
}

// bestHeader returns the row above the block that labels its columns, or −1.
// An empty corner counts most, then being an axis in even steps, then being first.
func (b *Block) bestHeader() int {
	best, most := -1, -1
	for i, r := range b.rows[:b.first] {
		if !b.tellsApart(r.Row) {
			continue
		}
		merit := 0
		if r.Fields[0] == "" {
			merit += 4
		}
		if even(axisValues(r.Fields[1:b.Width])) || b.Width == 2 && r.words > 0 {
			merit += 2
		}
		if !r.comment() {
			merit++
		}
		if merit > most || merit == most && b.Width == 2 && r.words > 0 { // Over one column, a setting looks like a header.
			best, most = i, merit
		}
	}
	return best
}

// findLevels looks for rows that tell the columns apart only together, as pandas
// writes them. A row with the names of the columns of labels may follow.
func (b *Block) findLevels() bool {
	const mostLevels = 8
	for top := 0; top <= b.first; top++ {
		stub := 1 + slices.IndexFunc(b.rows[top].Fields[1:], func(f string) bool { return f != "" })
		for _, stub := range []int{stub, stub + 1} { // In a workbook, a level's name stands right before it.
			if stub < 1 || stub >= b.Width {
				continue
			}
			keys, product := make([]string, b.Width-stub), 1
			var levels []Row
			for i := top; i < min(top+mostLevels, b.end-1) && b.rows[i].fits(b.Width) && (i < b.first || !b.typed); i++ {
				level := slices.Clone(b.rows[i].Fields[:b.Width])
				for c := stub; c < b.Width; c++ {
					if level[c] == "" && c > stub {
						level[c] = level[c-1]
					}
					keys[c-stub] += "\n" + level[c]
				}
				count := distinct(level[stub:])
				if level[stub] == "" || count == 1 || count == len(keys) {
					break
				}
				levels, product = append(levels, Row{b.rows[i].Line, level}), min(product*count, 2*len(keys))
				named := last(b.rows[i+1].Fields) == stub
				if distinct(keys) == len(keys) && (named || stub == 1 && product == len(keys)) {
					b.stub, b.header, b.below = stub, levels, i+1
					return true
				}
			}
		}
	}
	return false
}

// column returns the filled fields of a column of the block.
func (b *Block) column(c int) (fields []string) {
	for _, r := range b.rows[b.first:b.end] {
		if c < len(r.Fields) && r.Fields[c] != "" && (r.numeric() || r.typed()) {
			fields = append(fields, r.Fields[c])
		}
	}
	return fields
}

func monotonic(fields []string) bool { return number.Monotonic(axisValues(fields)) }

func axisValues(fields []string) []float64 {
	points := make([]string, len(fields))
	for i, field := range fields {
		points[i] = strings.Replace(field, ",", ".", 1)
	}
	return number.All(points)
}

// even reports whether an axis has steps of about one size, which a row of data seldom has.
func even(axis []float64) bool {
	const slack = 0.1
	for i := 2; i < len(axis); i++ {
		if math.Abs((axis[i]-axis[i-1])/(axis[1]-axis[0])-1) > slack {
			return false
		}
	}
	return len(axis) >= shortestScan && number.Monotonic(axis)
}

// shortestScan is the fewest points whose steady rise or fall is taken for an axis.
const shortestScan = 3

// findScans looks for an axis that comes again: before each column of values,
// or further down in the first of two columns.
func (b *Block) findScans() bool {
	if b.Width == 2 {
		for b.starts = b.restarts(); b.starts != nil && !b.rows[b.end-1].typed(); {
			b.end--
		}
		return b.starts != nil
	}
	return b.findPairs() || b.findPairsUnderNumbers()
}

// findPairsUnderNumbers tries the block's first row as the names of pairs, if every other field of it is empty.
func (b *Block) findPairsUnderNumbers() bool {
	if top := b.rows[b.first]; 2*top.filled() > b.Width+1 || len(top.Fields) < 2 || top.Fields[1] != "" {
		return false
	}
	if b.first++; !b.findPairs() {
		b.first--
	}
	return b.paired
}

func (b *Block) findPairs() bool {
	axis := b.column(0)
	if b.Width%2 != 0 || len(axis) < shortestScan {
		return false
	}
	same := true
	for c := 0; c < b.Width; c += 2 {
		own := b.column(c)
		if same = same && slices.Equal(own, axis); !monotonic(own) {
			return false
		}
	}
	b.paired = same && b.bestHeader() < 0 || slices.ContainsFunc(b.rows[:b.first], b.alternates)
	return b.paired
}

// alternates reports whether r names every other column as it does the first,
// or with a suffix, and no column between them.
func (b *Block) alternates(r tallied) bool {
	if !r.fits(b.Width) || r.Fields[0] == "" || r.typed() {
		return false
	}
	for c, name := range r.Fields[:b.Width] {
		if strings.HasPrefix(name, r.Fields[0]) != (c%2 == 0) {
			return false
		}
	}
	return true
}

// restarts returns the rows at which the axis in the first column turns back,
// the block's first among them. It returns nil if that column is no such axis.
func (b *Block) restarts() (starts []int) {
	var at []int
	var fields []string
	for i := b.first; i < b.end; i++ {
		if b.rows[i].typed() {
			at, fields = append(at, i), append(fields, b.rows[i].Fields[0])
		}
	}
	axis, from := axisValues(fields), 0
	for i := 1; i <= len(axis); i++ {
		if i < len(axis) && axis[i] != axis[i-1] && (axis[i] > axis[i-1]) == (axis[1] > axis[0]) {
			continue
		}
		aborted := i == len(axis) && from > 0 && axis[from] == axis[0]
		if i-from < shortestScan && !aborted {
			return nil
		}
		starts, from = append(starts, at[from]), i
	}
	if len(starts) == 1 && (b.bestHeader() >= 0 || axis[0] == 0 && !even(axis[:shortestScan])) || len(starts) > 1 && distinct(fields) == len(fields) {
		return nil // One scan under a header, or with 0 for a corner, is a matrix like any other.
	}
	return starts
}

// Plain reports whether the block can only be a matrix, and not a table with a
// row for each entry.
func (b *Block) Plain() bool {
	switch {
	case b.paired, len(b.starts) > 1:
		return true
	case len(b.header) > 1:
		return b.Distinct() && !b.titled
	case b.Width < 3:
		return false
	case b.header == nil: // MATLAB's way: axes around a corner of 0
		top := b.rows[b.first].Fields
		return len(top) >= b.Width && top[0] == "0" && !CountsUp(top[:b.Width]) && even(axisValues(top[1:b.Width])) && even(axisValues(b.column(0)[1:]))
	case len(b.header[0].Fields) < b.Width:
		return false
	case !b.typed && !b.titled && b.end-b.first > 1 && b.Distinct() && even(axisValues(b.header[0].Fields[1:b.Width])):
		return true // named samples under an axis
	}
	header := b.count(Row{Fields: b.header[0].Fields[:b.Width]})
	if header.Fields[0] != "" {
		// In a wide table the names of the modes would come first, and no notes follow them.
		slip := 2*header.numbers > b.Width && (Typed(header.Fields[1]) || b.first > b.below) && b.Distinct() && !header.typed()
		return (header.numbers == b.Width-1 || slip) && b.typed && !b.titled && !slices.ContainsFunc(b.rows[b.first:b.end], func(r tallied) bool { return r.numeric() && !r.typed() && !b.Distinct() })
	}
	second := b.column(1)
	// Under a row of names, a row that lacks its first field is a run with a gap, unless it is an axis.
	axis := even(axisValues(header.Fields[1:])) || header.count(number.Either) == 0
	return (!b.titled || axis && b.Distinct()) && (header.words == 0 || 2*header.words < b.Width-1 && distinct(second) == len(second))
}

// Distinct reports whether the rows of the block have labels of their own.
func (b *Block) Distinct() bool {
	var keys []string
	for _, r := range b.rows[b.first:b.end] {
		if r.numeric() {
			keys = append(keys, strings.Join(r.Fields[:min(b.stub, len(r.Fields))], "\n"))
		}
	}
	return distinct(keys) == len(keys)
}

// Counted reports whether the header only counts the columns and the first of
// them repeats, as when pandas saves a long table without names.
func (b *Block) Counted() bool {
	second := b.column(1)
	return len(b.header) == 1 && b.header[0].Fields[0] == "" && CountsUp(b.header[0].Fields[1:b.Width]) && distinct(second) < len(second)
}
