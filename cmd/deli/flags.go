package main

import (
	"cmp"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/tensor"
)

// arguments accepts the named arguments; a name in brackets may be left out.
func arguments(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < len(names) && !strings.HasPrefix(names[len(args)], "[") {
			return usagef("%s is missing: %s", names[len(args)], cmd.UseLine())
		}
		if len(args) <= len(names) {
			return nil
		}
		if cmd.Flags().Changed("nonneg") {
			return usagef("too many arguments in %q; to name modes, write --nonneg=0,2 with its equals sign", args)
		}
		return usagef("unexpected argument %q: %s", args[len(names)], cmd.UseLine())
	}
}

// refuse fails if one of the named flags was given, since it would be ignored.
func refuse(cmd *cobra.Command, reason string, names ...string) error {
	for _, name := range names {
		if cmd.Flags().Changed(name) {
			return usagef("--%s %s", name, reason)
		}
	}
	return nil
}

// refuseEmpty fails if a flag was given an empty text, as from a shell variable
// that is not set. It would pass for a flag that was left out.
func refuseEmpty(cmd *cobra.Command) (err error) {
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if f.Value.String() == "" {
			err = usagef("--%s is empty; give it a value, or leave it out", f.Name)
		}
	})
	return err
}

// require fails unless each of the named flags was given.
func require(cmd *cobra.Command, names ...string) error {
	for _, name := range names {
		if flag := cmd.Flags().Lookup(name); !flag.Changed {
			_, usage := pflag.UnquoteUsage(flag)
			return usagef("--%s is required: %s", name, usage)
		}
	}
	return nil
}

// group lists the flags that register adds under a heading of their own in
// the help, and returns their names.
func group(cmd *cobra.Command, heading string, register func()) (names []string) {
	before := map[string]bool{}
	cmd.Flags().SortFlags = false
	cmd.Flags().VisitAll(func(f *pflag.Flag) { before[f.Name] = true })
	register()
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if !before[f.Name] {
			_ = cmd.Flags().SetAnnotation(f.Name, headingKey, []string{heading}) // The flag exists.
			names = append(names, f.Name)
		}
	})
	return names
}

// fitFlags are the flags of deli.Fit.
type fitFlags struct {
	fit                         deli.Fit
	nonNeg, smooth, loss, local string
	outliers                    string // a file
}

const (
	everyMode = "all"
	noMode    = "none"
	automatic = "auto"
)

var losses = map[string]deli.Loss{automatic: deli.LossAuto, "squared": deli.LossSquared, "robust": deli.LossRobust}

func (f *fitFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	rank := parsed(&f.fit.Rank, "R|auto", parseRankOrAuto)
	rank.text = "auto"
	flags.Var(rank, "rank", "number of components")
	flags.Var(parsed(&f.fit.MaxRank, "R", parseRank), "max-rank", "highest rank that auto may choose")
	flags.Var(parsed(&f.fit.Ridge, "X", optional(parseNonNegative)), "ridge", "penalty on the size of the factors (default: learnt from the data)")
	nonNegFlag(cmd, &f.nonNeg)
	f.smooth, f.loss, f.local = automatic, automatic, automatic
	flags.Var(&value{form: "auto|none|all|MODE,...", text: automatic, set: func(text string) error { f.smooth = text; return nil }},
		"smooth", "modes whose order matters; auto finds them, also beside any that are named")
	choiceFlag(cmd, &f.loss, "loss", "auto allows for outliers and uneven noise where the data shows them", automatic, "squared", "robust")
	choiceFlag(cmd, &f.local, "local", "whether a model may have a local term beside its components; --rank, --ridge, --nonneg and --method imply none", automatic, noMode)
	flags.StringVar(&f.outliers, "outliers", "", "list the entries that were set aside in `FILE`, .csv or .tsv")
	seedFlag(cmd, &f.fit.Seed)
	threadsFlag(cmd, &f.fit.Threads)
}

func nonNegFlag(cmd *cobra.Command, to *string) {
	cmd.Flags().StringVar(to, "nonneg", "", "keep factors non-negative: in all `MODES`, or in some, as in --nonneg=0,2")
	cmd.Flags().Lookup("nonneg").NoOptDefVal = everyMode
}

func seedFlag(cmd *cobra.Command, to *uint64) {
	cmd.Flags().Uint64Var(to, "seed", 0, "fix every random choice with seed `N` (default 0)")
}

func threadsFlag(cmd *cobra.Command, to *int) {
	cmd.Flags().Var(parsed(to, "N", wholeFrom(0)), "threads", "most cores to use; it does not change the result (default: all)")
}

// useThreads holds the whole process to so many cores, file readers included,
// until restore is called. 0 leaves it alone.
func useThreads(threads int) (restore func()) {
	before := runtime.GOMAXPROCS(0)
	if threads == 0 || threads >= before {
		return func() {}
	}
	runtime.GOMAXPROCS(threads)
	return func() { runtime.GOMAXPROCS(before) }
}

