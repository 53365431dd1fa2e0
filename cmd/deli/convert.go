package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/tensorio"
)

type convertJob struct {
	data       dataFlags
	dense, std bool
}

func convertCommand() *cobra.Command {
	job := convertJob{data: dataFlags{limits: true}}
	cmd := &cobra.Command{
		Use:   "convert IN OUT",
		Short: "Write data or a model in another format",
		Long: `Write data or a model in the format of OUT's extension.

Data goes to .npy, .npz, .mat, .hdr (ENVI), .tns, .txt (sptensor), .csv or .tsv.
A model stays a model in .npz and .mat, and becomes a table of labelled factors
in .csv and .tsv. In the other formats, or with --dense, it becomes its value at
every cell.`,
		Example: `  deli convert spectra.mat spectra.npy --var EEM.data
  deli convert model.npz factors.csv
  deli convert model.npz everything.csv --dense`,
		Args: arguments("IN", "OUT"),
		RunE: job.run,
	}
	cmd.Flags().BoolVar(&job.dense, "dense", false, "write a model's value at every cell, not its factors")
	cmd.Flags().BoolVar(&job.std, "std", false, "write a model's standard deviation at every cell")
	job.data.register(cmd)
	(&console{cmd: cmd}).withQuiet() // Nothing is printed that it would drop.
	return cmd
}

func (j *convertJob) run(cmd *cobra.Command, args []string) error {
	c, in, out := &console{cmd: cmd}, args[0], args[1]
	if err := cmp.Or(filesOf(cmd).reads(in), filesOf(cmd).writes(out)); err != nil {
		return err
	}
	if tensorio.IsModel(in) {
		return j.convertModel(c, in, out)
	}
	if err := refuse(cmd, "applies only to a model, and "+in+" is none", "dense", "std"); err != nil {
		return err
	}
	data, err := j.data.read(c, in)
	if err != nil {
		return err
	}
	if _, err = tensorio.Write(out, data); err == nil {
		c.warn(data.Losses(out)...)
	}
	return err
}

func (j *convertJob) convertModel(c *console, in, out string) error {
	if err := j.data.refuseForModel(c.cmd, in); err != nil {
		return err
	}
	model, err := readTrusted(c, in)
	if err != nil {
		return err
	}
	switch {
	case j.std:
		err = tensorio.WriteStd(out, nil, model)
	case !j.dense && hasExtension(out, ".npz", ".mat", ".csv", ".tsv"):
		if hasExtension(out, ".csv", ".tsv") {
			c.warnOfLocalTerm(model, out+" has only its factors; for its values, pass --dense")
		}
		return tensorio.WriteModel(out, model)
	default:
		_, err = tensorio.WriteFilled(out, &tensorio.Data{}, model)
	}
	if err == nil {
		c.warn(tensorio.Losses(out, model.Modes)...)
	}
	return err
}
