package slurm

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tensordeli/tensordeli/internal/base/unfinished"
	"github.com/tensordeli/tensordeli/oracle/internal/batch"
	"github.com/tensordeli/tensordeli/oracle/internal/process"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// An array's folder bears its job name, which is how Slurm is asked about it:
// unlike the job's id, that is known before sbatch runs, so a kill at no moment
// can leave an array that cannot be found.
const (
	arrayPrefix     = "deli-"
	manifestName    = "array.json" // written last, and removed first
	manifestVersion = 1
	clusterName     = "cluster" // where it is, or the list of those where it may be
	unsentName      = "unsent"  // exists until the controller is known to have the array
	scriptName      = "task.sh"
)

// taskScript takes the folder, the command and a count of reads. Slurm forgets
// a job within minutes, so success is recorded in a file. dd keeps an endless
// output from filling the disk, and unlike head it holds nothing back.
const taskScript = `#!/bin/sh
at=%s/$SLURM_ARRAY_TASK_ID
[ -e "$at.done" ] && exit 0
{
	if /bin/sh -c %s <"$at.cells"; then : >"$at.ok"; else echo "exit status $?" >&2; fi
} | dd bs=512 count=%d of="$at.values" 2>/dev/null && [ -e "$at.ok" ] && mv "$at.ok" "$at.done"
`

// A manifest is what a later run needs to pick up an array.
type manifest struct {
	Version int          `json:"version"`
	Journal string       `json:"journal"` // its header
	Command string       `json:"command"`
	Order   int          `json:"order"`
	Series  batch.Series `json:"series,omitzero"`
	Tasks   [][]int32    `json:"tasks"` // the indices of each task's cells
}

// An array is one job array and its folder.
type array struct {
	manifest
	dir       string
	cluster   string
	format    batch.Format // its series is the manifest's
	resumable bool         // a later run would pick it up
	workers   int          // the most tasks that run at once; 0 for no limit
	id        string       // from sbatch, until squeue has listed the array
	started   bool         // a task has left a file
	unsent    bool
	due       time.Time // from when an unsent array that squeue does not list is given up
	// keep takes values for the cells at some positions of a task.
	keep     func(task int, at []int, values []float64) error
	outcomes []outcome
}

func (s *Cluster) arrayAt(dir string) *array {
	return &array{dir: dir, format: s.Format, resumable: s.journal != nil}
}

// newArray writes the folder of an array.
func (s *Cluster) newArray(plan manifest) (*array, error) {
	dir, err := filepath.Abs(filepath.Join(s.folder(), arrayPrefix+strings.ToLower(rand.Text()[:12])))
	if err != nil {
		return nil, err
	}
	a := s.arrayAt(dir)
	a.manifest, a.cluster, a.unsent = plan, s.clusters(), true
	a.outcomes = slices.Repeat([]outcome{{state: pending}}, len(plan.Tasks))
	if a.Version = manifestVersion; s.journal != nil {
		a.Journal = s.journal.Header
	}
	if err := a.write(); err != nil {
		a.remove()
		return nil, fmt.Errorf("preparing a Slurm array: %w", err)
	}
	return a, nil
}

func (a *array) write() error {
	if err := os.MkdirAll(a.dir, 0o777); err != nil {
		return err
	}
	reads := 0 // enough for a named reply that is written byte by byte
	for task := range a.Tasks {
		reply, err := batch.NewReply(a.cells(task), a.format, nil)
		if err != nil {
			return err
		}
		text := reply.Input()
		if err := os.WriteFile(a.file(task, "cells"), []byte(text), 0o666); err != nil {
			return err
		}
		reads = max(reads, reply.MostOutput()+1024)
	}
	script := fmt.Sprintf(taskScript, quote(a.dir), quote(a.Command), reads)
	for name, text := range map[string]string{scriptName: script, clusterName: a.cluster, unsentName: ""} {
		if err := os.WriteFile(filepath.Join(a.dir, name), []byte(text), 0o666); err != nil {
			return err
		}
	}
	return tensorio.WriteFile(filepath.Join(a.dir, manifestName), func(w io.Writer) error {
		return json.NewEncoder(w).Encode(a.manifest)
	})
}

// quote makes text one word for sh.
func quote(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }

func (a *array) load() error {
	path := filepath.Join(a.dir, manifestName)
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	whole := json.Unmarshal(text, &a.manifest) == nil && a.Version == manifestVersion
	for task := range a.Tasks {
		whole = whole && a.cells(task).Len() > 0
	}
	if !whole {
		return fmt.Errorf("%s is damaged, or from a newer deli; run scancel --name %s and remove its folder", path, a.name())
	}
	a.format.Series = a.Series
	cluster, _ := os.ReadFile(filepath.Join(a.dir, clusterName)) // absent for the local one
	a.cluster, a.outcomes = string(cluster), slices.Repeat([]outcome{{state: pending}}, len(a.Tasks))
	_, err = os.Stat(filepath.Join(a.dir, unsentName))
	a.unsent, a.due = err == nil, time.Now().Add(lateArrival) // The killed run's sbatch may be under way.
	return nil
}

