package oracle

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"

	"github.com/tensordeli/tensordeli/tensor"
)

// filled returns the path of a closed journal of span(0, count).
func filled(t *testing.T, count int, s JournalSettings) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "journal")
	j := openJournal(t, path, new(meter), s)
	mustRead(t, j, span(0, count))
	check(t, j.Close())
	return path
}

func TestJournalAsksForNoCellTwice(t *testing.T) {
	var m meter
	j := openJournal(t, filled(t, 10, JournalSettings{}), &m, JournalSettings{})
	mustRead(t, j, span(15, 20))
	mustRead(t, j, span(5, 25))
	if m.asked != 15 || j.Entries().Len() != 25 {
		t.Errorf("asked for %d cells and holds %d, want 15 and 25", m.asked, j.Entries().Len())
	}
	_, err := read(t.Context(), t, j, span(10_000, 10_001))
	wantError(t, err, "out of range")
	check(t, j.Close())
	if _, err := read(t.Context(), t, j, span(30, 31)); !errors.Is(err, os.ErrClosed) || m.asked != 15 {
		t.Errorf("a closed journal gave %v", err)
	}
}

func TestJournalKeepsEveryBit(t *testing.T) {
	want := []float64{math.NaN(), 0.1 + 1e-17, math.Pi, -math.MaxFloat64, 5e-324, math.Copysign(0, -1)}
	path := filepath.Join(t.TempDir(), "journal")
	j := openJournal(t, path, Func(func(_ context.Context, cell []int32) (float64, error) { return want[cell[1]], nil }), JournalSettings{})
	values(t, j, span(0, 6))
	check(t, j.Close())
	got := values(t, openJournal(t, path, Func(nil), JournalSettings{}), span(0, 6))
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestJournalMendsACutAtAnyByte(t *testing.T) {
	settings := JournalSettings{Command: "solve", Tag: "v1"}
	path := filled(t, 3, settings)
	whole := load(path)
	for size := range len(whole) {
		store(t, path, whole[:size])
		var m meter
		j := openJournal(t, path, &m, settings)
		mustRead(t, j, span(0, 3))
		check(t, j.Close())
		// The header and the command come first; an entry needs no newline.
		kept := max(strings.Count(whole[:size+1], "\n")-2, 0)
		mended := strings.Replace(load(path), "# command \"solve\"\n# command", "# command", 1)
		if m.asked != 3-kept || mended != whole {
			t.Fatalf("cut at %d: asked for %d cells, want %d, and left\n%s", size, m.asked, 3-kept, load(path))
		}
	}
}

func TestForeignJournalIsLeftUntouched(t *testing.T) {
	grid := func(name, label string) []tensor.Mode {
		return []tensor.Mode{{Name: name, Labels: []string{label}}, {}}
	}
	shape := tensor.Shape{1, 10}
	own := JournalSettings{Shape: shape, Tag: "v1", Modes: grid("x", "0.5")}
	path := filled(t, 3, own)
	whole := load(path)
	torn := whole + "0 3 3"
	for _, c := range []struct {
		text, word string
		s          JournalSettings
	}{
		{torn, "shape 1×10, not 1000×10", JournalSettings{Shape: testShape, Tag: "v1"}},
		{torn, `--tag "v1", not ""`, JournalSettings{Shape: shape, Modes: own.Modes}},
		{torn, "--grid", JournalSettings{Shape: shape, Tag: "v1"}},
		{torn, `mode 0 is "x"`, JournalSettings{Shape: shape, Tag: "v1", Modes: grid("y", "0.5")}},
		{torn, "is 0.5, not 0.6", JournalSettings{Shape: shape, Tag: "v1", Modes: grid("x", "0.6")}},
		{"my thesis", "no journal", own},
		{strings.Replace(whole, "journal 1", "journal 2", 1), "version", own},
		{strings.Replace(whole, "1.5", "7.5", 1), "journal:3:", own},
	} {
		store(t, path, c.text)
		_, err := OpenJournal(t.Context(), path, new(meter), c.s)
		if wantError(t, err, path, c.word); load(path) != c.text {
			t.Errorf("%s: the file was changed", c.word)
		}
	}
	_, err := OpenJournal(t.Context(), t.TempDir(), new(meter), own)
	wantError(t, err, "no regular file")
}

func TestHeldJournalIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filled(t, 3, JournalSettings{})
		holder := openJournal(t, path, new(meter), JournalSettings{})
		midWrite := load(path) + "0 3 3"
		store(t, path, midWrite)
		_, err := OpenJournal(t.Context(), path, new(meter), JournalSettings{Shape: testShape})
		if wantError(t, err, "another run"); load(path) != midWrite {
			t.Error("the file was changed")
		}
		check(t, holder.Close())
		openJournal(t, path, new(meter), JournalSettings{})
	})
}

func TestChangedCommandWarnsUntilItHasMeasured(t *testing.T) {
	path := filled(t, 3, JournalSettings{Command: "old"})
	for run, c := range []struct {
		cells int
		warns bool
	}{{3, true}, {4, true}, {4, false}} {
		var heard warnings
		j := openJournal(t, path, new(meter), JournalSettings{Command: "new", Warn: heard.add})
		mustRead(t, j, span(0, c.cells))
		check(t, j.Close())
		if heard.has(`"old"`) != c.warns {
			t.Errorf("run %d warned %q", run, heard)
		}
	}
}

// disk is a journal's file with limited room.
type disk struct {
	journalFile
	room, unsynced int
}

func (d *disk) Write(p []byte) (int, error) {
	n, err := d.journalFile.Write(p[:min(len(p), d.room)])
	if d.room, d.unsynced = d.room-n, d.unsynced+n; err == nil && n < len(p) {
		err = syscall.ENOSPC
	}
	return n, err
}

func (d *disk) Sync() error {
	d.unsynced = 0
	return d.journalFile.Sync()
}

func TestValuesAreSyncedBeforeUse(t *testing.T) {
	path := filepath.Join(t.TempDir(), "journal")
	j := openJournal(t, path, Parallel{Oracle: new(meter), Batch: 2}, JournalSettings{})
	d := &disk{journalFile: j.file, room: math.MaxInt}
	j.file = d
	check(t, j.Read(t.Context(), span(0, 6), func(start int, values []float64) error {
		if entries := strings.Count(load(path), "\n") - 1; d.unsynced > 0 || entries != start+len(values) {
			t.Errorf("at %d the file has %d entries and %d bytes not synced", start, entries, d.unsynced)
		}
		return nil
	}))
}

func TestFullDiskLosesNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "journal")
	var m meter
	o := Parallel{Oracle: &m, Batch: 4}
	j := openJournal(t, path, o, JournalSettings{})
	j.file = &disk{journalFile: j.file, room: 5*len("0 0 0.5 #01234567\n") + 6}
	got, err := read(t.Context(), t, j, span(0, 20))
	if !errors.Is(err, syscall.ENOSPC) || len(got) != 4 {
		t.Fatalf("got %v and %v, want the first batch and a full disk", got, err)
	}
	check(t, j.Close())
	_, rescued, _ := strings.Cut(err.Error(), "\n")
	store(t, path, load(path)+rescued)
	mustRead(t, openJournal(t, path, o, JournalSettings{}), span(0, 20))
	if m.asked != 20 {
		t.Errorf("asked for %d cells in all, want 20", m.asked)
	}
}
