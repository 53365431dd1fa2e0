// Package notice makes the warnings of a run, and words a message for its reader.
//
// A message of the library names a setting by its field, in backquotes:
// "raise `MaxRank`". The command passes every message through [Flags].
package notice

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
)

// New returns a warning. Its code is a literal of lower-case words joined by
// hyphens, and keeps its meaning for good.
func New(code, format string, facts ...any) tensor.Notice {
	return tensor.Notice{Code: code, Text: fmt.Sprintf(format, facts...)}
}

// Texts returns the text of each notice; never nil.
func Texts(notices []tensor.Notice) []string {
	texts := make([]string, len(notices))
	for i, n := range notices {
		texts[i] = n.Text
	}
	return texts
}

// Coded returns a notice for each text, with the code that known has for it. A
// text that has none, as in a model of the first release, is "uncoded". The
// result is never nil.
func Coded(texts []string, known []tensor.Notice) []tensor.Notice {
	byText := make(map[string]tensor.Notice, len(known))
	for _, n := range known {
		byText[n.Text] = n
	}
	notices := make([]tensor.Notice, len(texts))
	for i, text := range texts {
		if notices[i] = byText[text]; notices[i].Code == "" {
			notices[i] = New("uncoded", "%s", text)
		}
	}
	return notices
}

var (
	setting   = regexp.MustCompile("`[A-Z][A-Za-z]*`")
	wordStart = regexp.MustCompile("([a-z])([A-Z])")
)

// irregular holds the flags that are not their setting's words joined by hyphens.
var irregular = map[string]string{
	"Line":    "--oracle",
	"Options": "--sbatch",
	"NonNeg":  "--nonneg",
	"Paper":   "--method paper",
	"ALS":     "--method als",
}

// Flags returns a message of the library with flags in place of its settings.
func Flags(message string) string {
	return setting.ReplaceAllStringFunc(message, func(quoted string) string {
		name := strings.Trim(quoted, "`")
		if flag, ok := irregular[name]; ok {
			return flag
		}
		return "--" + strings.ToLower(wordStart.ReplaceAllString(name, "$1-$2"))
	})
}
