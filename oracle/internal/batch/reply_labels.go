package batch

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// Separator returns what stands between the fields of the lines that the command
// reads: a space or, if any label that it may get has a blank in it, a tab.
func (f Format) Separator() string {
	for k, mode := range f.Modes {
		if (f.Series.None() || k != f.Series.Mode) && slices.ContainsFunc(mode.Labels, func(label string) bool { return strings.ContainsFunc(label, unicode.IsSpace) }) {
			return "\t"
		}
	}
	return " "
}

// phrases are the solves of a batch whose labels may have several words. A command
// may repeat one with spaces for its tabs, so they are known by their words.
type phrases struct {
	given   map[string]string // by the words, with one space between them
	lengths []int             // the numbers of words that occur
}

// newPhrases also returns the words of each line, with one space between them.
func newPhrases(given []string) (lines []string, p *phrases, err error) {
	p = &phrases{given: map[string]string{}}
	for _, line := range given {
		words := strings.Fields(line)
		joined := strings.Join(words, " ")
		if other, met := p.given[joined]; met && other != line {
			return nil, nil, fmt.Errorf("the cells %q and %q have the same words, so their answers could be mixed up; join the words of a label with _", other, line)
		}
		if p.given[joined], lines = line, append(lines, joined); !slices.Contains(p.lengths, len(words)) {
			p.lengths = append(p.lengths, len(words))
		}
	}
	return lines, p, nil
}

// opening returns the solve that would open a named line of these words, and its number of words.
func (r *Reply) opening(words []string) (solve string, length int) {
	first := func(n int) string { return strings.Join(words[:min(n, len(words))], " ") }
	length = r.order
	if r.spaced == nil {
		return first(length), length
	}
	for _, n := range r.spaced.lengths {
		if _, known := r.spaced.given[first(n)]; known && n <= len(words) {
			// "grade 2 0.5" may start with the label "grade" too, so the values decide.
			if length = n; len(words)-n == r.Width() || len(words)-n == 1 && r.noValue(words[n]) {
				break
			}
		}
	}
	return first(length), length
}
