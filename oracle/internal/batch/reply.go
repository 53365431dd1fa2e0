package batch

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/tensordeli/tensordeli/internal/base/memory"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	maxLine       = 64 << 10 // bytes; ends a command that never prints a newline
	maxValue      = 128      // bytes, for each further value of a series
	replyBytes    = 80       // of memory, for a cell's line and its value
	maxBlankLines = 16       // after the last value; ends one that prints only newlines
)

// cellLines returns each solve as a command reads it: the label of each index
// where its mode has labels, and the index otherwise.
func cellLines(g *Solves, modes []tensor.Mode, separator string) ([]string, error) {
	cells := g.Heads
	if len(modes) != 0 && len(modes) != cells.Order {
		return nil, fmt.Errorf("the grid has %d modes, but the cells have %d indices each", len(modes), cells.Order)
	}
	if err := memory.Check(float64(cells.Len()) * float64(replyBytes+CellBytes*cells.Order)); err != nil {
		return nil, fmt.Errorf("a batch of %d cells: %w; lower `Batch`, or allow the process more memory", cells.Len(), err)
	}
	lines := make([]string, cells.Len())
	words := make([]string, 0, cells.Order)
	for c := range lines {
		words = words[:0]
		for k, i := range cells.At(c) {
			if !g.None() && k == g.Mode {
				continue
			}
			if len(modes) == 0 || len(modes[k].Labels) == 0 {
				words = append(words, strconv.Itoa(int(i)))
				continue
			}
			if i < 0 || int(i) >= len(modes[k].Labels) {
				return nil, fmt.Errorf("cell %v is outside the grid: mode %d has %d values", cells.At(c), k, len(modes[k].Labels))
			}
			word := modes[k].Labels[i]
			if words = append(words, word); strings.TrimSpace(word) == "" || strings.ContainsFunc(word, unicode.IsControl) {
				return nil, fmt.Errorf("label %q of mode %d is blank, or has a tab or a line end, so a command could not read it; rename it", word, k)
			}
		}
		lines[c] = strings.Join(words, separator)
	}
	return lines, nil
}

// Input returns the standard input of the batch.
func (r *Reply) Input() string { return strings.Join(r.given, "\n") + "\n" }

// MostOutput returns the bytes that a named reply may take.
func (r *Reply) MostOutput() int {
	return len(r.Input()) + maxValue*r.Width()*len(r.lines)
}

// A Format says how a command gets cells and answers; see oracle.Command.
type Format struct {
	Modes   []tensor.Mode
	Series  Series
	Missing []string
	Notify  func(tensor.Notice) // may be nil
}

// A Reply is the standard output of one batch, in one of two forms.
//
// A bare value is tied to its cell by its position alone. One skipped line
// would shift all later ones, so bare values count only once the command has
// succeeded and their number is right. A named value follows its cell on the
// line, and counts as soon as the line has ended.
type Reply struct {
	*Solves
	given  []string // the solves, as the command gets them
	lines  []string // those with one space between words, as a reply is matched to them
	order  int      // the labels in each
	spaced *phrases // nil if each label is one word
	format Format
	put    func(at []int, values []float64) error
	failures

	waiting map[string][]int // named form: the positions that each line still stands for
	count   int              // lines so far
	blanks  int
	at      []int // solves and values not yet handed to put
	values  []float64
	unended string // a last line without its newline

	misfits     int // lines with a series of the wrong length
	firstMisfit error
	inStep      bool // the command has succeeded, with a line for each solve
}

// NewReply returns the reply to some cells, which gives put their positions and values.
func NewReply(cells tensor.Cells, f Format, put func(at []int, values []float64) error) (*Reply, error) {
	g, err := f.Series.Group(cells)
	if err != nil {
		return nil, err
	}
	r := &Reply{Solves: g, order: cells.Order, format: f, put: put}
	if !r.None() {
		r.order--
	}
	separator := f.Separator()
	r.given, err = cellLines(g, f.Modes, separator)
	if r.lines = r.given; err == nil && separator != " " {
		r.lines, r.spaced, err = newPhrases(r.given)
	}
	return r, err
}

// Read takes in output to its end, or to the first fault.
func (r *Reply) Read(output io.Reader) error {
	longest := maxLine + maxValue*(r.Width()-1)
	if err := memory.Check(float64(longest)); err != nil {
		return err
	}
	in := bufio.NewReaderSize(output, longest)
	for {
		line, err := in.ReadSlice('\n')
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
			err = fmt.Errorf("printed a line of more than %d bytes, starting %.40q; print one line for each %s", longest, line, r.unit())
		case err != nil:
			r.unended = string(line)
			if errors.Is(err, io.EOF) {
				return r.flushNamed()
			}
		default:
			err = r.take(string(line))
		}
		// Lines that came together share one put, and so one sync of a journal.
		if ahead, _ := in.Peek(in.Buffered()); err != nil || !hasNewline(ahead) {
			if err = errors.Join(err, r.flushNamed()); err != nil {
				return err
			}
		}
	}
}

