package main

import (
	"bufio"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/page"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

type predictJob struct {
	data dataFlags
	std  bool
}

func predictCommand() *cobra.Command {
	var job predictJob
	cmd := &cobra.Command{
		Use:   "predict MODEL CELLS",
		Short: "Print a model's values at given cells, or between them",
		Long: `Print a model's values, one a line, in the order of CELLS. An index that had no
entries gives nan.

CELLS has one cell a line, as an oracle gets them, or is a table with the
model's labels. - stands for standard input. A smooth mode whose labels are
numbers or times takes any inside its range.`,
		Example: `  echo 3 0 17 | deli predict model.npz -
  echo 0.75 1.2e3 2.0 | deli predict model.npz -
  deli predict model.npz wanted.csv --std`,
		Args: arguments("MODEL", "CELLS"),
		RunE: job.run,
	}
	cmd.Flags().BoolVar(&job.std, "std", false, "add a column: the standard deviation of a new measurement about the value")
	group(cmd, "Reading cells", func() { job.data.registerCells(cmd) })
	(&console{cmd: cmd}).withQuiet() // Nothing is printed that it would drop.
	return cmd
}

func (j *predictJob) run(cmd *cobra.Command, args []string) error {
	c, path := &console{cmd: cmd}, args[1]
	model, err := readTrusted(c, args[0])
	if err != nil {
		return err
	}
	if j.std && !model.HasStd() {
		return fmt.Errorf("%s: %w, or leave out --std", args[0], tensor.ErrNoVariance)
	}
	surrogate, err := tensor.NewSurrogate(model)
	if err != nil {
		return fmt.Errorf("%s: %w", args[0], err)
	}
	points, err := j.read(c, path, model)
	if err != nil {
		return err
	}
	values, err := surrogate.Predict(points)
	var std []float64
	if err == nil && j.std {
		std, err = surrogate.Std(points)
	}
	if err == nil {
		err = warnFailing(c, surrogate, points)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	out, gaps := bufio.NewWriter(cmd.OutOrStdout()), 0
	for i, v := range values {
		line := appendValue(out.AvailableBuffer(), v)
		if j.std {
			line = appendValue(append(line, ' '), std[i])
		}
		if math.IsNaN(v) {
			gaps++
		}
		if _, err := out.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	if gaps > 0 {
		var causes []string
		if model.Domain != nil {
			causes = append(causes, "outside the model's domain")
		}
		if causes == nil || len(slices.Concat(model.Unseen...)) > 0 {
			causes = append(causes, "at an index that had no entries")
		}
		c.warn(notice.New("cells-unseen", "Cells %s are nan (%s of %s).", strings.Join(causes, ", or "), page.Count(gaps), page.Count(len(values))))
	}
	return out.Flush()
}

func warnFailing(c *console, surrogate *tensor.Surrogate, points [][]float64) error {
	failing, err := surrogate.Failing(points)
	if first := slices.Index(failing, true); first >= 0 {
		count := len(slices.DeleteFunc(failing, func(fails bool) bool { return !fails }))
		c.warn(notice.New("points-failing", "Some points lie where the oracle failed (%s of %s; the first is number %d). "+
			"No run has tested the model there, and its error does not speak for them.", page.Count(count), page.Count(len(points)), first+1))
	}
	return err
}

func (j *predictJob) read(c *console, path string, model *tensor.Model) ([][]float64, error) {
	type reading struct {
		points  [][]float64
		notices []tensor.Notice
	}
	r, err := interruptible(c.cmd.Context(), func() (r reading, err error) {
		if path == standardInput {
			r.points, r.notices, err = tensorio.DecodePoints(c.cmd.InOrStdin(), "standard input", model, &j.data.options)
		} else {
			r.points, r.notices, err = tensorio.ReadPoints(path, model, &j.data.options)
		}
		return r, err
	})
	c.warn(r.notices...)
	return r.points, err
}

func appendValue(line []byte, v float64) []byte {
	if math.IsNaN(v) {
		return append(line, "nan"...)
	}
	return strconv.AppendFloat(line, v, 'g', -1, 64)
}
