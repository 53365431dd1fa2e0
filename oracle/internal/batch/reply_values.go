package batch

import (
	"fmt"
	"slices"

	"github.com/tensordeli/tensordeli/internal/answer"
)

// mostWarnings is how many different words of one batch get a warning.
const mostWarnings = 3

// failures are the answers of a reply that stand for failed runs.
type failures struct {
	words   []string
	warned  int   // of the words
	numbers bool  // some answer was a number
	doubt   error // set while there is a word but no number, since the command may be broken
}

// value reads the answer for a solve, which is NaN if that has failed.
func (r *Reply) value(text string, solve int) (float64, error) {
	value, kind := answer.Read(text, r.format.Missing)
	switch kind {
	case answer.Number:
		r.numbers, r.doubt = true, nil
	case answer.Garbled:
		return 0, r.noNumber(text, solve, "print only values, with a point for decimals, and send other text to standard error")
	case answer.Word, answer.Overflow:
		if kind == answer.Word && !r.numbers && r.doubt == nil {
			r.doubt = r.noNumber(text, solve, "nor is any other answer of the batch; send such text to standard error or, if it marks a failed run, name it in `Missing`")
		}
		if len(r.words) < mostWarnings && !slices.Contains(r.words, text) {
			r.words = append(r.words, text)
		}
	case answer.Gap:
	}
	return value, nil
}

func (r *Reply) noNumber(text string, solve int, remedy string) error {
	return fmt.Errorf("printed %.80q for %s (%s), which is no number; %s", text, r.unit(), r.lines[solve], remedy)
}

// noValue reports whether a word on its own may stand for a whole series that cannot be had.
func (r *Reply) noValue(word string) bool {
	_, kind := answer.Read(word, r.format.Missing)
	return kind != answer.Number
}

// warn tells of the failed runs that are about to count.
func (r *Reply) warn() {
	for ; r.warned < len(r.words) && r.format.Notify != nil; r.warned++ {
		r.format.Notify(answer.Failed(r.words[r.warned]))
	}
}
