package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/internal/page"
	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
)

// shapeOrGrid returns the parameters that --shape or --grid describes.
func shapeOrGrid(shape tensor.Shape, grid string) (tensor.Shape, []tensor.Mode, error) {
	switch {
	case grid == "" && shape == nil:
		return nil, nil, usagef("the tensor's sides are not known; give --shape, as in --shape 100,100,100, or --grid")
	case grid == "":
		return shape, nil, nil
	}
	gridShape, modes, err := oracle.ReadGrid(grid)
	if err != nil {
		return nil, nil, err
	}
	if coarse := runs.CoarseShape(gridShape, modes); shape != nil && !slices.Equal(shape, coarse) {
		return nil, nil, usagef("--shape is %v, but --grid %s has shape %v; drop --shape", shape, grid, coarse)
	}
	return gridShape, modes, nil
}

func outputsFlag(cmd *cobra.Command, to *[]string, usage string) {
	cmd.Flags().Var(parsed(to, "A,B,...", parseOutputs), "outputs", usage)
}

func parseOutputs(text string) (names []string, err error) {
	for name := range strings.SplitSeq(text, ",") {
		if name = strings.TrimSpace(name); name == "" || slices.Contains(names, name) {
			return nil, errors.New("give each result a name of its own, as in stress,mass")
		}
		names = append(names, name)
	}
	if (tensor.Mode{Labels: names}).Numbers() != nil {
		return nil, errors.New("give the results' names, as in stress,mass, and not numbers")
	}
	return names, nil
}

// withOutputs adds the mode of a run's results to its parameters. It gives a lone parameter one with a single result.
func withOutputs(shape tensor.Shape, modes []tensor.Mode, outputs []string) (tensor.Shape, []tensor.Mode, error) {
	if outputs == nil && len(shape) > 1 {
		return shape, modes, nil
	}
	if outputs == nil {
		outputs = []string{"value"}
	}
	for _, mode := range modes {
		if mode.Name == runs.Output || slices.Contains(outputs, mode.Name) {
			return nil, nil, usagef("the grid's parameter %q has the name of a result, or of their mode; rename it", mode.Name)
		}
	}
	modes = append(slices.Concat(modes, make([]tensor.Mode, len(shape)-len(modes))), tensor.Mode{Name: runs.Output, Labels: outputs})
	return append(slices.Clone(shape), len(outputs)), modes, nil
}

// share prints a number of cells, with its share of all unless a range makes those endless.
func share(cells int, shape tensor.Shape, modes []tensor.Mode) string {
	if runs.HasRange(modes) {
		return page.Count(cells)
	}
	return page.Share(cells, shape)
}
