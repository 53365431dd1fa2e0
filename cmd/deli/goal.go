package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/tensor"
)

// goal is what --goal says: the best values, and the name of the output to seek, which may be empty.
type goal struct {
	deli.Goal
	output string
}

var goals = map[string]deli.Goal{"min": deli.GoalMin, "max": deli.GoalMax}

func goalFlag(cmd *cobra.Command, to *goal, usage string) {
	cmd.Flags().Var(parsed(to, "min|max", parseGoal), "goal", usage+"; with several outputs, name one, as in min:mass")
}

func parseGoal(text string) (goal, error) {
	word, output, _ := strings.Cut(text, ":")
	g, known := goals[strings.ToLower(strings.TrimSpace(word))]
	if !known {
		return goal{}, errors.New("choose min or max, or name an output too, as in min:mass")
	}
	return goal{g, strings.TrimSpace(output)}, nil
}

// find returns the index of the goal's output.
func (g goal) find(outputs []string) (int, error) {
	word := map[deli.Goal]string{deli.GoalMin: "min", deli.GoalMax: "max"}[g.Goal]
	return findOutput("goal", g.output, outputs, func(name string) string { return word + ":" + name })
}

// findOutput returns the index of the output that a flag names, which it need not do unless there are several.
// spell gives the flag's value for a name.
func findOutput(flag, name string, outputs []string, spell func(name string) string) (int, error) {
	i := slices.Index(outputs, name)
	if i < 0 {
		i = slices.IndexFunc(outputs, func(other string) bool { return strings.EqualFold(other, name) })
	}
	quoted := make([]string, len(outputs))
	for j, output := range outputs {
		quoted[j] = strconv.Quote(output)
	}
	switch list := strings.Join(quoted, ", "); {
	case name == "" && len(outputs) > 1:
		return 0, usagef("--%s must name one of the outputs %s, as in --%[1]s %[3]q", flag, list, spell(outputs[0]))
	case name == "":
		return 0, nil
	case len(outputs) == 0:
		return 0, usagef("--%s names the output %q, but there is only one, which has no name; leave the name out", flag, name)
	case i < 0:
		return 0, usagef("--%s: there is no output %q; name one of %s", flag, name, list)
	}
	return i, nil
}

// outputsOf returns the names of a model's outputs, or nil if it has only one.
func outputsOf(m *tensor.Model) (names []string) {
	for _, v := range m.Report.Variables {
		names = append(names, v.Label)
	}
	return names
}

// modeName names mode k in the head of a table.
func modeName(modes []tensor.Mode, k int) string {
	if k < len(modes) && modes[k].Name != "" {
		return modes[k].Name
	}
	return fmt.Sprintf("mode %d", k)
}
