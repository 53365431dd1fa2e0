package main

import (
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
)

// Of 100 judged runs, so many may report under half their true error, and so many over five times it.
const flatteringPercent, cautiousPercent = 2, 5

const (
	nameColumn = "%-10s%-35s"
	columns    = " | %-9s %4s %7s %7s %6s %6s %4s %6s"
)

// header names the columns of each side.
func header(w io.Writer, sides []string) {
	if len(sides) > 1 {
		fmt.Fprintf(w, nameColumn, "", "")
		for _, side := range sides {
			fmt.Fprintf(w, " | %-56s", side)
		}
		fmt.Fprintln(w)
	}
	titles := fmt.Sprintf(columns, "statuses", "rank", "error", "worst", "told", "least", "90%", "s")
	fmt.Fprintf(w, nameColumn+"%s\n", "group", "problem", strings.Repeat(titles, len(sides)))
}

// line prints a problem, given each side's outcomes.
func line(w io.Writer, p problem, sides [][]outcome) {
	fmt.Fprintf(w, nameColumn, p.group, p.name)
	names := map[string]float64{}
	for _, side := range sides {
		fmt.Fprint(w, summary(side))
		for _, o := range side {
			maps.Copy(names, o.Figures)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(names)) {
		var medians []string
		for _, side := range sides {
			medians = append(medians, number("%.4g", spanOf(side, func(o outcome) float64 {
				if v, has := o.Figures[name]; has {
					return v
				}
				return math.NaN()
			}).median))
		}
		fmt.Fprintf(w, "  %s %s", name, strings.Join(medians, " → "))
	}
	ours := sides[len(sides)-1]
	if n := count(ours, outcome.flattering); n > 0 {
		fmt.Fprintf(w, "  (%d flattering)", n)
	}
	if n := count(ours, outcome.cautious); n > 0 {
		fmt.Fprintf(w, "  (%d too cautious)", n)
	}
	if n := count(ours, outcome.wronglyExact); n > 0 {
		fmt.Fprintf(w, "  (%d wrongly exact)", n)
	}
	fmt.Fprintln(w)
}

func summary(runs []outcome) string {
	var statuses []string
	for _, status := range []tensor.Status{tensor.Exact, tensor.Approximate, tensor.Undetermined, failed} {
		if n := count(runs, func(o outcome) bool { return o.Status == status }); n > 0 {
			statuses = append(statuses, fmt.Sprintf("%d%.1s", n, status))
		}
	}
	errors, ratios := spanOf(runs, func(o outcome) float64 { return o.Error }), spanOf(runs, outcome.ratio)
	return fmt.Sprintf(columns, strings.Join(statuses, " "),
		number("%g", spanOf(runs, func(o outcome) float64 { return float64(o.Rank) }).median),
		errorText(errors.median), errorText(errors.most), number("%.2f", ratios.median), number("%.2f", ratios.least),
		number("%.0f", 100*spanOf(runs, func(o outcome) float64 { return o.Inside }).median),
		number("%.2f", spanOf(runs, func(o outcome) float64 { return o.Seconds }).median))
}

// detail prints one run.
func detail(w io.Writer, r run, side string, o outcome) {
	fmt.Fprintf(w, "    seed %d, %s: %s, rank %d, error %s, reported %s, %.2f s\n", r.seed, side, o.Status, o.Rank,
		errorText(o.Error), errorText(o.Reported), o.Seconds)
	for _, warning := range o.Warnings {
		fmt.Fprintf(w, "        %s\n", warning)
	}
}

// tally prints the totals of a side, and reports whether they are within the limits.
func tally(w io.Writer, side string, runs []outcome) bool {
	judged, flattering, wrong := count(runs, outcome.judged), count(runs, outcome.flattering), count(runs, outcome.wronglyExact)
	failures, seconds := count(runs, func(o outcome) bool { return o.Status == failed }), 0.0
	for _, o := range runs {
		seconds += o.Seconds
	}
	fmt.Fprintf(w, "\n%s: %d runs in %.0f s; %d failed\n", side, len(runs), seconds, failures)
	fmt.Fprintf(w, "  true error over twice the reported one: %d of %d not undetermined (limit %d in 100)\n", flattering, judged, flatteringPercent)
	cautious := count(runs, outcome.cautious)
	fmt.Fprintf(w, "  reported error over five times the true one: %d of %d not undetermined (limit %d in 100)\n", cautious, judged, cautiousPercent)
	fmt.Fprintf(w, "  wrongly exact: %d (limit 0)\n", wrong)
	return 100*flattering <= flatteringPercent*judged && 100*cautious <= cautiousPercent*judged && wrong == 0 && failures == 0
}

func count(runs []outcome, is func(outcome) bool) (n int) {
	for _, o := range runs {
		if is(o) {
			n++
		}
	}
	return n
}

type span struct{ least, median, most float64 }

// spanOf leaves out NaN.
func spanOf(runs []outcome, value func(outcome) float64) span {
	var values []float64
	for _, o := range runs {
		if v := value(o); !math.IsNaN(v) {
			values = append(values, v)
		}
	}
	n := len(values)
	if n == 0 {
		return span{math.NaN(), math.NaN(), math.NaN()}
	}
	slices.Sort(values)
	return span{values[0], (values[(n-1)/2] + values[n/2]) / 2, values[n-1]}
}

func number(format string, v float64) string {
	if math.IsNaN(v) {
		return "-"
	}
	return fmt.Sprintf(format, v)
}

func errorText(v float64) string {
	if v < 0.001 || v >= 100 {
		return number("%.0e", v)
	}
	return number("%#.3g", v)
}
