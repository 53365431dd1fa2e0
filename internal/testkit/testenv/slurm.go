package testenv

import (
	"os"
	"testing"
)

// Slurm leads Slurm's commands to the node that scripts/slurm-node started.
// It ignores the caller's own SLURM_CONF, so no test uses a real cluster.
func Slurm(t testing.TB) {
	t.Helper()
	conf := os.Getenv("DELI_SLURM_CONF")
	if conf == "" {
		Missing(t, "no Slurm node: run the tests under scripts/slurm-node run, which sets DELI_SLURM_CONF")
	}
	if _, err := os.Stat(conf); err != nil {
		t.Fatalf("DELI_SLURM_CONF names a node that has stopped: %v", err)
	}
	t.Setenv("SLURM_CONF", conf)
}
