package main

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/page"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// sensitivityInfo is what "deli sensitivity --json" prints.
type sensitivityInfo struct {
	Status tensor.Status `json:"status"`
	Names  []string      `json:"names"` // of the modes; empty where one has none
	*tensor.Propagation
	Warnings []string `json:"warnings"`
}

type sensitivityJob struct {
	settings deli.PropagateSettings
	inputs   string // a file
	output   string // the name of the one that the threshold is for
}

func sensitivityCommand() *cobra.Command {
	var job sensitivityJob
	cmd := &cobra.Command{
		Use:   "sensitivity MODEL",
		Short: "Say how a model's values spread, and which modes they depend on",
		Long: `Print the mean, the standard deviation and quantiles of a model's values, and
each mode's Sobol indices: the share of the variance that it causes alone (first
order), and the share that it has a part in (total). With a threshold, also print
the chance of passing it, and a range that allows for the model's own error.

The file of inputs has a line for any of the modes:

  load:    normal(100, 12)
  modulus: lognormal(5.3, 0.1)
  gap:     uniform(0.5, 2)
  alloy:   steel

Any other mode is taken to be uniform over its indices, over its interval if it
is a range, or over the logarithm of that if it is a logrange.`,
		Example: `  deli sensitivity model.npz
  deli sensitivity model.npz --inputs inputs.txt --above 250 --json
  deli sensitivity model.npz --inputs inputs.txt --above stress=2.5e8`,
		Args: arguments("MODEL"),
	}
	inputsFlag(cmd, &job.inputs)
	cmd.Flags().Var(job.threshold(&job.settings.Above), "above", "give the chance of a value above X; with several outputs, write NAME=X")
	cmd.Flags().Var(job.threshold(&job.settings.Below), "below", "give the chance of a value below X")
	seedFlag(cmd, &job.settings.Seed)
	c := newConsole(cmd).withQuiet()
	cmd.RunE = func(_ *cobra.Command, args []string) error { return job.run(c, args[0]) }
	return cmd
}

func inputsFlag(cmd *cobra.Command, to *string) {
	cmd.Flags().StringVar(to, "inputs", "", "read the modes' distributions from `FILE` (default: uniform)")
}

// readInputs returns none if path is empty.
func readInputs(c *console, path string, m *tensor.Model) (map[int]tensor.Input, error) {
	if path == "" {
		return nil, nil
	}
	if err := filesOf(c.cmd).reads(path); err != nil {
		return nil, err
	}
	return interruptible(c.cmd.Context(), func() (map[int]tensor.Input, error) { return tensorio.ReadInputs(path, m) })
}

func (j *sensitivityJob) threshold(to **float64) *value {
	return parsed(to, "X", func(text string) (*float64, error) {
		if j.settings.Above != nil || j.settings.Below != nil {
			return nil, errors.New("a threshold has been given already; ask for one chance at a time")
		}
		at := strings.LastIndex(text, "=")
		j.output = strings.TrimSpace(text[:max(at, 0)])
		return optional(numberWhere(func(v float64) bool { return !math.IsNaN(v) }, "such as 2.5e8"))(strings.TrimSpace(text[at+1:]))
	})
}

func (j *sensitivityJob) run(c *console, path string) error {
	model, err := readTrusted(c, path)
	if err != nil {
		return err
	}
	side, threshold := "above", j.settings.Above
	if threshold == nil {
		side, threshold = "below", j.settings.Below
	}
	if threshold != nil {
		j.settings.Output, err = findOutput(side, j.output, outputsOf(model), func(name string) string { return fmt.Sprint(name, "=", *threshold) })
	}
	if err == nil {
		j.settings.Inputs, err = readInputs(c, j.inputs, model)
	}
	if err != nil {
		return err
	}
	found, err := interruptible(c.cmd.Context(), func() (*tensor.Propagation, error) { return deli.Propagate(c.cmd.Context(), model, &j.settings) })
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	c.warn(page.SensitivityDoubts(model, found.Sensitivity)...)
	c.warn(found.Notices...)
	var s summary
	if threshold != nil {
		s = headline("%s", page.Chance(&found.Response, side, *threshold))
	}
	if found.Variables == nil {
		s = append(s, responseTable("", &found.Response, len(model.Factors), model.Modes)...)
	}
	for _, output := range found.Variables {
		s = append(s, responseTable(output.Label+": ", &output, len(model.Factors)-1, model.Modes)...)
	}
	all := c.warned()
	found.Notices = all.Notices
	return c.result(sensitivityInfo{model.Report.Status, modeNames(model), found, all.Warnings}, append(s, page.Untested(found)...))
}

// responseTable lists an output's spread, and the indices of the first count modes.
func responseTable(title string, found *tensor.Response, count int, modes []tensor.Mode) summary {
	s := append(headline("%s%s", title, page.Spread(found.Sensitivity)), page.Quantiles(found), "  mode\tfirst order\ttotal")
	for k := range count {
		s = append(s, fmt.Sprintf("  %s\t%.4f\t%.4f", page.Modes([]int{k}, modes), found.FirstOrder[k], found.Total[k]))
	}
	return s
}
