package main

import (
	"errors"
	"os"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

func TestTheFlagsForReadingReachTheReader(t *testing.T) {
	t.Chdir(t.TempDir())
	err := os.Mkdir("eems", 0o700)
	for name, content := range map[string]string{
		"a_em.csv":  ",250,260\n255,1,2\n300,3,4\n500,5,6\n600,7,8\n",
		"b_em.csv":  ",250,260\n255.01,2,3\n300,4,5\n500,6,7\n600,8,9\n",
		"c_em.csv":  ",250,260\n255,3,4\n300,5,6\n500,7,8\n600,9,10\n",
		"a_abs.csv": "1,5\n2,6\n3,7\n",
	} {
		err = errors.Join(err, os.WriteFile("eems/"+name, []byte(content), 0o600))
	}
	if err != nil {
		t.Fatal(err)
	}
	mustHave(t, expect(t, exitError, "info eems").stderr, "--files '*_em.csv'")
	mustHave(t, expect(t, exitError, "info eems --files *_em.csv").stderr, "--round")
	const read = "info eems --files *_em.csv --round 1 --modes s,em,ex --select em=:500 --exclude s=c_em --scatter em,ex,10"
	info := decoded[dataInfo](t, expect(t, exitDone, read+" --json"))
	if !slices.Equal(info.Shape, tensor.Shape{2, 3, 2}) || info.Entries != 6 || !slices.Contains(info.Reading, "--scatter left out 6 entries") {
		t.Errorf("got %v with %d entries: %q", info.Shape, info.Entries, info.Reading)
	}
	if o := expect(t, exitDone, read+" --quiet"); o.stdout+o.stderr != "" {
		t.Errorf("--quiet printed %s%s", o.stdout, o.stderr)
	}
	for _, flag := range []string{"--select 3", "--scatter 1,2", "--scatter 1,2,-1", "--round 0"} {
		expect(t, exitUsage, "info eems "+flag)
	}
}

func TestEveryCommandTakesQuiet(t *testing.T) {
	for _, cmd := range rootCommand().Commands() {
		if cmd.RunE != nil && cmd.Flags().Lookup("quiet") == nil {
			t.Errorf("deli %s lacks --quiet", cmd.Name())
		}
	}
}
