// Package fault holds the errors that the parsers share.
package fault

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// ErrAmbiguous matches the errors that Ambiguous makes.
var ErrAmbiguous = errors.New("the file can be read in more than one way")

// Located is an error on one line of a file.
type Located struct {
	Line int // from 1
	Err  error
}

func (e *Located) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

func (e *Located) Unwrap() error { return e.Err }

// At returns an error on the given line.
func At(line int, format string, args ...any) error {
	return &Located{line, fmt.Errorf(format, args...)}
}

type ambiguous string

func (e ambiguous) Error() string { return string(e) }

func (ambiguous) Is(target error) bool { return target == ErrAmbiguous }

// Ambiguous returns an error that matches ErrAmbiguous. Its text should name
// the flag that settles the matter.
func Ambiguous(format string, args ...any) error {
	return ambiguous(fmt.Sprintf(format, args...))
}

// Quote returns text from a file in a form that is short and safe to print.
func Quote(text string) string {
	const longest = 60
	if len(text) > longest {
		return strconv.Quote(string([]rune(text[:longest]))) + "…"
	}
	return strconv.Quote(text)
}

var plainArgument = regexp.MustCompile(`^[\pL\pN_.,:=/+-]+$`)

// Argument returns text as a shell takes it, for a remedy that can be pasted.
func Argument(text string) string {
	if plainArgument.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(notice.Printable(text), "'", `'\''`) + "'"
}

// Some lists the first few items, quoted, and counts the rest.
func Some(items []string) string {
	const most = 8
	list := ""
	for i, item := range items[:min(most, len(items))] {
		if i > 0 {
			list += ", "
		}
		list += Quote(item)
	}
	if len(items) > most {
		list += fmt.Sprintf(" and %d more", len(items)-most)
	}
	return list
}

// Notes collects what a reader has to tell beside its result.
type Notes struct {
	Reading []string        // how the file was read
	Notices []tensor.Notice // choices that the user should check
}

// Tell adds a sentence on how the file was read.
func (n *Notes) Tell(format string, args ...any) {
	n.Reading = append(n.Reading, fmt.Sprintf(format, args...))
}

// Warn adds a warning with its stable code.
func (n *Notes) Warn(code, format string, args ...any) {
	n.Notices = append(n.Notices, notice.New(code, format, args...))
}
