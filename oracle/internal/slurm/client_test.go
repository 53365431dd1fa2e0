package slurm

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
)

func TestParseQueue(t *testing.T) {
	for output, want := range map[string]string{
		"CLUSTER: other\na|1|RUNNING|None\nb|0|FAILED|None\n": "[{ } {RUNNING None}]",
		"a|N/A|CANCELLED|None\na|0|COMPLETED|None\n":          "[{COMPLETED None} {CANCELLED None}]",
		"a|0-1%1|PENDING|Priority\na|N/A|CANCELLED|None\n":    "[{PENDING Priority} {PENDING Priority}]",
	} {
		if got := fmt.Sprint(parseQueue(output, "a", 2)); got != want {
			t.Errorf("%q: got %s, want %s", output, got, want)
		}
	}
}

func TestArrayLimit(t *testing.T) {
	for config, want := range map[string]int{
		"MaxArraySize            = 1001\n":                                       1001,
		"MaxArraySize = 100001\nSchedulerParameters = defer,max_array_tasks=500": 500,
		"MaxArraySize = 0\n":                                                     0,
		"":                                                                       0,
	} {
		if got, err := parseArrayLimit(config); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q: got %d, %v", config, got, err)
		}
	}
}

func TestOwnSbatchOptionsAreRefused(t *testing.T) {
	for _, option := range []string{"--array=1-3", "-a1", "--wait", "--job-name", "-J", "--output=log", "--job=mine", "--out", "--arr=1", "--test", "-Holog", "-vW", "--"} {
		wantError(t, CheckOptions([]string{"--mem=1G", option}), option)
	}
	check(t, CheckOptions([]string{"--wait-all-nodes=1", "-A", "lab", "--exclusive", "-Hpopen", "--no-requeue", "--nice", "-5"}))
}

func TestATaskIsGivenUpOnlyWhenItCannotFinish(t *testing.T) {
	for state, patience := range map[string]time.Duration{
		"NODE_FAIL": 0, "TIMEOUT": 0, "": fileLag + time.Second, "COMPLETED": fileLag + time.Second,
		"PENDING": -1, "SUSPENDED": -1, "COMPLETING": -1, "REQUEUE_HOLD": -1, "NOT_YET_INVENTED": -1,
	} {
		var o outcome
		for waited := time.Duration(0); waited < 2*fileLag; waited += time.Second {
			if err := o.judge(state, time.Unix(0, 0).Add(waited), ""); (err != nil) != (patience >= 0 && waited >= patience) {
				t.Fatalf("%q after %v: %v", state, waited, err)
			}
		}
	}
}

func TestOnlySbatchGetsTheListOfClusters(t *testing.T) {
	testenv.Program(t, "sh")
	dir := t.TempDir()
	for _, program := range []string{"scontrol", "squeue", "sbatch"} {
		check(t, os.WriteFile(filepath.Join(dir, program), []byte("#!/bin/sh\necho \"$SLURM_CLUSTERS\"\n"), 0o700))
	}
	t.Setenv("PATH", dir)
	t.Setenv("SLURM_CLUSTERS", "all")
	for program, want := range map[string]string{"scontrol": "\n", "squeue": "\n", "sbatch": "all\n"} {
		if got, err := new(Cluster).run(t.Context(), "", program); got != want || err != nil {
			t.Errorf("%s had SLURM_CLUSTERS=%q: %v", program, got, err)
		}
	}
}
