package oracle

import (
	"errors"
	"fmt"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/tensordeli/tensordeli/internal/answer"
	"github.com/tensordeli/tensordeli/tensor"
)

// maxRange is the most values that one range may stand for.
const maxRange = 1_000_000

var (
	gridLine  = regexp.MustCompile(`^([^:=]*)[:=](.*)$`)
	gridRange = regexp.MustCompile(`^(linspace|geomspace)\s*\((.*)\)$`)
	// gridInterval is a continuous parameter.
	gridInterval = regexp.MustCompile(`^(range|logrange)\s*\((.*)\)[,;\s]*$`)
	// decimalComma finds "0,5 1,5" and "0:0,5:2", which would pass for other values.
	decimalComma = regexp.MustCompile(`\d,\d+(\s+|\s*;\s*)[-+]?\d|\d(\s+|\s*;\s*)[-+]?\d+,\d|\d:\d+,\d+:\d`)
	// gridToken is a value in quotes, a separator, or a word.
	gridToken = regexp.MustCompile(quotedValue + `|[,;\t，、]|[^\s\pZ,;，、]+`)
	// uncommented is a line up to the first # that is not in quotes.
	uncommented = regexp.MustCompile(`^(?:` + quotedValue + `|[^#])*`)
	// colonForm is MATLAB's first:last or first:step:last. No number starts as the minutes of 8:00 do.
	colonForm = regexp.MustCompile(`^` + colonNumber + `(:` + colonNumber + `){1,2}$`)
	// elision finds "1 2 ... 10", "1..10" and "1 to 10".
	elision     = regexp.MustCompile(`\d[\s,]*(\.\.+|…)[\s,]*[-+]?\d|^[-+.\d]+ to [-+.\d]+$`)
	spacedColon = regexp.MustCompile(`\s*:\s*`)
	clockTime   = regexp.MustCompile(`^\d\d?:[0-5]\d:[0-5]\d$`)
)

const quotedValue = `"[^"]*"|“[^”]*”|\B'[^']*'\B`

const colonNumber = `[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?`

// ReadGrid reads a file that names each mode and its values, a mode a line:
//
//	# Values are set apart by commas, or else by blanks.
//	alloy:     mild steel, brass, cast iron
//	gap:       0:0.5:2
//	thickness: linspace(0.5, 2, 16)
//	load:      geomspace(1, 1e3, 10)
//	width:     range(0.05, 2)
//	rate:      logrange(1e-3, 10)
//
// Linspace and geomspace give so many values, both ends included, in equal steps
// or equal ratios, rounded to 12 digits. The form first:step:last is MATLAB's.
// Range and logrange give a [tensor.Continuous] mode.
//
// A grid may have one parameter. A tensor needs a second mode beside it, which may have side 1.
func ReadGrid(path string) (tensor.Shape, []tensor.Mode, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, nil, err
	}
	if text, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), text); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return parseGrid(path, string(text))
}

func parseGrid(path, text string) (shape tensor.Shape, modes []tensor.Mode, err error) {
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "", "\u200b", "", "\x1a", "", "\u00a0", " ", "\u2212", "-", "：", ":").Replace(text)
	for n, line := range strings.Split(text, "\n") {
		line = uncommented.FindString(line)
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		mode, err := parseMode(line)
		if err == nil && slices.ContainsFunc(modes, func(m tensor.Mode) bool { return m.Name == mode.Name }) {
			err = fmt.Errorf("mode %q is named twice; give all its values on one line", mode.Name)
		}
		if err != nil {
			return nil, nil, fmt.Errorf("%s:%d: %w", path, n+1, err)
		}
		if shape, modes = append(shape, len(mode.Labels)), append(modes, mode); len(modes) > tensor.MaxOrder {
			break
		}
	}
	if err := shape.Validate(); err != nil && len(shape) != 1 {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return shape, modes, nil
}

