package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/page"
	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// dataScore is what "deli score --json" prints for data.
type dataScore struct {
	deli.Accuracy
	Indices []deli.IndexScore `json:"indices,omitempty"`
	warnings
}

// modelScore is what "deli score --json" prints for two models.
type modelScore struct {
	deli.Matching
	warnings
}

type scoreJob struct {
	console  *console
	data     dataFlags
	by, skip string
}

func scoreCommand() *cobra.Command {
	var job scoreJob
	cmd := &cobra.Command{
		Use:   "score MODEL (DATA | MODEL)",
		Short: "Compare a model with data, or with another model",
		Long: `Print a model's error against data, or how well the components of two models
match, up to order, sign and scale. Labelled modes are matched by label.

--by finds odd samples, sensors or variables: those that the model misses, and
those that it has bent to fit, which show by their leverage.`,
		Example: `  deli score model.npz held-back.csv
  deli score model.npz eems/ --by 0
  deli score first-half.npz second-half.npz --skip-mode 0 --json`,
		Args: arguments("MODEL", "DATA or a second MODEL"),
		RunE: job.run,
	}
	cmd.Flags().StringVar(&job.by, "by", "", "add the error and the leverage of each index of `MODE`")
	cmd.Flags().StringVar(&job.skip, "skip-mode", "", "match two models without `MODE`, such as that of their different samples")
	job.console = newConsole(cmd).withQuiet()
	job.data.register(cmd)
	return cmd
}

func (j *scoreJob) run(_ *cobra.Command, args []string) error {
	model, err := tensorio.ReadModel(args[0])
	if err != nil {
		return err
	}
	if tensorio.IsModel(args[1]) {
		return j.match(model, args[1])
	}
	return j.compare(model, args[1])
}

func (j *scoreJob) compare(model *tensor.Model, path string) error {
	mode, err := 0, refuse(j.console.cmd, "applies only to two models, and "+path+" is data", "skip-mode")
	if err == nil && j.by != "" {
		mode, err = findMode("by", j.by, len(model.Factors), model.Modes)
	}
	if err != nil {
		return err
	}
	entries, accuracy, err := j.data.score(j.console, path, model)
	if err != nil {
		return err
	}
	s := headline("The relative error on %s entries is %s.", page.Count(accuracy.Cells), page.Percent(accuracy.Error))
	s.add("root mean square difference", "%.3g", accuracy.RMSE)
	s.add("largest difference", "%.3g", accuracy.MaxDifference)
	var indices []deli.IndexScore
	if j.by != "" {
		if indices, err = deli.ScoreBy(model, entries, mode); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		s = append(s, indexSummary(indices, page.Modes([]int{mode}, model.Modes))...)
	}
	return j.console.result(dataScore{accuracy, indices, j.console.warned()}, s)
}

// score reads data in a model's modes and compares the two. A smooth mode may keep the data's own numbers.
func (f *dataFlags) score(c *console, path string, m *tensor.Model) (*tensor.Entries, deli.Accuracy, error) {
	f.options.Order, f.options.Grid = len(m.Factors), m.Modes
	data, err := f.read(c, path)
	if err != nil {
		return nil, deli.Accuracy{}, err
	}
	data.Entries = runs.WithAhead(data.Entries, m)
	entries, err := tensorio.AlignRuns(data, m.Shape(), m.Modes, runs.Between(m))
	if err != nil {
		return nil, deli.Accuracy{}, fmt.Errorf("%s: %w", path, err)
	}
	accuracy, err := deli.Score(m, entries)
	if err != nil {
		return nil, accuracy, fmt.Errorf("%s: %w", path, err)
	}
	if accuracy.Skipped > 0 {
		c.warn(notice.New("entries-skipped", "Entries outside the model's ranges or its domain, or at an index of which it knows nothing, are left out (%s).", page.Count(accuracy.Skipped)))
	}
	return entries, accuracy, nil
}

func (j *scoreJob) match(a *tensor.Model, path string) error {
	cmd := j.console.cmd
	if err := cmp.Or(j.data.refuseForModel(cmd, path), refuse(cmd, "applies only to data, and "+path+" is a model", "by")); err != nil {
		return err
	}
	b, err := tensorio.ReadModel(path)
	if err != nil {
		return err
	}
	skip, err := j.skipModes(a, b)
	if err != nil {
		return err
	}
	if b, err = tensorio.AlignModel(b, &tensorio.Data{Entries: &tensor.Entries{Shape: a.Shape(), Modes: a.Modes}}); err != nil {
		return fmt.Errorf("%s: %w; if the models are of different samples, name that mode with --skip-mode", path, err)
	}
	j.keepCommon(a, b)
	matching, err := deli.MatchExcept(&a.CP, &b.CP, skip...)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	s := headline("The factor match score is %.4f, where 1 means the same components.", matching.Score)
	s = append(s, "  first\tsecond\tcongruence")
	for _, pair := range matching.Pairs {
		s = append(s, fmt.Sprintf("  %d\t%d\t%.4f", pair.A, pair.B, pair.Congruence))
	}
	for _, l := range matching.UnmatchedA {
		s = append(s, fmt.Sprintf("  %d\tnone\t", l))
	}
	for _, l := range matching.UnmatchedB {
		s = append(s, fmt.Sprintf("  none\t%d\t", l))
	}
	return j.console.result(modelScore{matching, j.console.warned()}, s)
}

// skipModes returns a's modes of --skip-mode, and shrinks them in both models to
// one row without a label, so that they align.
func (j *scoreJob) skipModes(a, b *tensor.Model) ([]int, error) {
	if j.skip == "" {
		return nil, nil
	}
	skip, err := findModes("skip-mode", j.skip, len(a.Factors), a.Modes)
	if len(skip) == len(a.Factors) {
		return nil, usagef("--skip-mode names every mode; leave at least one to compare")
	}
	for _, k := range skip {
		twin := slices.IndexFunc(b.Modes, func(mode tensor.Mode) bool {
			return len(a.Modes) > 0 && mode.Name != "" && strings.EqualFold(mode.Name, a.Modes[k].Name)
		})
		if twin < 0 {
			twin = min(k, len(b.Factors)-1)
		}
		shrinkMode(a, k)
		shrinkMode(b, twin)
	}
	return skip, err
}

func shrinkMode(m *tensor.Model, k int) {
	*m = tensor.Model{CP: m.CP, Modes: m.Modes, Unseen: m.Unseen}
	m.Factors[k] = mat.NewDense(1, m.Rank(), nil)
	if len(m.Modes) > 0 {
		m.Modes[k] = tensor.Mode{Name: m.Modes[k].Name}
	}
	if len(m.Unseen) > 0 {
		m.Unseen[k] = nil
	}
}

// keepCommon clears, in two aligned models, the rows of which either knows nothing.
func (j *scoreJob) keepCommon(a, b *tensor.Model) {
	for _, m := range []*tensor.Model{a, b} {
		for k, unseen := range m.Unseen {
			for _, i := range unseen {
				clear(a.Factors[k].RawRowView(i))
				clear(b.Factors[k].RawRowView(i))
				j.console.warn(notice.New("match-partial", "Mode %d is compared only at the indices that both models know.", k))
			}
		}
	}
}
