// Command accuracy is the scoreboard of the fit and its verdict; see docs/accuracy.md.
//
// It is also built inside older commits, so it uses only the public API of
// commit 4cbe285, and in continuous.go that of 2f9d6d5. Of the internal packages
// it uses only surrogate and gp, which go with it.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
)

type settings struct {
	rows         []string
	seeds, first int
	verbose      bool
	write        bool
	data, out    string
	base, record string
}

var errOverLimit = errors.New("the work tree is over a limit")

func main() {
	var s settings
	flag.IntVar(&s.seeds, "seeds", 0, "runs of each problem; 0 takes the problem's own number")
	flag.IntVar(&s.first, "first", 0, "the first seed")
	flag.BoolVar(&s.verbose, "v", false, "print each run, with its warnings")
	flag.BoolVar(&s.write, "write", false, "fit nothing, but write the entries and truth of each problem's first seed")
	flag.StringVar(&s.data, "data", cmp.Or(os.Getenv("DELI_DATA"), "../shared/data"), "the folder of the real data")
	flag.StringVar(&s.out, "out", "out/accuracy", "the folder for -write, and for the outcomes of -base")
	flag.StringVar(&s.base, "base", "", "a commit to compare with")
	flag.StringVar(&s.record, "record", "", "print nothing, but add the outcomes to this folder, as -base has the commit do")
	flag.Parse()
	s.rows = flag.Args()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := s.execute(ctx, os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "accuracy:", err)
		os.Exit(1)
	}
}

func (s *settings) execute(ctx context.Context, w io.Writer) error {
	runs, err := s.choose(w)
	switch {
	case err != nil:
		return err
	case s.record != "":
		c := cache(s.record)
		return s.performAll(ctx, c.missing(runs), c.put)
	case !s.write:
		return s.board(ctx, w, runs)
	}
	for _, r := range runs {
		if r.seed == s.first {
			command, err := r.write(s.data, s.out)
			if err != nil {
				return err
			}
			fmt.Fprintln(w, command)
		}
	}
	return nil
}

// pickedBy reports whether word is the problem's group or, unless it is any
// group's name, a part of the problem's name.
func (p problem) pickedBy(word string, all []problem) bool {
	if slices.ContainsFunc(all, func(other problem) bool { return other.group == word }) {
		return p.group == word
	}
	return strings.Contains(p.name, word)
}

// choose lists the runs, problem by problem, and notes those whose data is absent.
func (s *settings) choose(w io.Writer) (runs []run, err error) {
	if s.seeds < 0 || s.first < 0 {
		return nil, errors.New("-seeds and -first must not be negative")
	}
	all := problems()
	for _, word := range s.rows {
		if !slices.ContainsFunc(all, func(p problem) bool { return p.pickedBy(word, all) }) {
			return nil, fmt.Errorf("%q is no group and no part of a problem's name; docs/accuracy.md lists them", word)
		}
	}
	for _, p := range all {
		if len(s.rows) > 0 && !slices.ContainsFunc(s.rows, func(word string) bool { return p.pickedBy(word, all) }) {
			continue
		}
		if _, err := p.data.load(s.data); errors.Is(err, fs.ErrNotExist) {
			fmt.Fprintf(w, "%s is skipped: %v; set DELI_DATA to the data's folder\n", p.name, err)
			continue
		} else if err != nil {
			return nil, err
		}
		for i := range cmp.Or(s.seeds, p.seeds) {
			runs = append(runs, run{p, s.first + i})
		}
	}
	if len(runs) == 0 {
		return nil, errors.New("no problem is left to run")
	}
	return runs, nil
}

// performAll makes one run at a time on each core, and hands the outcomes to use in order.
func (s *settings) performAll(ctx context.Context, runs []run, use func(run, outcome) error) error {
	var (
		workers sync.WaitGroup
		next    atomic.Int64
	)
	defer workers.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	done := make([]chan outcome, len(runs))
	for i := range done {
		done[i] = make(chan outcome, 1)
	}
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := next.Add(1) - 1; int(i) < len(runs) && ctx.Err() == nil; i = next.Add(1) - 1 {
				done[i] <- runs[i].perform(ctx, s.data)
			}
		})
	}
	for i, r := range runs {
		var o outcome
		select {
		case o = <-done[i]:
		case <-ctx.Done():
		}
		if err := ctx.Err(); err != nil { // an interrupted run has no outcome
			return err
		}
		if err := use(r, o); err != nil {
			return err
		}
	}
	return nil
}

// board prints each problem as soon as its runs are made, and then the totals.
func (s *settings) board(ctx context.Context, w io.Writer, runs []run) (err error) {
	var base cache
	names := []string{"work tree"}
	if s.base != "" {
		if base, err = s.baseline(ctx, runs); err != nil {
			return err
		}
		names = []string{s.base, "work tree"}
	}
	header(w, names)
	sides, ours, printed, summed := make([][]outcome, len(names)), len(names)-1, 0, 0
	err = s.performAll(ctx, runs, func(r run, o outcome) error {
		if base != "" {
			theirs, err := base.get(r)
			if err != nil {
				return err
			}
			sides[0] = append(sides[0], theirs)
		}
		sides[ours] = append(sides[ours], o)
		made := len(sides[ours])
		if made == len(runs) || runs[made].name != r.name {
			s.print(w, runs[printed:made], names, since(sides, printed))
			printed = made
		}
		if made == len(runs) || runs[made].group != r.group {
			standings(w, r.group, since(sides, summed))
			summed = made
		}
		return nil
	})
	if err != nil {
		return err
	}
	for i, side := range sides {
		if !tally(w, names[i], side) && i == ours {
			return errOverLimit
		}
	}
	return nil
}

// since returns each side's outcomes from the given one on.
func since(sides [][]outcome, first int) (latest [][]outcome) {
	for _, side := range sides {
		latest = append(latest, side[first:])
	}
	return latest
}

// print prints the runs of one problem, given their outcomes on each side.
func (s *settings) print(w io.Writer, runs []run, names []string, latest [][]outcome) {
	line(w, runs[0].problem, latest)
	for i, r := range runs {
		for j, side := range latest {
			if s.verbose || side[i].Status == failed {
				detail(w, r, names[j], side[i])
			}
		}
	}
}
