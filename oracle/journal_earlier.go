package oracle

import (
	"cmp"
	"fmt"

	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/oracle/internal/batch"
	"github.com/tensordeli/tensordeli/oracle/internal/slurm"
	"github.com/tensordeli/tensordeli/tensor"
)

// Earlier returns a copy of the entries that were measured under other ranges, and lie off the labels
// of the present ones. It is nil for a new journal. Its labels span all ranges that the journal
// had when it was opened. It suits deli.SampleSettings.Data.
func (j *Journal) Earlier() *tensor.Entries {
	if j.check() != nil {
		return nil
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.earlier.Select(func(int) bool { return true })
}

// take sorts entries that are in the file into those on the grid and the earlier ones.
func (j *Journal) take(e *tensor.Entries) {
	on, off := runs.Split(e, j.settings.Modes)
	j.earlier = runs.Join(j.earlier, off)
	for c, value := range on.Values {
		j.hold(on.Cells.At(c), value)
	}
}

// addUnder is add for values that a collector had asked for under other ranges. It keeps them itself if this fails.
func (j *Journal) addUnder(h *journal.Header, command string, cells tensor.Cells, values []float64) error {
	if h.Line() == j.line {
		return j.add(command, cells, values)
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	e := &tensor.Entries{Shape: h.Shape, Modes: h.Modes, Cells: cells, Values: values}
	if err := cmp.Or(e.Validate(), j.save()); err != nil {
		return err
	}
	held := runs.Join(j.entries, j.earlier)
	e = runs.Without(e, held)
	if e.Len() == 0 {
		return nil
	}
	if err := refuseRepeats(e, held); err != nil {
		return fmt.Errorf("%s: %w", j.path, err)
	}
	before := j.size
	if err := j.write(h.AppendEntries([]byte(h.Line()), command, e.Cells.Index, e.Values)); err != nil {
		_ = j.cutAt(before) // or else the next run does it
		j.section = ""
		return &unsavedError{err}
	}
	j.section, j.command = h.Line(), cmp.Or(command, j.command)
	j.take(e)
	return nil
}

// refuseRepeats fails if held has a cell of e.
func refuseRepeats(e, held *tensor.Entries) error {
	held, _ = runs.Split(held, e.Modes)
	values := map[string]float64{}
	for c, v := range held.Values {
		values[batch.Key(held.Cells.At(c))] = v
	}
	for c, v := range e.Values {
		if kept, found := values[batch.Key(e.Cells.At(c))]; found {
			return fmt.Errorf("a run has the value %v here, but has now come back with %v; delete the line that is wrong from its file", kept, v)
		}
	}
	return nil
}

// resumeUnder is slurm.Journal's Resume.
func (j *Journal) resumeUnder(line string) ([]tensor.Mode, slurm.Add) {
	h, err := journal.ParseHeader(line)
	if j.fresh || err != nil || j.match(h) != nil {
		return nil, nil
	}
	return h.Modes, func(command string, cells tensor.Cells, values []float64) error {
		return j.addUnder(h, command, cells, values)
	}
}

// declare puts the present header in the file, so that a later run can read what is asked for under it.
func (j *Journal) declare() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.startSection()
	return j.save()
}

// startSection makes the present header that of the next lines. The caller holds j.mu.
func (j *Journal) startSection() {
	if j.section != j.line {
		j.unsaved, j.section = append(j.unsaved, j.line...), j.line
	}
}
