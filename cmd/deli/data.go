package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/internal/base/axis"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/page"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

const (
	dataHeading   = "Reading data"
	standardInput = "-"
)

// dataFlags say how to read a file of data.
type dataFlags struct {
	options tensorio.Options
	names   []string // of the flags
	limits  bool     // the command makes use of them, or passes them on
}

func (f *dataFlags) register(cmd *cobra.Command) {
	flags, o := cmd.Flags(), &f.options
	f.names = group(cmd, dataHeading, func() {
		flags.StringVar(&o.Var, "var", "", "read the array `NAME` of an .npz or .mat file, such as EEM.data")
		flags.StringVar(&o.Sheet, "sheet", "", "read only the sheet `NAME` of a workbook")
		flags.StringVar(&o.Files, "files", "", "read only the files of a folder that match `PATTERN`, such as '*PEM.dat'")
		if flags.Lookup("shape") == nil {
			flags.Var(parsed(&o.Shape, "N,N,...", parseShape), "shape", "sides of the tensor; a table then holds indices, not labels")
		}
		f.registerCells(cmd)
		flags.StringVar(&o.Value, "value", "", "take a table's values from `COLUMN`, or from several, as in a,b or first..last (default: the last)")
		flags.StringArrayVar(&o.Missing, "missing", nil, "treat `VALUE`, such as -999, as a gap; may be repeated")
		choiceFlag(cmd, &o.Duplicates, "duplicates", "what to make of a cell that is listed twice", "mean", "sum", "last")
		flags.Var(parsed(&o.Round, "STEP", parsePositive), "round", "round numeric labels to this step before they are matched")
		flags.Var(&value{form: "MODE=STEP", set: f.addStep}, "step", "snap a mode's labels to even steps, such as 1h, 1d, 1mo or 0.5, and add the absent ones; may be repeated")
		flags.StringVar(&o.Mask, "mask", "", "leave out the cells at which `FILE` is true")
		flags.StringVar(&o.Known, "known", "", "keep only the cells at which `FILE` is true")
		flags.Var(choices(&o.Select), "select", "keep only these indices of a mode, by label; may be repeated")
		flags.Var(choices(&o.Exclude), "exclude", "drop these indices of a mode, by label; may be repeated")
		flags.Var(parsed(&o.Scatter, "EM,EX,W", optional(parseScatter)), "scatter", "make gaps where mode EM is under mode EX plus W, or within W of twice EX")
		flags.Var(&value{form: "K=FILE", set: f.addLabels}, "labels", "labels of mode K, one a line; may be repeated")
	})
}

// registerCells adds the flags that apply to cells without values.
func (f *dataFlags) registerCells(cmd *cobra.Command) {
	flags, o := cmd.Flags(), &f.options
	flags.Var(parsed(&o.IndexBase, "0|1", optional(parseIndexBase)), "index-base", "the number from which the file counts indices")
	flags.StringSliceVar(&o.Modes, "modes", nil, "take these `COLUMNS` of a table as its modes, in order")
	flags.StringVar(&o.Encoding, "encoding", "", "read text that is not Unicode as `NAME`, such as gbk or shift-jis")
	choiceFlag(cmd, &o.Decimal, "decimal", "decimal mark, where a table leaves it open", "point", "comma")
	choiceFlag(cmd, &o.Dates, "dates", "order of day, month and year, where dates leave it open", "dmy", "mdy", "ymd")
}

func parseIndexBase(text string) (int, error) {
	if text != "0" && text != "1" {
		return 0, errors.New("choose 0 or 1")
	}
	return strconv.Atoi(text)
}

// choices returns a flag that adds to a list of Options.Select or Options.Exclude.
func choices(list *[]string) *value {
	return &value{form: "MODE=LO:HI|a,b", set: func(text string) error {
		if mode, labels, _ := strings.Cut(text, "="); mode == "" || labels == "" {
			return errors.New("give a mode and its labels, as in Emission=250:480 or Sample=a,b")
		}
		*list = append(*list, text)
		return nil
	}}
}