// confirm notes that the controller has the array, on a cluster if that is not
// empty. Should the notes not reach the disk, a later run finds out the same from squeue.
func (a *array) confirm(cluster string) {
	if cluster != "" {
		a.cluster = cluster
		_ = unfinished.Finish(func() error { // An interrupt may have come while sbatch ran.
			return tensorio.WriteFile(filepath.Join(a.dir, clusterName), func(w io.Writer) error {
				_, err := io.WriteString(w, cluster)
				return err
			})
		})
	}
	if a.unsent {
		a.unsent = false
		_ = os.Remove(filepath.Join(a.dir, unsentName))
	}
}

// withdraw gives up an array that the controller does not have. Should it arrive
// after all, its tasks find no cells, and end without running the command.
func (a *array) withdraw() {
	for task := range a.outcomes {
		a.outcomes[task] = outcome{settled: true}
	}
	a.remove()
}

func (a *array) count(which func(*outcome) bool) (count int) {
	for task := range a.outcomes {
		if which(&a.outcomes[task]) {
			count++
		}
	}
	return count
}

func (a *array) open() bool {
	return slices.ContainsFunc(a.outcomes, func(o outcome) bool { return !o.settled })
}

// remove deletes the folder. What cannot go now, the next run clears away.
func (a *array) remove() {
	_ = os.Remove(filepath.Join(a.dir, manifestName))
	_ = os.RemoveAll(a.dir)
	if a.resumable {
		_ = os.Remove(filepath.Dir(a.dir)) // if it is empty
	}
}

func (a *array) name() string { return filepath.Base(a.dir) }

func (a *array) cells(task int) tensor.Cells {
	return tensor.Cells{Order: a.Order, Index: a.Tasks[task]}
}

func (a *array) file(task int, kind string) string {
	return filepath.Join(a.dir, strconv.Itoa(task)+"."+kind)
}

// settleDone takes in the output of the tasks whose command has succeeded.
func (a *array) settleDone() error {
	// Listing the folder, unlike asking for each name, refreshes NFS's cache.
	files, err := os.ReadDir(a.dir)
	if err != nil {
		return err
	}
	for _, file := range files {
		number, kind, _ := strings.Cut(file.Name(), ".")
		task, err := strconv.Atoi(number)
		if err != nil || task < 0 || task >= len(a.Tasks) || kind == "cells" {
			continue
		}
		a.started = true
		if a.confirm(""); kind == "done" {
			if err := a.settle(task, nil); err != nil {
				return err
			}
		}
	}
	return nil
}

// settle takes in what counts of a task's output, once. Failure is nil if its
// command succeeded. An error means that values could not be read or kept.
func (a *array) settle(task int, failure error) error {
	if a.outcomes[task].settled {
		return nil
	}
	output, err := os.ReadFile(a.file(task, "values"))
	if err != nil && (failure == nil || !errors.Is(err, os.ErrNotExist)) {
		return err
	}
	var keepErr error
	reply, err := batch.NewReply(a.cells(task), a.format, func(at []int, values []float64) error {
		if keepErr == nil && len(at) > 0 {
			keepErr = a.keep(task, at, values)
		}
		return keepErr
	})
	if err != nil {
		return err
	}
	if failure = cmp.Or(reply.Read(bytes.NewReader(output)), failure); failure == nil {
		failure = reply.Finish()
	}
	if keepErr != nil {
		return keepErr
	}
	o := &a.outcomes[task]
	if o.settled = true; failure != nil {
		log := a.log(task)
		o.err = fmt.Errorf("in task %d of Slurm array %s, %w", task, a.name(), reply.Fault(failure, log))
		// The log still tells once Slurm has forgotten the task.
		o.preempted = o.state == preempted || strings.Contains(log, "DUE TO PREEMPTION")
	}
	return nil
}

// log returns the end of a task's standard error, with Slurm's own remarks.
func (a *array) log(task int) string {
	file, err := os.Open(a.file(task, "log"))
	if err != nil {
		return ""
	}
	defer file.Close()
	_, _ = file.Seek(-process.TailBytes, io.SeekEnd) // fails, and stays at 0, in a shorter file
	text, _ := io.ReadAll(io.LimitReader(file, process.TailBytes))
	return string(text)
}
