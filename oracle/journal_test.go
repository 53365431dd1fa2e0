package oracle

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/oracle/internal/trial"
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
		{torn, "`Tag` \"v1\", not \"\"", JournalSettings{Shape: shape, Modes: own.Modes}},
		{torn, "a grid", JournalSettings{Shape: shape, Tag: "v1"}},
		{torn, `mode 0 is "x"`, JournalSettings{Shape: shape, Tag: "v1", Modes: grid("y", "0.5")}},
		{torn, "is 0.5, not 0.6", JournalSettings{Shape: shape, Tag: "v1", Modes: grid("x", "0.6")}},
		{"my thesis", "no journal", own},
		{strings.Replace(whole, "journal 1", "journal 3", 1), "version", own},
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

func TestAJournalThatCannotBeLockedIsUsed(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "journal"))
	check(t, err)
	check(t, file.Close()) // No lock can be taken on it now.
	var heard trial.Warnings
	if err := (&Journal{settings: JournalSettings{Notify: heard.Note}}).lock(t.Context(), file); err != nil || !heard.Has("journal-unlocked") {
		t.Errorf("got %v, with warnings %q", err, heard)
	}
}

func TestChangedCommandWarnsUntilItHasMeasured(t *testing.T) {
	path := filled(t, 3, JournalSettings{Command: "old"})
	for run, c := range []struct {
		cells int
		warns bool
	}{{3, true}, {4, true}, {4, false}} {
		var heard trial.Warnings
		j := openJournal(t, path, new(meter), JournalSettings{Command: "new", Notify: heard.Note})
		mustRead(t, j, span(0, c.cells))
		check(t, j.Close())
		if heard.Has("journal-command-changed") != c.warns || heard.Has(`"old"`) != c.warns {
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

const lineBytes = len("0 0 0.5 #01234567\n")

func TestFullDiskLosesNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "journal")
	var m meter
	var heard trial.Warnings
	j := openJournal(t, path, Parallel{Oracle: &m, Batch: 4, Workers: 3}, JournalSettings{Notify: heard.Note})
	j.file = &disk{journalFile: j.file, room: 5*lineBytes + 6}
	got, err := read(t.Context(), t, j, span(0, 10))
	if !errors.Is(err, syscall.ENOSPC) || len(got) != 10 || len(heard) != 1 || !heard.Has("journal-full") {
		t.Fatalf("got %v and %v, with warnings %q; want every value and a full disk", got, err, heard)
	}
	if _, err := read(t.Context(), t, j, span(10, 20)); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("a further read gave %v", err)
	}
	check(t, j.Close())
	rest := j.Unsaved()
	store(t, path, string(journal.NewHeader(rest.Shape, nil, "").AppendEntries([]byte(load(path)), "", rest.Cells.Index, rest.Values)))
	if mustRead(t, openJournal(t, path, &m, JournalSettings{}), span(0, 10)); m.asked != 10 || rest.Len() != 5 {
		t.Errorf("asked for %d cells in all, and %d were unsaved; want 10 and 5", m.asked, rest.Len())
	}
}

// sharedDisk has room only once the journal gives back what it has reserved.
type sharedDisk struct {
	disk
	j        *Journal
	reserved int
}

func (d *sharedDisk) Write(p []byte) (int, error) {
	if d.j.room.file == nil {
		d.room, d.reserved = d.room+d.reserved, 0
	} else if info, err := d.j.room.file.Stat(); err == nil {
		d.reserved = int(info.Size())
	}
	return d.disk.Write(p)
}

func TestReservedRoomTakesTheRoundUnderWay(t *testing.T) {
	path := filepath.Join(t.TempDir(), "journal")
	longest := Func(func(context.Context, []int32) (float64, error) { return -1.2345678901234567e-300, nil })
	j := openJournal(t, path, longest, JournalSettings{Command: "solve"})
	j.file = &sharedDisk{disk: disk{journalFile: j.file}, j: j}
	values(t, j, span(9900, 10_000))
	check(t, j.Close())
	if files, _ := os.ReadDir(filepath.Dir(path)); len(files) != 1 || strings.Count(load(path), "e-300 #") != 100 {
		t.Errorf("left %v, and\n%s", files, load(path))
	}
}

