package guard

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// spy collects the failures of a test instead of failing.
type spy struct {
	testing.TB
	failures string
}

func (s *spy) Errorf(format string, args ...any) { s.failures += fmt.Sprintf(format, args...) }

func TestCheck(t *testing.T) {
	for _, c := range []struct{ name, recording, promises, failure, after string }{
		{"same", "", "b a", "", "a b"},
		{"removal", "", "a", "put them back:\nb", "a b"},
		{"addition", "", "a b c", "DELI_RECORD=1:\nc", "a b"},
		{"recorded addition", "1", "c a b", "", "a b c"},
		{"recording excuses no change", "1", "a c", "put them back:\nb", "a b c"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Setenv("DELI_RECORD", c.recording)
			path := filepath.Join(t.TempDir(), "record.txt")
			if err := os.WriteFile(path, []byte("a\nb\n"), 0o600); err != nil {
				t.Fatal(err)
			}
			s := &spy{TB: t}
			Check(s, path, strings.Fields(c.promises))
			if !strings.HasSuffix(s.failures, c.failure) || (s.failures == "") != (c.failure == "") {
				t.Errorf("failures are %q, want %q", s.failures, c.failure)
			}
			after, err := os.ReadFile(path)
			if got := strings.Join(strings.Fields(string(after)), " "); err != nil || got != c.after {
				t.Errorf("the record is %q (%v), want %q", got, err, c.after)
			}
		})
	}
}
