package tensorio

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/tensor"
)

// goldenJournal has checksums from zlib. Every later release must read it.
const goldenJournal = "testdata/version1.journal"

func goldenJournalText(t testing.TB) string {
	t.Helper()
	text, err := os.ReadFile(goldenJournal)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

type journalContents struct {
	Entries      *tensor.Entries
	Tag, Command string
	Size         int64
	Torn         bool
}

func journalIn(r io.Reader, name string) (*journalContents, error) {
	c, line, err := journal.Decode(r)
	if err != nil {
		return nil, &FileError{Path: name, Line: line, Err: err}
	}
	if c.Header == nil {
		return &journalContents{}, nil
	}
	return &journalContents{c.Entries, c.Header.Tag, c.Command, c.Size, c.Torn}, nil
}

func encodeJournal(c *journalContents) []byte {
	e := c.Entries
	h := journal.NewHeader(e.Shape, e.Modes, c.Tag)
	return h.AppendEntries([]byte(h.Line()), c.Command, e.Cells.Index, e.Values)
}

func TestJournalFormat(t *testing.T) {
	text := goldenJournalText(t)
	want := &journalContents{Tag: "mesh 3", Command: `./solve --name "a b"`, Size: int64(len(text)), Entries: &tensor.Entries{
		Shape:  tensor.Shape{2, 3},
		Modes:  []tensor.Mode{{Name: "alloy", Labels: []string{"brass", "steel"}}, {Name: "load", Labels: []string{"0.5", "1", "2"}}},
		Cells:  tensor.Cells{Order: 2, Index: []int32{1, 2, 0, 0, 0, 1}},
		Values: []float64{0.1, math.NaN(), -2.5e-300},
	}}
	got, err := journalIn(strings.NewReader(text), "j")
	if diff := cmp.Diff(want, got, cmpopts.EquateNaNs()); err != nil || diff != "" {
		t.Error(err, diff)
	}
	if got := string(encodeJournal(want)); got != text {
		t.Errorf("wrote\n%swant\n%s", got, text)
	}
}

func TestJournalOfRanges(t *testing.T) {
	text, err := os.ReadFile("testdata/version2.journal")
	if err != nil {
		t.Fatal(err)
	}
	got, err := journalIn(bytes.NewReader(text), "j")
	if err != nil {
		t.Fatal(err)
	}
	e, runs := got.Entries, ""
	for c, v := range e.Values {
		runs += fmt.Sprintln(e.Modes[0].Labels[e.Cells.At(c)[0]], e.Modes[1].Labels[e.Cells.At(c)[1]], v)
	}
	if coarse := e.Modes[0].Coarse(); runs != "0.25 steel 0.1\n0.003 brass NaN\n-0.5 brass 7\n" || coarse.Labels[0] != "-1" || coarse.Labels[24] != "1" {
		t.Errorf("got %son %v", runs, e.Modes)
	}
	width, _ := tensor.Continuous("width", tensor.Linear, -1, 1)
	h := journal.NewHeader(tensor.Shape{len(width.Labels), 2}, []tensor.Mode{width, e.Modes[1]}, "")
	if last := h.AppendEntries([]byte(h.Line()), "", []int32{int32(slices.Index(width.Labels, "-0.5")), 0}, []float64{7}); !bytes.HasSuffix(text, last) {
		t.Errorf("wrote\n%s", last)
	}
	outside := fmt.Appendf(text, "1.5 0 7 #%08x\n", crc32.ChecksumIEEE([]byte("1.5 0 7")))
	if _, err := journalIn(bytes.NewReader(outside), "j"); err == nil || !strings.Contains(err.Error(), `j:7: "1.5" is no number of mode 0`) {
		t.Errorf("a run outside its range gives %v", err)
	}
}

func TestJournalIsDataWhateverItsName(t *testing.T) {
	d, err := Decode(strings.NewReader(goldenJournalText(t)+"1 1 3.1"), "runs.csv", nil)
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprintln(d.Format, d.Shape, d.Modes[0].Name, d.Cells.Index, d.Values, len(d.Warnings))
	if want := "journal 2×3 alloy [0 0 0 1 1 2] [NaN -2.5e-300 0.1] 1\n"; got != want {
		t.Errorf("got %swant %s", got, want)
	}
}

func TestJournalAfterAnEditorOrACrash(t *testing.T) {
	text := goldenJournalText(t)
	for name, c := range map[string]struct {
		text string
		torn bool
	}{
		"CRLF":                 {strings.ReplaceAll(text, "\n", "\r\n"), false},
		"no last newline":      {strings.TrimSpace(text), false},
		"notes":                {text + "\n# lunch\n", false},
		"joined with its copy": {text + text, false},
		"torn, then saved":     {text + "1 1 3.1\n", true},
		"zeros":                {text + "\x00\x00\x00\x00", true},
	} {
		got, err := journalIn(strings.NewReader(c.text), "j")
		if err != nil || got.Entries.Len() != 3 || got.Torn != c.torn {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestDamagedJournal(t *testing.T) {
	text := goldenJournalText(t)
	entry := func(value float64, cell ...int32) string {
		return string(journal.NewHeader(make(tensor.Shape, len(cell)), nil, "").AppendEntries(nil, "", cell, []float64{value}))
	}
	for bad, want := range map[string]string{
		"1 1 1\n":                            "no journal",
		strings.ReplaceAll(text, "\n", "\r"): "carriage returns",
		strings.Replace(text, "journal 1", "journal 3", 1): "j:1: the journal has format version",
		strings.Replace(text, "[2,3]", "[2,3", 1):          "j:1: the journal's header",
		strings.Replace(text, "[2,3]", "[2,4]", 1):         "j:1: mode 1 has 3 labels",
		strings.Replace(text, "0.1", "0.7", 1):             "j:3: the line is damaged",
		text + entry(7, 1, 2):                              "j:6: cell [1 2] has the value 7 here and 0.1",
		text + entry(7, 2, 0):                              `j:6: "2" is no index of mode 0`,
		text + entry(7, 0, 0, 0):                           "j:6: the line has 4 numbers",
		text + entry(math.Inf(1), 1, 1):                    "j:6: \"+Inf\"",
		text + "# deli journal 1 {\"shape\":[2,3]}\n":      "j:6: another journal",
	} {
		if _, err := journalIn(strings.NewReader(bad), "j"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// FuzzJournal checks that what is read is valid, survives being written, and
// is all in the part that a resumed run keeps.
func FuzzJournal(f *testing.F) {
	f.Add([]byte(goldenJournalText(f)), "1 0 2e3")
	f.Add([]byte("# deli journal 1 {\"shape\":[9,9,9]}\n"), "8 8 8 nan")
	f.Add([]byte(`# deli journal 2 {"shape":[0,2],"modes":[{"labels":["0","1"],"interval":"linear"},{}]}`+"\n"), "0.5 1 3")
	f.Fuzz(func(t *testing.T, text []byte, entry string) {
		// Chance alone would not get a line past its checksum.
		text = fmt.Appendf(bytes.Clone(text), "%s #%08x\n", entry, crc32.ChecksumIEEE([]byte(entry)))
		got, err := journalIn(bytes.NewReader(text), "j")
		if err != nil || got.Entries == nil {
			return
		}
		if err := got.Entries.Validate(); err != nil {
			t.Fatal(err)
		}
		for _, same := range [][]byte{text[:got.Size], encodeJournal(got)} {
			again, err := journalIn(bytes.NewReader(same), "j")
			if err != nil || again.Torn || fmt.Sprint(*again.Entries) != fmt.Sprint(*got.Entries) {
				t.Fatalf("%q gave %+v, %v; want %+v", same, again, err, got)
			}
		}
	})
}
