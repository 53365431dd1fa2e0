package oracle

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
	"strconv"
	"strings"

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
	clusterName     = "cluster" // where sbatch sent it, if it says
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
	Version int       `json:"version"`
	Journal string    `json:"journal"` // its header
	Command string    `json:"command"`
	Order   int       `json:"order"`
	Tasks   [][]int32 `json:"tasks"` // the indices of each task's cells
}

// An array is one job array and its folder.
type array struct {
	manifest
	dir       string
	cluster   string
	modes     []tensor.Mode
	resumable bool // a later run would pick it up
	warn      func(string)
	// keep takes values for the cells at some positions of a task.
	keep     func(task int, at []int, values []float64) error
	outcomes []outcome
}

// An outcome is what is known of a task.
type outcome struct {
	state   string // as squeue last gave it
	settled bool   // its output has been taken in
	err     error  // why it failed
}

func (s *Slurm) arrayAt(dir string) *array {
	return &array{dir: dir, modes: s.Command.Modes, resumable: s.journal != nil, warn: s.Warn}
}

// newArray writes the folder of an array.
func (s *Slurm) newArray(plan manifest) (*array, error) {
	dir, err := filepath.Abs(filepath.Join(s.folder(), arrayPrefix+strings.ToLower(rand.Text()[:12])))
	if err != nil {
		return nil, err
	}
	a := s.arrayAt(dir)
	a.manifest, a.outcomes = plan, make([]outcome, len(plan.Tasks))
	if a.Version = manifestVersion; s.journal != nil {
		a.Journal = string(s.journal.header)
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
		lines, err := cellLines(a.cells(task), a.modes)
		if err != nil {
			return err
		}
		text := input(lines)
		if err := os.WriteFile(a.file(task, "cells"), []byte(text), 0o666); err != nil {
			return err
		}
		reads = max(reads, len(text)+128*len(lines)+1024)
	}
	script := fmt.Sprintf(taskScript, quote(a.dir), quote(a.Command), reads)
	if err := os.WriteFile(filepath.Join(a.dir, scriptName), []byte(script), 0o666); err != nil {
		return err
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
	cluster, _ := os.ReadFile(filepath.Join(a.dir, clusterName)) // mostly absent
	a.cluster, a.outcomes = string(cluster), make([]outcome, len(a.Tasks))
	return nil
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
		number, done := strings.CutSuffix(file.Name(), ".done")
		if task, err := strconv.Atoi(number); done && err == nil && 0 <= task && task < len(a.Tasks) {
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
	lines, err := cellLines(a.cells(task), a.modes)
	if err != nil {
		return err
	}
	output, err := os.ReadFile(a.file(task, "values"))
	if err != nil && (failure == nil || !errors.Is(err, os.ErrNotExist)) {
		return err
	}
	var keepErr error
	reply := &reply{lines: lines, order: a.Order, answer: func(at []int, values []float64) error {
		if keepErr == nil && len(at) > 0 {
			keepErr = a.keep(task, at, values)
		}
		return keepErr
	}}
	if failure = cmp.Or(reply.read(bytes.NewReader(output)), failure); failure == nil {
		failure = reply.finish()
	}
	if keepErr != nil {
		return keepErr
	}
	if a.outcomes[task].settled = true; failure != nil {
		a.outcomes[task].err = fmt.Errorf("in task %d of Slurm array %s, %w", task, a.name(), reply.fault(failure, a.log(task)))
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
	_, _ = file.Seek(-stderrTail, io.SeekEnd) // fails, and stays at 0, in a shorter file
	text, _ := io.ReadAll(io.LimitReader(file, stderrTail))
	return string(text)
}
