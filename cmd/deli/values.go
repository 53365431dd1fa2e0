package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/tensor"
)

// value is a flag that checks its text as it is parsed.
type value struct {
	form, text string
	set        func(text string) error
}

func (v *value) Type() string   { return v.form }
func (v *value) String() string { return v.text }
func (v *value) Set(text string) error {
	v.text = text
	return v.set(strings.TrimSpace(text))
}

// parsed returns a flag that stores what parse makes of its text. Help shows
// the flag with form.
func parsed[T any](to *T, form string, parse func(string) (T, error)) *value {
	return &value{form: form, set: func(text string) (err error) {
		*to, err = parse(text)
		return err
	}}
}

// optional makes a parser for a setting that is nil unless it is given.
func optional[T any](parse func(string) (T, error)) func(string) (*T, error) {
	return func(text string) (*T, error) {
		v, err := parse(text)
		return &v, err
	}
}

// choiceFlag adds a flag that takes one of words; *to is its default.
func choiceFlag(cmd *cobra.Command, to *string, name, usage string, words ...string) {
	v := parsed(to, strings.Join(words, "|"), func(text string) (string, error) {
		if !slices.Contains(words, text) {
			return "", fmt.Errorf("choose one of %s", strings.Join(words, ", "))
		}
		return text, nil
	})
	v.text = *to
	cmd.Flags().Var(v, name, usage)
	// This fails only for a flag that is absent or has been registered before.
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}

func wholeFrom(least int) func(string) (int, error) {
	return func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if errors.Is(err, strconv.ErrRange) && n > 0 {
			return 0, fmt.Errorf("it is over the limit of %d", math.MaxInt)
		}
		if err != nil || n < least {
			return 0, fmt.Errorf("give a whole number of at least %d", least)
		}
		return n, nil
	}
}

func numberWhere(holds func(float64) bool, wanted string) func(string) (float64, error) {
	return func(text string) (float64, error) {
		v, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsInf(v, 0) || !holds(v) {
			return 0, fmt.Errorf("give a number %s", wanted)
		}
		return v, nil
	}
}

var (
	parseNonNegative = numberWhere(func(v float64) bool { return v >= 0 }, "of at least 0")
	parsePositive    = numberWhere(func(v float64) bool { return v > 0 }, "above 0")
	parseShare       = numberWhere(func(v float64) bool { return v > 0 && v <= 1 }, "above 0 and at most 1")
)

func parseRank(text string) (int, error) {
	rank, err := wholeFrom(1)(text)
	if rank > tensor.MaxRank {
		return 0, fmt.Errorf("it is over the limit of %d", tensor.MaxRank)
	}
	return rank, err
}

// parseRankOrAuto returns 0 for "auto".
func parseRankOrAuto(text string) (int, error) {
	if text == "auto" {
		return 0, nil
	}
	rank, err := parseRank(text)
	if err != nil {
		return 0, fmt.Errorf("%w, or auto", err)
	}
	return rank, nil
}

func parseIndices(text string) ([]int, error) {
	var list []int
	for word := range strings.SplitSeq(text, ",") {
		n, err := wholeFrom(0)(strings.TrimSpace(word))
		if err != nil {
			return nil, fmt.Errorf("%q: %w", word, err)
		}
		list = append(list, n)
	}
	return list, nil
}

// parseShape also takes a shape as deli prints it, and with x for ×.
func parseShape(text string) (tensor.Shape, error) {
	sides, err := parseIndices(strings.NewReplacer("×", ",", "x", ",").Replace(text))
	if err != nil {
		return nil, fmt.Errorf("%w, with commas between the sides", err)
	}
	return sides, tensor.Shape(sides).Validate()
}

// budget is a number of cells, or a percentage of them. Its zero value is none.
type budget struct {
	amount  float64
	percent bool
}

// maxBudget keeps every count of cells exact in a float.
const maxBudget = min(1<<53, math.MaxInt)

func parseBudget(text string) (budget, error) {
	digits, percent := strings.CutSuffix(text, "%")
	amount, err := parsePositive(strings.TrimSpace(digits))
	if err != nil || percent && amount > 100 || !percent && amount != math.Floor(amount) {
		return budget{}, errors.New("give a whole number of cells above 0, or a share of up to 100%, such as 4.5%")
	}
	return budget{amount, percent}, nil
}

// cells returns the budget for a tensor of the given shape; 0 if there is none.
func (b budget) cells(shape tensor.Shape) (int, error) { return b.count(shape, 1, "cell") }

// count is cells for a budget whose unit buys so many cells.
func (b budget) count(shape tensor.Shape, each int, unit string) (int, error) {
	cells := b.amount
	if b.percent {
		// The nudge keeps 0.29% of 10,000 from rounding down to 28.
		cells = math.Floor(shape.Size() / float64(each) * b.amount / 100 * (1 + 1e-15))
		if cells < 1 {
			return 0, usagef("--budget %v%% of shape %v is less than one %s; raise it", b.amount, shape, unit)
		}
	}
	if cells > maxBudget {
		return 0, usagef("--budget comes to %.3g %ss, over the limit of %d", cells, unit, maxBudget)
	}
	return int(cells), nil
}

// findMode returns the mode that word gives to a flag, by number or by name.
func findMode(flag, word string, order int, modes []tensor.Mode) (int, error) {
	word = strings.TrimSpace(word)
	if k, err := strconv.Atoi(word); err == nil && k >= 0 && k < order {
		return k, nil
	}
	var names []string
	for k, mode := range modes {
		if mode.Name == "" {
			continue
		}
		if mode.Name == word {
			return k, nil
		}
		names = append(names, strconv.Quote(mode.Name))
	}
	remedy := fmt.Sprintf("give a number from 0 to %d", order-1)
	if len(names) > 0 {
		remedy += ", or one of " + strings.Join(names, ", ")
	}
	return 0, usagef("--%s: there is no mode %q; %s", flag, word, remedy)
}
