package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/internal/page"
	"github.com/tensordeli/tensordeli/tensor"
)

// sensitivityInfo is what "deli sensitivity --json" prints.
type sensitivityInfo struct {
	Status tensor.Status `json:"status"`
	Names  []string      `json:"names"` // of the modes; empty where one has none
	*tensor.Sensitivity
	warnings
}

func sensitivityCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sensitivity MODEL",
		Short: "Say which modes a model's values depend on",
		Long: `Print the mean and the standard deviation of a model's values, and each mode's
Sobol indices: the share of the variance that it causes alone (first order), and
the share that it has a part in (total).

Each mode is taken to be uniform over its indices, over its interval if it is a
range, or over the logarithm of that if it is a logrange.`,
		Example: `  deli sensitivity model.npz
  deli sensitivity model.npz --json`,
		Args: arguments("MODEL"),
	}
	c := newConsole(cmd).withQuiet()
	cmd.RunE = func(_ *cobra.Command, args []string) error { return sensitivity(c, args[0]) }
	return cmd
}

func sensitivity(c *console, path string) error {
	model, err := readTrusted(c, path)
	if err != nil {
		return err
	}
	found, err := interruptible(c.cmd.Context(), func() (*tensor.Sensitivity, error) { return page.Sensitivity(model) })
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	c.warn(page.SensitivityDoubts(model, found)...)
	info := sensitivityInfo{Status: model.Report.Status, Sensitivity: found, warnings: c.warned()}
	modes := listModes(model.Shape(), model.Modes)
	for _, mode := range modes {
		info.Names = append(info.Names, mode.Name)
	}
	if found.Variables == nil {
		return c.result(info, sobolTable("", found, len(modes), model.Modes))
	}
	var s summary
	for _, output := range found.Variables {
		s = append(s, sobolTable(output.Label+": ", output.Sensitivity, len(modes)-1, model.Modes)...)
	}
	return c.result(info, s)
}

// sobolTable lists the indices of the first count modes.
func sobolTable(title string, found *tensor.Sensitivity, count int, modes []tensor.Mode) summary {
	s := append(headline("%s%s", title, page.Spread(found)), "  mode\tfirst order\ttotal")
	for k := range count {
		s = append(s, fmt.Sprintf("  %s\t%.4f\t%.4f", page.Modes([]int{k}, modes), found.FirstOrder[k], found.Total[k]))
	}
	return s
}
