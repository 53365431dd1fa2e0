package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/page"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// dataInfo is what "deli info --json" prints for data.
type dataInfo struct {
	Kind    string        `json:"kind"`
	Format  string        `json:"format"`
	Shape   tensor.Shape  `json:"shape"`
	Modes   []tensor.Mode `json:"modes"`
	Value   string        `json:"value"`
	Entries int           `json:"entries"`
	Min     *float64      `json:"min"`
	Max     *float64      `json:"max"`
	Reading []string      `json:"reading"`
	Arrays  []arrayInfo   `json:"arrays"`
	warnings
}

type arrayInfo struct {
	Name  string       `json:"name"`
	Shape tensor.Shape `json:"shape"`
	Type  string       `json:"type"`
}

// modelInfo is what "deli info --json" prints for a model.
type modelInfo struct {
	Kind    string        `json:"kind"`
	Shape   tensor.Shape  `json:"shape"`
	Modes   []tensor.Mode `json:"modes"`
	Rank    int           `json:"rank"`
	Weights []float64     `json:"weights"`
	Report  tensor.Report `json:"report"`
}

type infoJob struct {
	console *console
	data    dataFlags
}

func infoCommand() *cobra.Command {
	job := infoJob{data: dataFlags{limits: true}}
	cmd := &cobra.Command{
		Use:   "info FILE",
		Short: "Say what a file holds and how it is read",
		Example: `  deli info levels.csv
  deli info spectra.mat --var EEM.data
  deli info model.npz --json`,
		Args: arguments("FILE"),
		RunE: job.run,
	}
	job.console = newConsole(cmd).withQuiet()
	job.data.register(cmd)
	return cmd
}

func (j *infoJob) run(cmd *cobra.Command, args []string) error {
	path := args[0]
	if !tensorio.IsModel(path) {
		return j.describeData(path)
	}
	if err := j.data.refuseForModel(cmd, path); err != nil {
		return err
	}
	m, err := tensorio.ReadModel(path)
	if err != nil {
		return err
	}
	info := modelInfo{"model", m.Shape(), listModes(m.Shape(), m.Modes), m.Rank(), m.Weights, j.console.reported(m.Report)}
	info.Report.Shape, info.Report.Rank = info.Shape, info.Rank
	s := reportSummary(info.Report, m)
	weights := make([]string, m.Rank())
	for l, w := range m.Weights {
		weights[l] = fmt.Sprintf("%.3g", w)
	}
	s.add("weights", "%s", excerpt(weights))
	s.addModes(info.Shape, info.Modes)
	return j.console.result(info, s)
}

func (j *infoJob) describeData(path string) error {
	data, err := j.data.read(j.console, path)
	if err != nil && !errors.Is(err, tensorio.ErrAmbiguous) {
		return err
	}
	info := dataInfo{Kind: "arrays", Modes: []tensor.Mode{}, Reading: []string{}, Arrays: listArrays(path)}
	s := headline("%s: several arrays; choose one with --var", path)
	switch {
	case err == nil:
		s = info.fill(path, data)
	case len(info.Arrays) < 2 || j.data.options.Var != "":
		return err
	default:
		j.console.warn(notice.New("several-arrays", "%v", err))
	}
	if len(info.Arrays) > 1 {
		for _, a := range info.Arrays {
			s.add("array", "%s: %v, %s", a.Name, a.Shape, a.Type)
		}
	}
	info.warnings = j.console.warned()
	return j.console.result(info, s)
}

// listArrays returns the arrays of an .npz or .mat file, and none otherwise.
func listArrays(path string) []arrayInfo {
	arrays := []arrayInfo{}
	variables, _ := tensorio.Variables(path) // Reading the file has already named any fault.
	for _, v := range variables {
		arrays = append(arrays, arrayInfo{v.Name, v.Shape, v.Type})
	}
	return arrays
}

// fill sets what data tells, and returns it for people.
func (info *dataInfo) fill(path string, data *tensorio.Data) summary {
	info.Kind, info.Format, info.Value = "data", string(data.Format), data.Value
	info.Shape, info.Modes = data.Shape, listModes(data.Shape, data.Modes)
	info.Entries = countKnown(data.Entries)
	for _, line := range data.Reading {
		info.Reading = append(info.Reading, notice.Flags(line))
	}

	s := headline("%s: data (%s)", path, info.Format)
	s.add("shape", "%v", info.Shape)
	s.add("entries", "%s", page.Share(info.Entries, info.Shape))
	if info.Entries > 0 {
		low, high := math.Inf(1), math.Inf(-1)
		for _, v := range data.Values {
			if !math.IsNaN(v) {
				low, high = min(low, v), max(high, v)
			}
		}
		info.Min, info.Max = &low, &high
		s.add("values", "%s", strings.TrimSpace(fmt.Sprintf("%s from %.6g to %.6g", info.Value, low, high)))
	}
	s.addModes(info.Shape, info.Modes)
	for _, line := range info.Reading {
		s.add("read", "%s", line)
	}
	return s
}

// listModes returns a Mode for every mode, with labels that are never nil.
func listModes(shape tensor.Shape, given []tensor.Mode) []tensor.Mode {
	modes := make([]tensor.Mode, len(shape))
	copy(modes, given)
	for k := range modes {
		if modes[k].Labels == nil {
			modes[k].Labels = []string{}
		}
	}
	return modes
}

func (s *summary) addModes(shape tensor.Shape, modes []tensor.Mode) {
	for k, mode := range modes {
		text := strings.TrimSpace(fmt.Sprintf("%s (%d)", mode.Name, shape[k]))
		if len(mode.Labels) > 0 {
			text += ": " + excerpt(mode.Labels)
		} else if mode.Name == "" {
			continue
		}
		s.add(fmt.Sprint("mode ", k), "%s", text)
	}
}

// excerpt joins the first few words and the last.
func excerpt(words []string) string {
	if len(words) > 6 {
		words = slices.Concat(words[:4], []string{"…"}, words[len(words)-1:])
	}
	return strings.Join(words, ", ")
}