func parseMode(line string) (mode tensor.Mode, err error) {
	parts := gridLine.FindStringSubmatch(line)
	if parts == nil || strings.TrimSpace(parts[1]) == "" || !utf8.ValidString(line) {
		return mode, fmt.Errorf("%.40q is no mode; write its name, a colon and its values, in UTF-8, as in \"load: 1 2 5\"", line)
	}
	mode.Name = strings.TrimSpace(parts[1])
	if call := gridInterval.FindStringSubmatch(strings.TrimSpace(parts[2])); call != nil {
		mode, err = parseInterval(mode.Name, call[1], strings.Fields(strings.ReplaceAll(call[2], ",", " ")))
	} else {
		mode.Labels, err = parseLabels(strings.TrimSpace(parts[2]))
	}
	if err != nil {
		return mode, fmt.Errorf("mode %q: %w", strings.TrimSpace(parts[1]), err)
	}
	seen := make(map[string]bool, len(mode.Labels))
	for _, label := range mode.Labels {
		if seen[label] {
			return mode, fmt.Errorf("mode %q has the value %s twice, which would be measured twice; remove one", mode.Name, label)
		}
		seen[label] = true
	}
	return mode, nil
}

func parseInterval(name, function string, args []string) (tensor.Mode, error) {
	kind, listed := tensor.Linear, "linspace"
	if function == "logrange" {
		kind, listed = tensor.Logarithmic, "geomspace"
	}
	usage := fmt.Errorf("write %s(low, high) for any number between the two, or %s(first, last, count) for so many values", function, listed)
	if len(args) != 2 {
		return tensor.Mode{}, usage
	}
	low, lowKind := answer.Read(args[0], nil)
	high, highKind := answer.Read(args[1], nil)
	if lowKind > answer.Gap || highKind > answer.Gap {
		return tensor.Mode{}, usage
	}
	return tensor.Continuous(name, kind, low, high)
}

func parseLabels(text string) (labels []string, err error) {
	text = strings.TrimRight(text, ",; \t") // as MATLAB and spreadsheets end a line
	if call := gridRange.FindStringSubmatch(text); call != nil {
		return expandRange(call[1], strings.Fields(strings.ReplaceAll(call[2], ",", " ")))
	}
	vector := strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]")
	if vector {
		text = text[1 : len(text)-1]
	}
	if joined := spacedColon.ReplaceAllString(text, ":"); vector || colonForm.MatchString(joined) {
		text = joined
	}
	items, err := splitValues(text)
	if err != nil {
		return nil, err
	}
	// Several values that all have one colon are ratios or times.
	pairs := len(items) > 1 && !slices.ContainsFunc(items, func(v gridValue) bool { return strings.Count(v.text, ":") != 1 })
	for _, item := range items {
		switch {
		case item.quoted || !colonForm.MatchString(item.text) || !vector && (pairs || len(items) > 1 && clockTime.MatchString(item.text)):
			labels = append(labels, item.text)
		case !vector && len(items) > 1:
			return nil, fmt.Errorf("%s may be a range or one value; put the whole list in brackets for a range, or the value in quotes", item.text)
		default:
			steps, err := expandColons(item.text, maxRange-len(labels))
			if labels = append(labels, steps...); err != nil {
				return nil, err
			}
		}
	}
	return labels, nil
}

type gridValue struct {
	text   string
	quoted bool
}

