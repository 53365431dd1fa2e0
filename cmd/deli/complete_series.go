package main

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// seriesFlags say what is known beside the entries, and how far to forecast.
type seriesFlags struct {
	ahead  []namedSteps
	bounds []namedBound
}

type namedSteps struct {
	mode  string
	steps int
}

type namedBound struct {
	label string // "" for all values
	tensor.Bound
}

func (f *seriesFlags) register(cmd *cobra.Command, o *tensorio.Options) {
	flags := cmd.Flags()
	flags.Var(&value{form: "MODE=N", set: f.addAhead}, "ahead", "forecast N steps after a mode's last")
	flags.Var(&value{form: "[LABEL=]LO:HI", set: f.addBound}, "bounds", "what values can be, for all or for one label of the last mode; an end may be left out; may be repeated")
	flags.StringVar(&o.Sigma, "sigma", "", "take the entries' known standard deviations from `FILE|COLUMN`")
	flags.StringVar(&o.Domain, "domain", "", "fill only the cells at which `FILE` is true; it may lack modes")
}

// cutName splits NAME=REST at its last equals sign. Without one the name is empty.
func cutName(text string) (name, rest string) {
	at := strings.LastIndexByte(text, '=')
	return strings.TrimSpace(text[:max(at, 0)]), strings.TrimSpace(text[at+1:])
}

func (f *seriesFlags) addAhead(text string) error {
	mode, count := cutName(text)
	steps, err := wholeFrom(1)(count)
	if mode == "" || err != nil || steps > tensor.MaxSide {
		return errors.New("give a mode and from 1 to 100,000,000 steps, as in time=24")
	}
	f.ahead = append(f.ahead, namedSteps{mode, steps})
	return nil
}

func (f *seriesFlags) addBound(text string) error {
	label, span := cutName(text)
	low, high, ranged := strings.Cut(span, ":")
	b := tensor.Bound{Low: math.Inf(-1), High: math.Inf(1)}
	var lowErr, highErr error
	if low = strings.TrimSpace(low); low != "" {
		b.Low, lowErr = strconv.ParseFloat(low, 64)
	}
	if high = strings.TrimSpace(high); high != "" {
		b.High, highErr = strconv.ParseFloat(high, 64)
	}
	if !ranged || low+high == "" || lowErr != nil || highErr != nil || !(b.Low < b.High) {
		return errors.New("give the lower end and then the upper, of which one may be left out, as in rain=0: or 0:100")
	}
	f.bounds = append(f.bounds, namedBound{label, b})
	return nil
}

// apply finds the flags' modes and labels in the data.
func (f *seriesFlags) apply(s *deli.CompleteSettings, e *tensor.Entries) error {
	s.Ahead = map[int]int{}
	for _, a := range f.ahead {
		k, err := findMode("ahead", a.mode, len(e.Shape), e.Modes)
		if err != nil {
			return err
		}
		if s.Ahead[k] > 0 {
			return usagef("--ahead names %s twice; drop one of the two", notice.Mode(e.Modes, k))
		}
		s.Ahead[k] = a.steps
	}
	for _, b := range f.bounds {
		if b.label != "" {
			i, err := findVariable(b.label, e)
			if err != nil {
				return err
			}
			b.Variable = &i
		}
		s.Bounds = append(s.Bounds, b.Bound)
	}
	return nil
}

// findVariable returns the index of a label of the last mode. Without labels, that is the label itself.
func findVariable(label string, e *tensor.Entries) (int, error) {
	last := len(e.Shape) - 1
	labels := given.At(e.Modes, last).Labels
	if i := slices.Index(labels, label); i >= 0 {
		return i, nil
	}
	if len(labels) > 0 {
		return 0, usagef("--bounds: the last mode has no label %q; choose among %s", label, excerpt(labels))
	}
	i, err := strconv.Atoi(label)
	if err != nil || i < 0 || i >= e.Shape[last] {
		return 0, usagef("--bounds: the last mode has no labels, so %q must be an index from 0 to %d", label, e.Shape[last]-1)
	}
	return i, nil
}

// withStepped adds to the smooth modes those of --step, whose new indices nothing else could fill.
func withStepped(smooth []int, steps []string, e *tensor.Entries) []int {
	for _, item := range steps {
		name, _ := cutName(item)
		if k, err := findMode("step", name, len(e.Shape), e.Modes); err == nil && e.Shape[k] > 1 && !slices.Contains(smooth, k) {
			smooth = append(smooth, k)
		}
	}
	return smooth
}
