package main

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
)

// released is the commit that had no polynomial factors.
const released = "4cbe285"

// measureReleased times Sample on smooth functions, here and at that commit. The
// scoreboard builds and runs both. It gets a new folder, so that no time is an old one.
func measureReleased(r *harness.Run) error {
	if _, err := r.Command(nil, "git", "cat-file", "-e", released+"^{commit}"); err != nil {
		return fmt.Errorf("%w: run it in a clone that has commit %s", harness.ErrSkipped, released)
	}
	problems := harness.Size(r, "hilbert-3000- hilbert-10000- piston-3000- piston-10000-", "piston-300-")
	args := append([]string{"-times", "-base", released, "-seeds", "1", "-out", filepath.Join(r.Temp, "accuracy")}, strings.Fields(problems)...)
	output, err := r.GoRun([]string{"OPENBLAS_NUM_THREADS=1"}, "accuracy", "", args...)
	if err != nil {
		return err
	}
	for line := range strings.Lines(string(output)) {
		var name string
		var theirs, ours trial
		if _, err := fmt.Sscan(line, &name, &theirs.Seconds, &theirs.Error, &ours.Seconds, &ours.Error); err != nil {
			return fmt.Errorf("the scoreboard printed %q: %w", line, err)
		}
		theirs.Settings, ours.Settings = released, "work tree"
		r.Note(name, "%v; %v", theirs, ours)
		// Nothing may look fast by giving up.
		if !(ours.Error < 1) {
			return fmt.Errorf("%s gave no usable model", name)
		}
		r.AtLeast(name+": times faster than "+released, theirs.Seconds/ours.Seconds, 5)
	}
	return nil
}
