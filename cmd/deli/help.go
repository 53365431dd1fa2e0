package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const (
	headingKey = "heading" // the annotation that puts a flag under a heading
	helpWidth  = 100
)

// groupedUsage prints a subcommand's usage with its flags under their headings.
func groupedUsage(cmd *cobra.Command) error {
	headings := []string{"Flags"}
	sets := map[string]*pflag.FlagSet{"Flags": {}}
	cmd.Flags().SortFlags = false
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		heading := "Flags"
		if given := f.Annotations[headingKey]; given != nil {
			heading = given[0]
		}
		if sets[heading] == nil {
			headings, sets[heading] = append(headings, heading), &pflag.FlagSet{}
		}
		sets[heading].AddFlag(f)
	})
	var text strings.Builder
	fmt.Fprintf(&text, "Usage:\n  %s\n\nExamples:\n%s\n", cmd.UseLine(), cmd.Example)
	for _, heading := range headings {
		fmt.Fprintf(&text, "\n%s:\n%s", heading, sets[heading].FlagUsagesWrapped(helpWidth))
	}
	_, err := fmt.Fprint(cmd.OutOrStderr(), text.String())
	return err
}

// refuseUnknownTopics makes a word that cobra's own help and completion
// commands do not know a usage error. Call it once root has its output.
func refuseUnknownTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Args = func(_ *cobra.Command, words []string) error {
				topic, rest, err := root.Find(words)
				if err != nil {
					return err
				}
				return cobra.NoArgs(topic, rest)
			}
		case "completion": // Cobra checks the arguments only of a command that runs.
			cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
		}
	}
}
