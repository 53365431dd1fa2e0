package page

import (
	"fmt"
	"math"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/propagate"
	"github.com/tensordeli/tensordeli/tensor"
)

// Value prints one to six digits.
func Value(v float64) string { return number(v, 6) }

// Coordinates prints those of a [tensor.Run]'s point. Numbers keep enough digits to run it again.
func Coordinates(point []any) (words []string) {
	const digits, longest = 7, 1e15
	for _, c := range point {
		switch x, isNumber := c.(float64); {
		case !isNumber:
			words = append(words, clip(fmt.Sprint(c), 100))
		case x == math.Trunc(x) && math.Abs(x) < longest:
			words = append(words, fmt.Sprint(int64(x)))
		default:
			words = append(words, number(x, digits))
		}
	}
	return words
}

// Quantiles puts them into words, with as many digits as the sample has.
func Quantiles(r *tensor.Response) string {
	var words []string
	for _, level := range propagate.Levels {
		const digits, most = 3, 15
		q, more := r.Quantiles[propagate.Key(level)], 0
		if r.Std > 0 && math.Abs(q) > r.Std {
			more = int(math.Round(math.Log10(math.Abs(q) / r.Std)))
		}
		words = append(words, fmt.Sprintf("%s (%g%%)", number(q, min(digits+more, most)), 100*level))
	}
	return "Their quantiles are " + strings.Join(words, ", ") + "."
}

// Chance puts into words that of a value on one side, "above" or "below", of a threshold.
func Chance(r *tensor.Response, side string, threshold float64) string {
	what := "a value"
	if r.Label != "" {
		what = clip(r.Label, 100)
	}
	return fmt.Sprintf("The chance of %s %s %s is %s; allowing for the model's error, it is between %s and %s.",
		what, side, number(threshold, 12), chance(*r.Probability), chance(r.ProbabilityRange[0]), chance(r.ProbabilityRange[1]))
}

// chance prints two digits of p, or of what it lacks to 1.
func chance(p float64) string {
	if p > 0.5 && p < 1 {
		return number(p, 1-int(math.Floor(math.Log10(1-p))))
	}
	return number(p, 2)
}

// Untested says how many of the inputs lie where the model cannot speak for them, if any do.
func Untested(p *tensor.Propagation) (sentences []string) {
	if p.Outside > 0 {
		sentences = append(sentences, fmt.Sprintf("A share of %s of the inputs lies outside the model's ranges, and counts at the nearest end.", chance(p.Outside)))
	}
	if p.Failing > 0 {
		sentences = append(sentences, fmt.Sprintf("A share of %s of the inputs lies where the oracle gave no values, and counts at the model's value.", chance(p.Failing)))
	}
	return sentences
}

// BestRun puts that of a report into words. It is empty unless the sampling had a goal.
func BestRun(r tensor.Report, modes []tensor.Mode) string {
	if r.Best == nil {
		return ""
	}
	kind, what, where := "greatest", "value", Coordinates(r.Best.Point)
	if r.Goal == "min" {
		kind = "least"
	}
	if last := len(where) - 1; len(r.Variables) > 0 && last > 0 {
		what, where = where[last], where[:last]
	}
	for k := range where {
		if name := given.At(modes, k).Name; name != "" {
			where[k] = clip(name, 30) + " = " + where[k]
		}
	}
	return fmt.Sprintf("The %s %s that was measured is %s, at (%s).", kind, what, Value(r.Best.Value), strings.Join(where, ", "))
}

// Elsewhere stands in for the [Verdict] on a model that was made to find a best run.
func Elsewhere(r tensor.Report) string {
	if r.Status == tensor.Undetermined || r.HoldoutError == nil {
		return "The model served to find it, and is not meant for the rest of the space."
	}
	return Verdict(r)
}