// check refuses flags that contradict each other or the method.
func (f *fitFlags) check(cmd *cobra.Command, method string, rankFromStart bool) error {
	if method != methodAuto {
		reason := "does not apply to --method " + method + ", which is plain least squares; drop one of the two"
		if err := refuse(cmd, reason, "smooth", "loss", "outliers", "filled-std", "ahead", "bounds", "sigma", "domain"); err != nil {
			return err
		}
	}
	if f.local == automatic && (method != methodAuto || f.fit.Rank > 0 || f.fit.Ridge != nil || f.nonNeg != "") {
		if err := refuse(cmd, "auto cannot go with --rank, --ridge, --nonneg or --method, which ask for components alone; drop one of the two", "local"); err != nil {
			return err
		}
	}
	if !hasExtension(f.outliers, "", ".csv", ".tsv") {
		return usagef("--outliers %s: the list is a table; name a .csv or .tsv file", f.outliers)
	}
	if f.fit.Rank > 0 {
		return refuse(cmd, "applies only to --rank auto; drop one of the two", "max-rank")
	}
	switch {
	case method == methodAuto:
		return nil
	case rankFromStart:
		return refuse(cmd, "does not apply to --method "+method, "max-rank")
	}
	return usagef("--method %s does not choose the rank; give one with --rank", method)
}

// settings returns the settings for a tensor of the given shape.
func (f *fitFlags) settings(shape tensor.Shape, modes []tensor.Mode, c *console) (deli.Fit, error) {
	fit := f.fit
	fit.Progress, fit.Loss, fit.Unordered = c.progress, losses[f.loss], f.smooth == noMode
	fit.NoLocal = f.local == noMode
	var nonNegErr, smoothErr error
	if f.nonNeg != "" {
		fit.NonNeg, nonNegErr = findModes("nonneg", f.nonNeg, len(shape), modes)
	}
	if f.smoothModes() != nil {
		fit.Smooth, smoothErr = findModes("smooth", f.smooth, len(shape), modes)
	}
	return fit, cmp.Or(nonNegErr, smoothErr)
}

// smoothModes returns the words of --smooth that name modes.
func (f *fitFlags) smoothModes() (words []string) {
	if f.smooth == automatic || f.smooth == noMode {
		return nil
	}
	for word := range strings.SplitSeq(f.smooth, ",") {
		words = append(words, strings.TrimSpace(word))
	}
	return words
}

// findModes returns, rising, the modes of a list of numbers and names, or of "all".
func findModes(flag, list string, order int, modes []tensor.Mode) (found []int, err error) {
	if list == everyMode {
		for k := range order {
			found = append(found, k)
		}
		return found, nil
	}
	for word := range strings.SplitSeq(list, ",") {
		k, err := findMode(flag, word, order, modes)
		if err != nil {
			return nil, err
		}
		found = append(found, k)
	}
	slices.Sort(found)
	return slices.Compact(found), nil
}

const (
	methodAuto  = "auto"
	methodPaper = "paper"
	methodALS   = "als"

	paperHeading = "The paper's method"
)

// sliceFlags adds the parameters that say which slices the paper's method completes.
func sliceFlags(cmd *cobra.Command, p *deli.Paper) {
	flags := cmd.Flags()
	flags.Var(parsed(&p.Slices, "S", wholeFrom(1)), "slices", "slices to complete for each anchor (default 2)")
	flags.Var(parsed(&p.SliceAt, "I,J,...", parseIndices), "slice-at", "their indices in mode 2, in place of --slices")
	flags.Var(parsed(&p.Anchors, "M", wholeFrom(1)), "anchors", "anchors; factors with zeros need several (default 1)")
}

// designFlags adds all parameters that say which cells the paper's method takes.
func designFlags(cmd *cobra.Command, p *deli.Paper) {
	sliceFlags(cmd, p)
	flags := cmd.Flags()
	flags.Var(parsed(&p.Gamma, "X", parseShare), "gamma", "largest fraction of a dense slice to measure (default: from the rank)")
	flags.Var(parsed(&p.Delta, "X", parsePositive), "delta", "cells for each index of the other modes, in units of the rank (default 8)")
}

func sweepsFlag(cmd *cobra.Command, to **int) {
	cmd.Flags().Var(parsed(to, "N", optional(wholeFrom(0))), "sweeps", "passes of alternating least squares (default 10)")
}

// choosePaper returns p if flag selects the paper's method. If not, it returns
// nil and refuses the named parameters.
func choosePaper(cmd *cobra.Command, flag string, p *deli.Paper, parameters []string) (*deli.Paper, error) {
	if cmd.Flags().Lookup(flag).Value.String() != methodPaper {
		return nil, refuse(cmd, "applies only to --"+flag+" paper", parameters...)
	}
	if p.Slices > 0 && p.SliceAt != nil && p.Slices != len(p.SliceAt) {
		return nil, usagef("--slices disagrees with --slice-at; drop one of the two")
	}
	return p, nil
}