// splitValues cuts a list at its commas, semicolons or tabs. Blanks separate where
// there are none, and always between numbers.
func splitValues(text string) (values []gridValue, err error) {
	var words, bare []string
	separated := false
	flush := func() {
		if separated && slices.ContainsFunc(words, isWord) {
			words = []string{strings.Join(words, " ")}
		}
		for _, word := range words {
			values = append(values, gridValue{text: word})
		}
		words = nil
	}
	for _, token := range gridToken.FindAllString(text, -1) {
		first, size := utf8.DecodeRuneInString(token)
		last, _ := utf8.DecodeLastRuneInString(token)
		switch {
		case strings.ContainsRune(",;\t，、", first):
			separated = true
			flush()
		case len(token) > size && slices.Contains([]string{`""`, "''", "“”"}, string(first)+string(last)):
			flush()
			values, text = append(values, gridValue{strings.TrimSpace(token[size : len(token)-size]), true}), strings.Replace(text, token, "x", 1)
		default:
			words, bare = append(words, token), append(bare, token)
		}
	}
	flush()
	switch {
	case len(values) == 0:
		return nil, errors.New("it has no values; list them after the colon")
	case slices.Contains(values, gridValue{quoted: true}):
		return nil, errors.New("a value is empty; write it between its quotes")
	case strings.ContainsAny(text, `()[]{}"“”`):
		return nil, errors.New("put a value that has brackets in quotes, or give one range(low, high), linspace(first, last, count) or geomspace(first, last, count)")
	case decimalComma.MatchString(text) && !slices.ContainsFunc(bare, isWord):
		return nil, errors.New("a comma sets values apart; write decimals with a point")
	case elision.MatchString(text):
		return nil, errors.New("write a range as first:step:last, or put a value that looks like one in quotes")
	}
	return values, nil
}

func isWord(text string) bool {
	_, err := strconv.ParseFloat(text, 64)
	return err != nil && !colonForm.MatchString(text)
}

// expandColons returns at most room values of MATLAB's colon form.
func expandColons(text string, room int) ([]string, error) {
	var parts []float64
	for part := range strings.SplitSeq(text, ":") {
		v, _ := strconv.ParseFloat(part, 64) // The form is checked, and an overflow fails below.
		parts = append(parts, v)
	}
	first, step, last := parts[0], 1.0, parts[len(parts)-1]
	if len(parts) == 3 {
		step = parts[1]
	}
	const slack = 1e-9 // of a step, so that 0:0.1:0.3 reaches its end
	steps := math.Floor((last-first)/step + slack)
	if !(steps >= 1 && steps < float64(room)) {
		return nil, fmt.Errorf("%s must make from 2 values to the limit of %d; write first:step:last, with the step in the middle, or put one value in quotes", text, maxRange)
	}
	labels := make([]string, int(steps)+1)
	for i := range labels {
		value := first + float64(float64(i)*step) // The conversion bars a fused multiply-add.
		if i > 0 && math.Abs(value) < slack*math.Abs(step) {
			value = 0
		}
		labels[i] = strconv.FormatFloat(value, 'g', 12, 64)
	}
	return labels, nil
}

func expandRange(kind string, args []string) ([]string, error) {
	usage := fmt.Errorf("write %s(first, last, count), with finite ends and a count from 2 to the limit of %d", kind, maxRange)
	if len(args) != 3 {
		return nil, usage
	}
	first, _ := answer.Read(args[0], nil)
	last, _ := answer.Read(args[1], nil)
	count, err := strconv.Atoi(args[2])
	if err != nil || math.IsNaN(first+last) || count < 2 || count > maxRange {
		return nil, usage
	}
	if kind == "geomspace" && (first <= 0 || last <= 0) {
		return nil, errors.New("the ends of geomspace must be positive")
	}
	labels := make([]string, count)
	for i := range labels {
		t := float64(i) / float64(count-1)
		// The conversions bar a fused multiply-add, so all machines agree.
		value := float64((1-t)*first) + float64(t*last)
		if kind == "geomspace" {
			value = math.Pow(first, 1-t) * math.Pow(last, t)
		} else if 0 < t && t < 1 && math.Abs(value) < 1e-14*math.Abs(first) {
			value = 0 // not the 1e-17 that cancellation leaves
		}
		labels[i] = strconv.FormatFloat(value, 'g', 12, 64)
	}
	return labels, nil
}