// lateDisk reports that it is full only on a sync, as NFS does.
type lateDisk struct {
	journalFile
	full bool
}

func (d *lateDisk) Sync() error {
	if d.full {
		return syscall.ENOSPC
	}
	return d.journalFile.Sync()
}

func TestARunGoesOnIfRoomIsMade(t *testing.T) {
	path := filepath.Join(t.TempDir(), "journal")
	j := openJournal(t, path, Parallel{Oracle: new(meter), Batch: 2}, JournalSettings{})
	d := &lateDisk{journalFile: j.file, full: true}
	j.file = d
	check(t, j.Read(t.Context(), span(0, 6), func(start int, _ []float64) error {
		if unsaved := j.Unsaved().Len(); unsaved != []int{2, 4, 0}[start/2] {
			t.Errorf("at %d, %d entries are unsaved", start, unsaved)
		}
		d.full = start < 2
		return nil
	}))
	if want := load(filled(t, 6, JournalSettings{})); load(path) != want {
		t.Errorf("got\n%s\nwant\n%s", load(path), want)
	}
}

func TestAnInfiniteValueDoesNotLoseItsNeighbours(t *testing.T) {
	o := reader(func(_ context.Context, _ tensor.Cells, put putFunc) error {
		return put(0, []float64{0.5, math.Inf(1), 2.5})
	})
	j := openJournal(t, filepath.Join(t.TempDir(), "journal"), o, JournalSettings{})
	_, err := read(t.Context(), t, j, span(0, 3))
	if wantError(t, err, "infinite"); !slices.Equal(j.Entries().Values, []float64{0.5, 2.5}) {
		t.Errorf("kept %v", j.Entries().Values)
	}
}

func TestReadersOfOneJournalPayOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m meter
		var calls atomic.Int32
		hourly := reader(func(ctx context.Context, cells tensor.Cells, put putFunc) error {
			first := calls.Add(1) == 1
			if time.Sleep(time.Hour); first {
				return errBroken // so that another reader has to take its cells over
			}
			return m.Read(ctx, cells, put)
		})
		j := openJournal(t, filepath.Join(t.TempDir(), "journal"), hourly, JournalSettings{})
		failing := start(func() error { _, err := read(t.Context(), t, j, span(0, 10)); return err })
		synctest.Wait()
		began := time.Now() // on the test's clock
		var group sync.WaitGroup
		for from := range 8 {
			twice := span(5*from, 5*from+20)
			twice.Index = append(twice.Index, twice.Index...)
			group.Go(func() {
				if got, err := read(t.Context(), t, j, twice); err != nil || len(got) != 40 {
					t.Errorf("got %d values, and %v", len(got), err)
				}
			})
		}
		impatient, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		if _, err := read(impatient, t, j, span(0, 1)); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("a reader that gave up got %v", err)
		}
		group.Wait()
		if <-failing.done; !errors.Is(failing.err, errBroken) || m.asked != 55 || time.Since(began) > 2*time.Hour {
			t.Errorf("paid for %d of 55 cells in %v; the first reader got %v", m.asked, time.Since(began), failing.err)
		}
	})
}

// slowCollector takes a minute for a request, and notes if another overlaps it.
type slowCollector struct {
	meter
	busy, overlapped atomic.Bool
}

func (*slowCollector) collect(context.Context, *Journal) error { return nil }

func (c *slowCollector) Read(ctx context.Context, cells tensor.Cells, put putFunc) error {
	if c.busy.Swap(true) {
		c.overlapped.Store(true)
	}
	defer c.busy.Store(false)
	time.Sleep(time.Minute)
	return c.meter.Read(ctx, cells, put)
}

func TestReadersOfOneJournalTakeTurnsAtACollector(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := new(slowCollector)
		j := openJournal(t, filepath.Join(t.TempDir(), "journal"), c, JournalSettings{})
		other := start(func() error { _, err := read(t.Context(), t, j, span(2, 6)); return err })
		mustRead(t, j, span(0, 4))
		<-other.done
		if check(t, other.err); c.asked != 6 || c.overlapped.Load() {
			t.Errorf("paid for %d of 6 cells; at once: %v", c.asked, c.overlapped.Load())
		}
	})
}
