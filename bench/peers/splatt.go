package main

import (
	"bufio"
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/bench/internal/workload"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

const (
	sweeps = 5
	ridge  = 1e-3
)

var errNoSPLATT = fmt.Errorf("%w: set SPLATT to a binary from SPLATT's sc16 branch", harness.ErrSkipped)

// list is a problem for ALS.
type list struct {
	workload.Cube
	entries int
}

func (l list) String() string { return fmt.Sprintf("%d³, %d entries, r = %d", l.N, l.entries, l.R) }

func (l list) draw() *tensor.Entries {
	truth := l.Plant(1)
	return truth.Entries(workload.Scatter(truth.Shape(), l.entries))
}

func lists(r *harness.Run) []list {
	return harness.Size(r,
		[]list{{workload.Cube{N: 1000, R: 10, D: 3}, 2_000_000}, {workload.Cube{N: 20000, R: 20, D: 3}, 3_000_000}},
		[]list{{workload.Cube{N: 400, R: 4, D: 3}, 30_000}})
}

func measureSweep(r *harness.Run) error {
	if os.Getenv("SPLATT") == "" {
		return errNoSPLATT
	}
	for _, l := range lists(r) {
		e, path := l.draw(), filepath.Join(r.Temp, "sweep.tns")
		if err := writeList(path, e, false); err != nil {
			return err
		}
		for cores := 1; cores <= min(2, runtime.NumCPU()); cores++ {
			theirs, err := splatt(r, path, l.R, cores, sweeps, ridge)
			if err != nil {
				return err
			}
			restore := harness.UseCores(cores)
			seconds, err := workload.Sweeps(r, e, &l.Plant(2).CP, ridge, sweeps)
			restore()
			if err != nil {
				return err
			}
			what, ours := fmt.Sprintf("%v, cores = %d: ", l, cores), slices.Min(seconds)
			r.Note(what+"one sweep", "%.3g s; SPLATT %.3g s", ours, theirs.sweep)
			r.AtLeast(what+"times faster", theirs.sweep/ours, 2)
		}
	}
	return nil
}

// measureRead also shuffles the lines, because tensorio.Read then has to sort
// them, which SPLATT leaves until after its reading is timed.
func measureRead(r *harness.Run) error {
	if os.Getenv("SPLATT") == "" {
		return errNoSPLATT
	}
	l, path := lists(r)[0], filepath.Join(r.Temp, "read.tns")
	e := l.draw()
	for _, order := range []string{"sorted", "shuffled"} {
		if err := writeList(path, e, order == "shuffled"); err != nil {
			return err
		}
		theirs := math.Inf(1)
		err := r.Repeat(func() error {
			t, err := splatt(r, path, 1, runtime.GOMAXPROCS(0), 1, ridge)
			theirs = min(theirs, t.read)
			return err
		})
		if err != nil {
			return err
		}
		var data *tensorio.Data
		ours, err := r.Best(func() (err error) {
			data, err = tensorio.Read(path, nil)
			return err
		})
		if err != nil {
			return err
		}
		if !slices.Equal(data.Values, e.Values) || !slices.Equal(data.Cells.Index, e.Cells.Index) {
			return fmt.Errorf("the %s entries did not come back as they were written", order)
		}
		r.Note(fmt.Sprintf("%d lines, %s", l.entries, order), "%.3g s; SPLATT %.3g s", ours, theirs)
		r.AtLeast(order+": times faster", theirs/ours, 2)
	}
	return nil
}

// writeList writes a bare .tns file. tensorio.Write would not shuffle it.
func writeList(path string, e *tensor.Entries, shuffled bool) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	var places []int
	if shuffled {
		places = rand.New(rand.NewPCG(1, 1)).Perm(e.Len())
	}
	w := bufio.NewWriterSize(file, 1<<20)
	for c := range e.Len() {
		if shuffled {
			c = places[c]
		}
		line := w.AvailableBuffer()
		for _, i := range e.Cells.At(c) {
			line = append(strconv.AppendInt(line, int64(i)+1, 10), ' ')
		}
		_, _ = w.Write(append(strconv.AppendFloat(line, e.Values[c], 'g', -1, 64), '\n')) // Flush reports an error.
	}
	return cmp.Or(w.Flush(), file.Close())
}

// splattTimes are SPLATT's own timers, in seconds.
type splattTimes struct{ read, sweep float64 }

// splatt runs its ALS. Its threads call OpenBLAS, which must then use no more.
func splatt(r *harness.Run, path string, rank, cores, count int, reg float64) (splattTimes, error) {
	output, err := r.Command([]string{"OPENBLAS_NUM_THREADS=1", "OMP_PROC_BIND=spread", "OMP_WAIT_POLICY=active"},
		os.Getenv("SPLATT"), "complete", "-a", "als", "-r", strconv.Itoa(rank), "-t", strconv.Itoa(cores), "-i", strconv.Itoa(count),
		"--reg", fmt.Sprint(reg), "--tol", "0", "--seed", "1", "--nowrite", "-v", path)
	if err != nil {
		return splattTimes{}, err
	}
	return parseSPLATT(string(output), count)
}

var (
	modeTimer = regexp.MustCompile(`mode: \d+ time: ([\d.]+)s`)
	readTimer = regexp.MustCompile(`(?m)^\s*IO\s+([\d.]+)s`)
)

// parseSPLATT takes the fastest sweep as the sum of its three modes. That leaves
// out the pass in which SPLATT computes its loss, though ours includes the loss.
func parseSPLATT(output string, count int) (splattTimes, error) {
	find := func(timer *regexp.Regexp) (seconds []float64) {
		for _, match := range timer.FindAllStringSubmatch(output, -1) {
			if v, err := strconv.ParseFloat(match[1], 64); err == nil {
				seconds = append(seconds, v)
			}
		}
		return seconds
	}
	modes, read := find(modeTimer), find(readTimer)
	if len(modes) != 3*count || len(read) != 1 {
		return splattTimes{}, fmt.Errorf("SPLATT did not print the timers of %d sweeps; is it from the sc16 branch?\n%s", count, output)
	}
	t := splattTimes{read: read[0], sweep: math.Inf(1)}
	for sweep := range slices.Chunk(modes, 3) {
		t.sweep = min(t.sweep, floats.Sum(sweep))
	}
	return t, nil
}
