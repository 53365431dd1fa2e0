package main

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/tensordeli/tensordeli/tensor"
)

func TestOracleFlagsRefuseWrongUsage(t *testing.T) {
	t.Chdir(t.TempDir())
	for args, want := range map[string]string{
		"":                                      "exactly one",
		"--oracle cat --ask a --journal j":      "exactly one",
		"--ask a":                               "--ask needs --journal",
		"--ask a --journal j --batch 5":         "--batch has no effect",
		"--ask a --journal j --slurm":           "--slurm needs --oracle",
		"--oracle cat --no-journal --tag v1":    "--tag needs --journal",
		"--oracle cat --journal=":               "--journal is empty",
		"--oracle cat --workers 0":              "at least 1",
		"--oracle cat --retries -1":             "at least 0",
		"--oracle cat --timeout -1s":            "--timeout",
		"--oracle cat --sbatch=--mem=1G":        "--sbatch needs --slurm",
		"--oracle cat --slurm --sbatch job.sh":  "takes options",
		"--oracle cat --slurm --sbatch=--qos='": "not closed",
	} {
		var f oracleFlags
		flags := pflag.NewFlagSet("", pflag.ContinueOnError)
		f.register(flags)
		if err := flags.Parse(strings.Fields(args)); err != nil {
			t.Fatal(err)
		}
		_, err := f.source(t.Context(), subject{shape: tensor.Shape{2, 2}}, func(tensor.Notice) {})
		if !errors.As(err, new(usageError)) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want wrong usage with %q", args, err, want)
		}
	}
}

func TestSplitOptions(t *testing.T) {
	got, err := splitOptions(` -p short  --comment="it's mine" '--constraint=a|b'`)
	if want := []string{"-p", "short", "--comment=it's mine", "--constraint=a|b"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}
