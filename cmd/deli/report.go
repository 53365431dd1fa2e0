package main

import (
	"cmp"
	"errors"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/internal/page"
	"github.com/tensordeli/tensordeli/tensorio"
)

type reportJob struct {
	data   dataFlags
	slices []page.Slice
	output string
	inputs string
}

func reportCommand() *cobra.Command {
	var job reportJob
	cmd := &cobra.Command{
		Use:   "report MODEL [DATA] -o FILE",
		Short: "Draw a model as one HTML page",
		Long: `Draw a model as one HTML page that works offline: the verdict, the warnings,
the error against the rank, the factors and some slices. With DATA, the page
also compares the model with it.`,
		Example: `  deli report model.npz levels.csv -o report.html
  deli report model.npz cube.npy --slice :,:,50 -o report.html`,
		Args: arguments("MODEL", "[DATA]"),
		RunE: job.run,
	}
	outputFlag(cmd, &job.output, "write the page to `FILE`")
	cmd.Flags().Var(&value{form: ":,:,I", set: job.addSlice}, "slice", "slice to draw: an index for each mode, and : for the two that vary; may be repeated")
	inputsFlag(cmd, &job.inputs)
	job.data.register(cmd)
	(&console{cmd: cmd}).withQuiet() // Nothing is printed that it would drop.
	return cmd
}

func (j *reportJob) addSlice(text string) error {
	var slice page.Slice
	for word := range strings.SplitSeq(text, ",") {
		i, err := wholeFrom(0)(strings.TrimSpace(word))
		if strings.TrimSpace(word) == ":" {
			i = page.Free
		} else if err != nil {
			return errors.New("give an index or a colon for each mode, as in :,:,50")
		}
		slice = append(slice, i)
	}
	j.slices = append(j.slices, slice)
	return nil
}

func (j *reportJob) run(cmd *cobra.Command, args []string) error {
	if err := cmp.Or(require(cmd, "output"), filesOf(cmd).reads(args...), filesOf(cmd).writes(j.output)); err != nil {
		return err
	}
	model, err := tensorio.ReadModel(args[0])
	if err != nil {
		return err
	}
	for _, slice := range j.slices {
		if err := slice.Validate(model.Shape()); err != nil {
			return usagef("--slice: %w", err)
		}
	}
	content := page.Content{Model: model, ModelName: filepath.Base(args[0]), Slices: j.slices}
	if content.Inputs, err = readInputs(&console{cmd: cmd}, j.inputs, model); err != nil {
		return err
	}
	if len(args) == 1 {
		err = refuse(cmd, "applies only to DATA, which was not given", j.data.names...)
	} else {
		err = j.addData(&console{cmd: cmd}, &content, args[1])
	}
	if err != nil {
		return err
	}
	return tensorio.WriteFile(j.output, func(w io.Writer) error { return page.Write(w, content) })
}

func (j *reportJob) addData(c *console, content *page.Content, path string) error {
	entries, accuracy, err := j.data.score(c, path, content.Model)
	content.Data, content.DataName = entries, filepath.Base(path)
	content.DataError, content.Warnings = &accuracy.Error, c.warned().Warnings
	return err
}
