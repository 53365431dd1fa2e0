package unfinished

import (
	"os"
	"path/filepath"
	"testing"
)

func TestOnlyDiscardEndsTheWritesOfFinish(t *testing.T) {
	nothing := func() {}
	for name, c := range map[string]struct {
		before, during func()
		kept           bool
	}{
		"abandoned before":    {Abandon, nothing, true},
		"abandoned meanwhile": {nothing, Abandon, true},
		"discarded":           {Abandon, Discard, false},
	} {
		path := filepath.Join(t.TempDir(), "output")
		c.before()
		err := Finish(func() error {
			f, done, err := Create(path)
			if err != nil {
				return err
			}
			defer done()
			c.during()
			return f.Close()
		})
		if _, statErr := os.Stat(path); (err == nil) != c.kept || (statErr == nil) != c.kept {
			t.Errorf("%s: the write gave %v, and its file %v", name, err, statErr)
		}
		if Err() == nil {
			t.Errorf("%s: later writes are allowed", name)
		}
		abandoned, discarded = false, false
	}
}