func hasNewline(text []byte) bool { return bytes.IndexByte(text, '\n') >= 0 }

// Finish hands over what is left, after the command has succeeded.
func (r *Reply) Finish() error {
	if strings.TrimSpace(r.unended) != "" {
		if err := r.take(r.unended); err != nil {
			return err
		}
	}
	if err := r.flushNamed(); err != nil {
		return err
	}
	if r.count < len(r.lines) {
		return fmt.Errorf("printed %d %s for %d %ss; print one for each, and nan for a %[4]s that cannot be had", r.count, r.answers(), len(r.lines), r.unit())
	}
	if r.doubt != nil {
		return r.doubt
	}
	r.inStep = true
	return cmp.Or(r.flush(), r.firstMisfit)
}

// answers names what the command prints for its lines.
func (r *Reply) answers() string {
	if r.None() {
		return "values"
	}
	return "lines"
}

func (r *Reply) take(line string) error {
	words := strings.Fields(line)
	if r.count == len(r.lines) {
		if r.blanks++; len(words) == 0 && r.blanks <= maxBlankLines {
			return nil
		}
		return fmt.Errorf("printed more lines than the %d asked for, next %.80q; send other text to standard error", r.count, strings.TrimSpace(line))
	}
	if !r.None() {
		return r.takeSeries(words)
	}
	cell, n := r.opening(words)
	if r.count == 0 && len(words) == n+1 {
		r.expectNames(cell)
	}
	at, text := r.count, strings.TrimSpace(line)
	if r.waiting != nil {
		if len(words) != n+1 || len(r.waiting[cell]) == 0 {
			return fmt.Errorf("printed %.80q on line %d, which is not an unanswered cell followed by its value", text, r.count+1)
		}
		at, text = r.waiting[cell][0], words[n]
		r.waiting[cell] = r.waiting[cell][1:]
	}
	value, err := r.value(text, at)
	if err != nil {
		return err
	}
	r.at, r.values = append(r.at, at), append(r.values, value)
	r.count++
	return nil
}

// expectNames selects the named form if the first line starts with one of the cells.
func (r *Reply) expectNames(first string) {
	if !slices.Contains(r.lines, first) {
		return
	}
	r.waiting = make(map[string][]int, len(r.lines))
	for i, line := range r.lines {
		r.waiting[line] = append(r.waiting[line], i)
	}
}

func (r *Reply) flushNamed() error {
	if r.waiting != nil && r.doubt == nil {
		return r.flush()
	}
	return nil
}

func (r *Reply) flush() error {
	r.warn()
	at, values := r.at, r.values
	r.at, r.values = nil, nil
	return r.put(r.ToCells(at, values))
}

// Fault completes the account of a failed batch, which reads on from "the
// oracle", with the cell concerned and the command's standard error.
func (r *Reply) Fault(cause error, stderr string) error {
	detail := fmt.Sprintf("\n  batch: %d %ss, from (%s) to (%s)", len(r.lines), r.unit(), r.lines[0], r.lines[len(r.lines)-1])
	if cell, ok := r.firstUnanswered(); ok {
		detail += fmt.Sprintf("; the first without a value is (%s)", cell)
	}
	if r.firstMisfit != nil && !errors.Is(cause, r.firstMisfit) {
		detail += fmt.Sprintf("\n  before that, it %v", r.firstMisfit)
	}
	if len(r.words) > 0 && !errors.Is(cause, r.doubt) {
		detail += fmt.Sprintf("\n  before that, it printed %.80q, which is no number", r.words[0])
	}
	if r.inStep && r.misfits > 0 {
		detail += fmt.Sprintf("\n  %d of its lines have a wrong length, and the other %d were kept", r.misfits, r.count-r.misfits)
	} else if r.waiting == nil && len(r.at) > 0 {
		detail += fmt.Sprintf("\n  its %d %s may be out of step with the %ss and were not kept; to keep each as it comes, print its %[3]s before it on the line",
			len(r.at), r.answers(), r.unit())
	}
	if stderr = strings.TrimSpace(strings.ToValidUTF8(stderr, "")); stderr != "" {
		detail += "\n  standard error:\n    " + strings.ReplaceAll(stderr, "\n", "\n    ")
	}
	return fmt.Errorf("the oracle %w%s", cause, detail)
}

func (r *Reply) firstUnanswered() (cell string, ok bool) {
	for i, line := range r.lines {
		if r.waiting == nil && i == r.count || len(r.waiting[line]) > 0 {
			return line, true
		}
	}
	return "", false
}
