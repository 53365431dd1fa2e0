package text

import (
	"io"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
)

func read(content, legacy string) (string, fault.Notes, error) {
	var notes fault.Notes
	s, err := Read(io.NewSectionReader(strings.NewReader(content), 0, int64(len(content))), legacy, &notes)
	return s, notes, err
}

func TestEncodings(t *testing.T) {
	late := strings.Repeat("x", 100_000)
	for _, c := range []struct {
		content, legacy, want string
		warnings              int
	}{
		{"\ufeffü\r\nb\r\x1a", "", "ü\nb\n", 0},
		{"ü", "gbk", "ü", 0},
		{"\xff\xfe\xfc\x00\r\x00\n\x00", "", "ü\n", 0},
		{"\xfe\xff\x00\xfc", "gbk", "ü", 0},
		{"\xb6\xab", "cp936", "东", 0},
		{late + "ü", "", late + "ü", 0},
		{late + "\xfc", "", late + "ü", 1},
	} {
		if got, notes, err := read(c.content, c.legacy); err != nil || got != c.want || len(notes.Notices) != c.warnings {
			t.Errorf("%.20q gives %.20q, %v, %v", c.content, got, notes, err)
		}
	}
}

func TestWhatCannotBeDecodedIsRefused(t *testing.T) {
	for _, content := range []string{"a\x00,\x00b\x00", "\xff\xfe\x00\x00a\x00\x00\x00", "\ufeffa\n\xfc"} {
		if _, _, err := read(content, ""); err == nil || !strings.Contains(err.Error(), "as UTF-8") {
			t.Errorf("%q gives %v", content, err)
		}
	}
}
