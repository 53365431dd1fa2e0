package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/page"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// dataScore is what "deli score --json" prints for data.
type dataScore struct {
	deli.Accuracy
	warnings
}

// modelScore is what "deli score --json" prints for two models.
type modelScore struct {
	deli.Matching
	warnings
}

type scoreJob struct {
	console *console
	data    dataFlags
}

func scoreCommand() *cobra.Command {
	var job scoreJob
	cmd := &cobra.Command{
		Use:   "score MODEL (DATA | MODEL)",
		Short: "Compare a model with data, or with another model",
		Long: `Print a model's error against data, or how well the components of two models
match, up to order, sign and scale. Labelled modes are matched by label.`,
		Example: `  deli score model.npz held-back.csv
  deli score first-half.npz second-half.npz --json`,
		Args: arguments("MODEL", "DATA or a second MODEL"),
		RunE: job.run,
	}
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
	_, accuracy, err := j.data.score(j.console, args[1], model)
	if err != nil {
		return err
	}
	s := headline("The relative error on %s entries is %s.", page.Count(accuracy.Cells), page.Percent(accuracy.Error))
	s.add("root mean square difference", "%.3g", accuracy.RMSE)
	s.add("largest difference", "%.3g", accuracy.MaxDifference)
	return j.console.result(dataScore{accuracy, j.console.warned()}, s)
}

// score reads data in a model's indices and compares the two.
func (f *dataFlags) score(c *console, path string, m *tensor.Model) (*tensor.Entries, deli.Accuracy, error) {
	entries, err := f.readFor(c, path, m, noFreeMode)
	if err != nil {
		return nil, deli.Accuracy{}, err
	}
	accuracy, err := deli.Score(m, entries)
	if err != nil {
		return nil, accuracy, fmt.Errorf("%s: %w", path, err)
	}
	if accuracy.Skipped > 0 {
		c.warn(notice.New("entries-skipped", "Entries at an index of which the model knows nothing are left out (%s).", page.Count(accuracy.Skipped)))
	}
	return entries, accuracy, nil
}

func (j *scoreJob) match(a *tensor.Model, path string) error {
	if err := j.data.refuseForModel(j.console.cmd, path); err != nil {
		return err
	}
	b, err := tensorio.ReadModel(path)
	if err != nil {
		return err
	}
	if b, err = tensorio.AlignModel(b, &tensorio.Data{Entries: &tensor.Entries{Shape: a.Shape(), Modes: a.Modes}}); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	matching, err := deli.Match(j.common(a, b))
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

// common returns the factors of two aligned models, after clearing in both
// the rows of which either knows nothing.
func (j *scoreJob) common(a, b *tensor.Model) (*tensor.CP, *tensor.CP) {
	for _, m := range []*tensor.Model{a, b} {
		for k, unseen := range m.Unseen {
			for _, i := range unseen {
				clear(a.Factors[k].RawRowView(i))
				clear(b.Factors[k].RawRowView(i))
				j.console.warn(notice.New("match-partial", "Mode %d is compared only at the indices that both models know.", k))
			}
		}
	}
	return &a.CP, &b.CP
}
