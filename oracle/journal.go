package oracle

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/tensordeli/tensordeli/internal/base/memory"
	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/oracle/internal/batch"
	"github.com/tensordeli/tensordeli/tensor"
)

// indexBytes is the memory that a cell takes for its line, and for finding it again.
const indexBytes = 300

// JournalSettings say what a journal is for. A journal that was started with
// another shape, other modes or another tag is refused. Only its ranges may change:
// see [Journal.Earlier].
type JournalSettings struct {
	// Shape is required.
	Shape tensor.Shape
	// Modes is the grid, if there is one.
	Modes []tensor.Mode
	// Tag names the experiment, or the version of the simulation.
	Tag string
	// Command describes the oracle. A change only gets a warning.
	Command string
	// Warn, if set, hears of a changed command, a torn last line or a full disk.
	Warn func(string)
	// Notify, if set, hears the same with a code.
	Notify func(tensor.Notice)
}

// Journal keeps every value of an oracle in a file. A value is appended and
// synced before it is used, and no cell in the file is asked for again.
//
// Room on the disk is reserved before cells are asked for. If writing fails all
// the same, the values that are under way are still taken and put; Read then
// fails, and [Journal.Unsaved] has them.
//
// Several goroutines may read at once, and pay only once for a cell that they
// share. The oracle must allow that, unless it is an *Ask or a *Slurm.
type Journal struct {
	path     string
	oracle   tensor.Oracle
	settings JournalSettings
	header   *journal.Header
	line     string        // of the header
	fresh    bool          // this run wrote the header
	turn     chan struct{} // held while a collector is asked; nil for other oracles

	mu      sync.Mutex
	file    journalFile
	size    int64
	room    ballast
	unsaved []byte // the lines of the last entries, until they are on the disk
	closed  bool
	entries *tensor.Entries
	earlier *tensor.Entries
	headers []*journal.Header        // those that the file had
	section string                   // the line of its last header
	index   map[string]int           // batch.Key(cell) → position in entries
	claims  map[string]chan struct{} // batch.Key(cell) → closed when the Read that asks for it is done
	command string                   // the last one that the file names
}

func (j *Journal) check() error {
	if j == nil || j.entries == nil {
		return errors.New("the journal has not been opened; get one from OpenJournal")
	}
	return nil
}

func (j *Journal) alert(code, format string, facts ...any) {
	tell(j.settings.Warn, j.settings.Notify, notice.New(code, format, facts...))
}

// Entries returns a copy of what the journal holds, in the order measured.
// NaN marks a cell that cannot be had. It suits deli.SampleSettings.Known.
func (j *Journal) Entries() *tensor.Entries {
	if j.check() != nil {
		return &tensor.Entries{}
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.entries.Select(func(int) bool { return true })
}

// Read answers from the journal what it can, and asks the oracle for the rest.
func (j *Journal) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
	if err := cmp.Or(j.check(), checkRead(ctx, cells, put)); err != nil {
		return err
	}
	if err := cells.Validate(j.settings.Shape); err != nil {
		return err
	}
	for request := batch.NewRequest(cells, put); ; {
		// Nothing more is bought while values wait to be written.
		if err := j.flush(); err != nil {
			return err
		}
		if err := j.recall(request); err != nil {
			return err
		}
		missing := request.Missing()
		if len(missing) == 0 {
			return j.flush()
		}
		if err := j.obtain(ctx, request, missing); err != nil {
			return err
		}
	}
}

func (j *Journal) flush() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.save()
}

// obtain asks for the missing cells that no other Read is asking for. If there
// are none, it waits for one of those Reads.
func (j *Journal) obtain(ctx context.Context, r *batch.Request, missing []int) error {
	if err := memory.Check(float64(len(missing)) * float64(indexBytes+batch.CellBytes*r.Cells.Order)); err != nil {
		return fmt.Errorf("a journal of %d more values: %w; lower `Budget`, or allow the process more memory", len(missing), err)
	}
	done := make(chan struct{})
	mine, other := j.claim(r.Cells, missing, done)
	defer j.release(r.Cells, mine, done)
	switch {
	case len(mine) > 0:
		return j.ask(ctx, r, mine)
	case other == nil:
		return nil // They have just arrived.
	}
	select {
	case <-other:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (j *Journal) claim(cells tensor.Cells, missing []int, done chan struct{}) (mine []int, other chan struct{}) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.claims == nil {
		j.claims = make(map[string]chan struct{}, len(missing))
	}
	for _, i := range missing {
		name := batch.Key(cells.At(i))
		if _, held := j.index[name]; held {
			continue
		}
		if claim, claimed := j.claims[name]; claimed {
			other = claim
		} else {
			j.claims[name], mine = done, append(mine, i)
		}
	}
	return mine, other
}

func (j *Journal) release(cells tensor.Cells, mine []int, done chan struct{}) {
	j.mu.Lock()
	defer j.mu.Unlock()
	for _, i := range mine {
		delete(j.claims, batch.Key(cells.At(i)))
	}
	if len(j.claims) == 0 {
		j.claims = nil // An empty map keeps its memory.
	}
	close(done)
}

// ask buys the cells at some positions of a request.
func (j *Journal) ask(ctx context.Context, r *batch.Request, at []int) error {
	if j.turn != nil {
		select {
		case j.turn <- struct{}{}:
			defer func() { <-j.turn }()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if err := j.reserve(); err != nil {
		return err
	}
	warned := false
	return r.Forward(ctx, j.oracle, at, func(cells tensor.Cells, values []float64) error {
		err := j.add(j.settings.Command, cells, values)
		// An error would end the batches that are running, and lose what they have
		// cost. Only a collector keeps its values where the next run finds them.
		if unsaved, ok := errors.AsType[*unsavedError](err); ok && j.turn == nil {
			if err = nil; !warned {
				warned = true
				j.alert("journal-full", "the journal cannot be written (%v); the values of this round wait in memory, and the run goes on if room is made before it ends", unsaved.cause)
			}
		}
		return err
	})
}

// reserve holds room on the disk for every cell that is being asked for.
func (j *Journal) reserve() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if err := j.save(); err != nil {
		return err
	}
	need := j.header.MostBytes(j.settings.Command, len(j.claims))
	if j.section != j.line {
		need += int64(len(j.line))
	}
	if err := j.room.hold(j.path, j.size, need); err != nil {
		return fmt.Errorf("%s has no room for %d more values, which take up to %d KiB, so they were not asked for: %w; make room, then run again with `Journal` %[1]s",
			j.path, len(j.claims), need>>10+1, err)
	}
	return nil
}

// recall answers the missing cells of a request that the journal holds.
func (j *Journal) recall(r *batch.Request) error {
	var at []int
	var values []float64
	for _, i := range r.Missing() {
		if value, ok := j.lookup(r.Cells.At(i)); ok {
			at, values = append(at, i), append(values, value)
		}
	}
	return r.Answer(at, values)
}

func (j *Journal) lookup(cell []int32) (value float64, ok bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if at, ok := j.index[batch.Key(cell)]; ok {
		return j.entries.Values[at], true
	}
	return 0, false
}

// Close releases the journal. All that it holds is on the disk, unless a Read
// has failed and [Journal.Unsaved] has entries.
func (j *Journal) Close() error {
	if err := j.check(); err != nil {
		return err
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.closed {
		return nil
	}
	_ = j.save() // a last try; a Read has already reported its failure
	j.closed = true
	j.room.drop()
	return j.file.Close()
}