func parseScatter(text string) (tensorio.Scatter, error) {
	if words := strings.Split(text, ","); len(words) == 3 {
		if width, err := parseNonNegative(strings.TrimSpace(words[2])); err == nil {
			return tensorio.Scatter{Emission: words[0], Excitation: words[1], Width: width}, nil
		}
	}
	return tensorio.Scatter{}, errors.New("give the modes of emission and excitation and a width of at least 0, as in 1,2,15")
}

func (f *dataFlags) addStep(text string) error {
	mode, step := cutName(text)
	if mode == "" {
		return errors.New("give a mode and its step, as in time=1h")
	}
	f.options.Step = append(f.options.Step, text)
	_, err := axis.ParseStep(step)
	return err
}

func (f *dataFlags) addLabels(text string) error {
	word, path, _ := strings.Cut(text, "=")
	k, err := strconv.Atoi(word)
	if err != nil || k < 0 || path == "" {
		return errors.New("give a mode's number and a file, as in 1=wavelengths.txt")
	}
	if f.options.Labels[k] != "" {
		return fmt.Errorf("mode %d already has labels", k)
	}
	if f.options.Labels == nil {
		f.options.Labels = map[int]string{}
	}
	f.options.Labels[k] = path
	return nil
}

// read reads data and passes on its warnings.
func (f *dataFlags) read(c *console, path string) (*tensorio.Data, error) {
	data, err := interruptible(c.cmd.Context(), func() (*tensorio.Data, error) {
		if path == standardInput {
			return tensorio.Decode(c.cmd.InOrStdin(), "standard input", &f.options)
		}
		return tensorio.Read(path, &f.options)
	})
	if err != nil {
		return nil, err
	}
	if c.warn(data.Notices...); len(data.Limits) > 0 && !f.limits {
		c.warn(notice.New("limits-as-gaps", "%s has limits such as <10 (%s), which only deli complete makes use of; here they are plain gaps.", path, page.Count(len(data.Limits))))
	}
	return data, filesOf(c.cmd).reads(data.Sources...)
}

// readFor reads data and puts it in a model's indices, in all modes but free.
func (f *dataFlags) readFor(c *console, path string, m *tensor.Model, free int) (*tensor.Entries, error) {
	f.options.Order = len(m.Factors)
	data, err := f.read(c, path)
	if err != nil {
		return nil, err
	}
	entries, err := tensorio.Align(data, m, free)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return entries, nil
}

// refuseForModel fails if a flag for data was given where path is a model.
func (f *dataFlags) refuseForModel(cmd *cobra.Command, path string) error {
	return refuse(cmd, "applies only to data, and "+path+" is a model", f.names...)
}

// readTrusted reads a model that is about to be relied on, and warns if its
// verdict does not allow that.
func readTrusted(c *console, path string) (*tensor.Model, error) {
	m, err := tensorio.ReadModel(path)
	if err == nil && m.Report.Status == tensor.Undetermined {
		c.warn(notice.New("model-undetermined", "%s: %s", path, page.Verdict(m.Report)))
	}
	return m, err
}

// warnOfLocalTerm says, if m has one, how it is left out.
func (c *console) warnOfLocalTerm(m *tensor.Model, how string) {
	if m.Local != nil {
		c.warn(notice.New("local-left-out", "The model has a local term, but %s. A fit with --local none has no such term.", how))
	}
}

// countKnown returns the number of entries that are not gaps.
func countKnown(e *tensor.Entries) int {
	count := 0
	for _, v := range e.Values {
		if !math.IsNaN(v) {
			count++
		}
	}
	return count
}

// interruptible returns as soon as ctx ends, even if read is stuck on a pipe.
// read is then left to the end of the process, so it must write nothing.
func interruptible[T any](ctx context.Context, read func() (T, error)) (T, error) {
	var (
		result, none T
		err          error
	)
	done := make(chan struct{})
	go func() {
		defer close(done)
		result, err = read()
	}()
	select {
	case <-done:
		return result, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}
