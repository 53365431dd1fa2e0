package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/page"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// optimumInfo is what "deli optimum --json" prints.
type optimumInfo struct {
	Status tensor.Status `json:"status"`
	Names  []string      `json:"names"` // of the modes; empty where one has none
	*tensor.Optima
	Warnings []string `json:"warnings"`
}

type optimumJob struct {
	settings deli.OptimumSettings
	goal     goal
	selected []string
}

func optimumCommand() *cobra.Command {
	var job optimumJob
	cmd := &cobra.Command{
		Use:   "optimum MODEL --goal min|max",
		Short: "Find the points at which a model is least or greatest",
		Long: `List a model's best points, with their values and standard deviations, and say
whether the first is clearly better than the best entry.

In a range or a smooth mode a point may lie between the labels, and each row is
then an optimum of its own. Indices without entries are left out, and so is the
region in which the oracle failed.`,
		Example: `  deli optimum model.npz --goal max --top 5
  deli optimum model.npz --goal min --select alloy=steel,brass --select load=80:120
  deli optimum model.npz --goal min:mass --json`,
		Args: arguments("MODEL"),
	}
	goalFlag(cmd, &job.goal, "whether the least or the greatest value is the best")
	cmd.Flags().Var(parsed(&job.settings.Top, "N", wholeFrom(1)), "top", "points to list (default 1)")
	cmd.Flags().Var(choices(&job.selected), "select", "hold a mode at one value, or keep it to some; may be repeated")
	seedFlag(cmd, &job.settings.Seed)
	c := newConsole(cmd).withQuiet()
	cmd.RunE = func(_ *cobra.Command, args []string) error { return job.run(c, args[0]) }
	return cmd
}

func (j *optimumJob) run(c *console, path string) error {
	if err := require(c.cmd, "goal"); err != nil {
		return err
	}
	model, err := readTrusted(c, path)
	if err != nil {
		return err
	}
	j.settings.Goal = j.goal.Goal
	if j.settings.GoalOutput, err = j.goal.find(outputsOf(model)); err != nil {
		return err
	}
	if j.settings.Select, err = tensorio.ParseSelect(j.selected, model); err != nil {
		return usageError{err}
	}
	found, err := deli.Optimum(c.cmd.Context(), model, &j.settings)
	if errors.Is(err, deli.ErrSetting) {
		return usageError{err}
	} else if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	c.warn(found.Notices...)
	all := c.warned()
	found.Notices = all.Notices
	return c.result(optimumInfo{model.Report.Status, modeNames(model), found, all.Warnings}, j.summary(model, found))
}

func modeNames(m *tensor.Model) (names []string) {
	for _, mode := range listModes(m.Shape(), m.Modes) {
		names = append(names, mode.Name)
	}
	return names
}

func (j *optimumJob) summary(m *tensor.Model, found *tensor.Optima) summary {
	best, kind, how := found.Best[0], "greatest", "that a search of the model found"
	if j.goal.Goal == deli.GoalMin {
		kind = "least"
	}
	if found.Exhaustive {
		how = "of the model"
	}
	value := page.Value(best.Value)
	if best.Std != nil {
		value += fmt.Sprintf(" ± %.2g", *best.Std)
	}
	s := headline("The %s value %s is %s.", kind, how, value)
	row := func(cells ...string) {
		for i, cell := range cells {
			cells[i] = notice.Printable(cell)
		}
		s = append(s, "  "+strings.Join(cells, "\t"))
	}
	var names []string
	for k := range m.Factors {
		names = append(names, modeName(m.Modes, k))
	}
	row(append(names, "value", "std")...)
	for _, b := range found.Best {
		std := "none"
		if b.Std != nil {
			std = fmt.Sprintf("%.2g", *b.Std)
		}
		row(append(page.Coordinates(b.Point), page.Value(b.Value), std)...)
	}
	if entry := found.BestEntry; entry != nil {
		row(append(page.Coordinates(entry.Point), page.Value(entry.Value), "(the best entry)")...)
	}
	if found.ClearlyBetter != nil && *found.ClearlyBetter {
		s = append(s, "That is clearly better than the best entry, noise apart, if the model holds there; a run at that point will tell.")
	}
	return s
}
