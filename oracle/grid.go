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
	"unicode"
	"unicode/utf8"

	"github.com/tensordeli/tensordeli/tensor"
)

// maxRange is the most values that one range may stand for.
const maxRange = 1_000_000

var (
	gridLine  = regexp.MustCompile(`^([^:=]*)[:=](.*)$`)
	gridRange = regexp.MustCompile(`^(linspace|geomspace)\s*\((.*)\)$`)
	// decimalComma finds "0,5 1,5", which would pass for four values.
	decimalComma = regexp.MustCompile(`\d,\d+[\s;]+[-+]?\d|\d;?\s+[-+]?\d+,\d`)
)

// ReadGrid reads a file that names each mode and its values, a mode a line:
//
//	# Values are words, set apart by blanks or commas.
//	alloy:     steel brass copper
//	thickness: linspace(0.5, 2, 16)
//	load:      geomspace(1, 1e3, 10)
//
// A range has the given number of values, both ends included, in equal steps
// or equal ratios, rounded to 12 digits.
func ReadGrid(path string) (tensor.Shape, []tensor.Mode, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, nil, err
	}
	return parseGrid(path, string(text))
}

func parseGrid(path, text string) (shape tensor.Shape, modes []tensor.Mode, err error) {
	for n, line := range strings.Split(strings.TrimPrefix(text, "\ufeff"), "\n") {
		line, _, _ = strings.Cut(line, "#")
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
	if err := shape.Validate(); err != nil {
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
	if mode.Labels, err = parseLabels(strings.TrimSpace(parts[2])); err != nil {
		return mode, fmt.Errorf("mode %q: %w", mode.Name, err)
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

func parseLabels(text string) ([]string, error) {
	if call := gridRange.FindStringSubmatch(text); call != nil {
		return expandRange(call[1], gridWords(call[2]))
	}
	labels := gridWords(text)
	switch {
	case len(labels) == 0:
		return nil, errors.New("it has no values; list them after the colon")
	case strings.ContainsAny(text, `()[]"`):
		return nil, errors.New("give either words without brackets and quotes, or one linspace(first, last, count) or geomspace(first, last, count)")
	case decimalComma.MatchString(text):
		return nil, errors.New("a comma sets values apart; write decimals with a point")
	}
	return labels, nil
}

func gridWords(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
}

func expandRange(kind string, args []string) ([]string, error) {
	usage := fmt.Errorf("write %s(first, last, count), with finite ends and a count from 2 to the limit of %d", kind, maxRange)
	if len(args) != 3 {
		return nil, usage
	}
	first, firstErr := parseValue(args[0])
	last, lastErr := parseValue(args[1])
	count, countErr := strconv.Atoi(args[2])
	if errors.Join(firstErr, lastErr, countErr) != nil || math.IsNaN(first+last) || count < 2 || count > maxRange {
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
