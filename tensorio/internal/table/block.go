package table

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// ErrNoBlock is the error for text in which no row is mostly numbers.
var ErrNoBlock = errors.New("there is no block of numbers")

// Block is the block of numbers in a text, and the rows around it.
//
// A row is numeric if it has more numbers than words. The block is as wide as
// most of the numbers say, and reaches from the first numeric row of that width
// to the last, so that a damaged row inside it is an error and not its end.
type Block struct {
	// Width is the number of fields in a row, its label included.
	Width int

	dialect
	gaps       number.Gaps
	rows       []tallied
	first, end int  // of the block among the rows
	padded     int  // the fields of a row, with empty ones at the end
	margin     int  // the empty columns at the left, which the rows have lost
	typed      bool // the rows start with numbers or dates, not with names
	weight     int
	layout
}

// tallied is a row with a count of its fields. A first field that is a word is a label.
type tallied struct {
	Row
	numbers, words int
}

func (r tallied) numeric() bool { return r.numbers > r.words }

// typed also holds for the nan that opens a row of a bare matrix.
func (r tallied) typed() bool {
	return Typed(r.Fields[0]) || strings.EqualFold(r.Fields[0], "nan") || r.Fields[0] == "NA"
}

// Block finds the block among the first rows, under the separator that makes it
// largest. Shape is that of the matrix, if it is known.
func (s Source) Block(shape []int, gaps number.Gaps) (*Block, error) {
	var blocks []*Block
	for _, c := range s.cuts() {
		if b := (&Block{dialect: c.dialect, gaps: gaps}); b.find(c.rows, shape) {
			blocks = append(blocks, b)
		}
	}
	if blocks == nil {
		return nil, ErrNoBlock
	}
	// Commas and spaces turn up inside numbers, and may cut each in three. So an
	// earlier separator wins if it finds nearly the same rows.
	const pieces = 3
	best := slices.MaxFunc(blocks, func(a, b *Block) int { return a.weight - b.weight })
	return blocks[slices.IndexFunc(blocks, func(b *Block) bool {
		return b == best || b.Width > 1 && (b.Width > 2 || b.typed || !best.typed) && nearly(b.end-b.first, best.end-best.first) && pieces*pieces*b.weight >= best.weight
	})], nil
}

// find places the block among rows, and reports whether there is one.
func (b *Block) find(rows []Row, shape []int) bool {
	b.tally(rows)
	// A row weighs the square of its numbers, so that a long log of settings
	// does not outweigh a few rows of data.
	byLength, lead := map[int]int{}, 0
	for _, r := range b.rows {
		if r.numeric() {
			byLength[len(r.Fields)] += r.numbers * r.numbers
		}
	}
	b.padded, b.weight = heaviest(byLength)
	b.Width = 0
	fullest := 0
	for _, r := range b.rows {
		if !r.numeric() || len(r.Fields) != b.padded {
			continue
		}
		if b.Width = max(b.Width, last(r.Fields)); r.typed() {
			lead, fullest = lead+r.numbers*r.numbers, max(fullest, r.numbers)
		} else if r.Fields[0] != "" {
			lead -= r.numbers * r.numbers
		}
	}
	b.typed = lead >= 0
	inside := func(r tallied) bool {
		if b.typed && r.typed() && number.NA(r.Fields[0]) && r.words == 0 {
			return r.fits(b.Width)
		}
		if !r.numeric() || !r.fits(b.Width) || r.Fields[0] == "" {
			return false
		}
		return !b.typed || r.typed() && (2*r.numbers > fullest || r.numbers > 1 && r.words == 0 && number.Either(r.Fields[0]))
	}
	if b.first = slices.IndexFunc(b.rows, inside); b.first < 0 {
		return false
	}
	for b.end = len(b.rows); !inside(b.rows[b.end-1]); {
		b.end--
	}
	for b.first > 0 && b.sparse(b.rows[b.first-1]) {
		b.first--
	}
	for b.end < len(b.rows) && b.goesOn() {
		b.end++
	}
	b.arrange(shape)
	return b.first < b.end
}

// tally counts the fields of rows, and cuts off the empty columns at their left.
func (b *Block) tally(rows []Row) {
	b.rows = make([]tallied, len(rows))
	margin := -1
	for i, r := range rows {
		if b.rows[i] = b.count(r); b.rows[i].numbers > 0 {
			if blank := slices.IndexFunc(r.Fields, func(f string) bool { return f != "" }); margin < 0 || blank < margin {
				margin = blank
			}
		}
	}
	b.margin = max(margin, 0)
	for i, r := range rows {
		if margin > 0 && last(r.Fields) > margin {
			b.rows[i] = b.count(Row{r.Line, r.Fields[margin:]})
		}
	}
}

func (b *Block) count(r Row) tallied {
	t, limits := tallied{Row: r}, 0
	for c, field := range r.Fields {
		if Typed(field) || c > 0 && Duration(field) {
			t.numbers++
		} else if c > 0 && number.IsLimit(field) {
			limits++
		} else if c > 0 && !b.gaps.Word(field) {
			t.words++
		}
	}
	if t.words == 0 && r.Line > 1 { // Elsewhere they may label columns, as in "<18, 18-65, >65".
		t.numbers += limits
	}
	return t
}

// sparse reports whether r is a row of the block that has a number for its label, but few others.
func (b *Block) sparse(r tallied) bool {
	return b.typed && r.fits(b.Width) && r.words == 0 && number.Either(r.Fields[0])
}

// goesOn reports whether the row after the block belongs to it, although it has
// few numbers or another kind of label.
func (b *Block) goesOn() bool {
	r, above, spacing := b.rows[b.end], b.rows[b.end-1], 1
	if b.end-b.first > 1 {
		spacing = above.Line - b.rows[b.end-2].Line
	}
	if r.Line-above.Line > spacing {
		return b.sparse(r)
	}
	return b.mayBeData(r) || r.Fields[0] == "" && (r.numeric() || r.words == 0 && r.fits(b.Width))
}

// mayBeData tells a row of data, whole or damaged, from a note next to the block.
func (b *Block) mayBeData(r tallied) bool {
	switch values := r.Fields[1:max(last(r.Fields), 1)]; {
	case r.typed():
		return true
	case r.Fields[0] == "", len(values) == 0:
		return false
	case !b.typed:
		return r.numbers > 1 || r.fits(b.Width) && (r.numbers > 0 || r.words == 0)
	default: // A name among numbers: a blank or a control, unless it is a setting that all columns share.
		setting := b.Width > 2 && len(values) != 2 && distinct(values) == 1 && Typed(values[0]) && strings.Trim(values[0], "0.,") != ""
		return r.fits(b.Width) && r.words == 0 && !setting
	}
}

// whole finds the block again, among all the rows.
func (b *Block) whole(shape []int) error {
	rows, err := b.start.all()
	switch {
	case !b.find(rows, shape):
		return cmp.Or(err, ErrNoBlock)
	case b.end < len(rows): // A stray quote in the log does no harm.
		return nil
	}
	return err
}
