package oracle

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/oracle/internal/batch"
	"github.com/tensordeli/tensordeli/oracle/internal/process"
	"github.com/tensordeli/tensordeli/tensor"
)

// Command measures cells with a shell command, run once for each Read.
//
// Each line of the command's standard input is a cell, and the input is closed
// after the last. It answers line for line with the values, or nan where it
// cannot measure. Those values count only if it succeeds and their number is
// right. It may instead print each cell, as it came, before its value: then the
// order is free, and each whole line counts at once, whatever follows.
//
// A run has failed, and counts as nan, if its answer is infinite or has overflowed
// its format. So has one that gives any other word, in a batch that has a number.
//
// The command and all that it started are ended when Read returns, and also if
// this process is killed. Only a process in a session of its own stays.
type Command struct {
	// Line is run by sh -c; on Windows without sh, by cmd /c.
	Line string
	// Modes, if set, is the grid: the command gets the label of each index
	// instead of the index. See [Command.Separator] for labels of several words.
	Modes []tensor.Mode
	// Dir is the working folder; empty means this process's.
	Dir string
	// Series, if set, leaves its mode out of each line. The answer to a line is
	// then the whole fibre, on one line with blanks between the values, or a
	// single nan. A line of the wrong length fails the Read, but the others count.
	Series Series
	// Missing lists further numbers and words that mean nan.
	Missing []string
	// Notify, if set, hears of the answers that are taken for failed runs.
	Notify func(tensor.Notice)
}

// Read runs the command on cells.
func (c Command) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
	if err := cmp.Or(c.validate(), checkRead(ctx, cells, put)); err != nil || cells.Len() == 0 {
		return err
	}
	request := batch.NewRequest(cells, put)
	reply, err := batch.NewReply(cells, c.format(), request.Answer)
	if err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	var stderr process.Tail
	if err = c.run(ctx, reply, &stderr); err == nil {
		err = reply.Finish()
	}
	switch {
	case err == nil || request.PutErr != nil:
		return request.PutErr
	case errors.Is(err, context.Canceled):
		return ctx.Err()
	}
	return reply.Fault(err, string(stderr))
}

// Separator returns what stands between the fields of the lines that the command
// reads: a space or, if any label that it may get has a blank in it, a tab.
func (c Command) Separator() string { return c.format().Separator() }

func (c Command) format() batch.Format {
	return batch.Format{Modes: c.Modes, Series: batch.Series(c.Series), Missing: c.Missing, Notify: c.Notify}
}

func (c Command) validate() error {
	if strings.TrimSpace(c.Line) == "" {
		return notice.Settingf("the oracle's command is empty; give one with `Line`")
	}
	return nil
}

// run feeds the command and reads its reply, at once, so that no pipe can fill
// up. When it returns, nothing that the command started is left.
func (c Command) run(ctx context.Context, reply *batch.Reply, stderr io.Writer) error {
	// With a pipe of our own, Wait neither closes the output nor waits for it.
	output, sink, err := os.Pipe()
	if err != nil {
		return fmt.Errorf("could not start: %w", err)
	}
	defer output.Close()
	cmd := process.Shell(c.Line)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = c.Dir, sink, stderr, process.DrainTime
	stdin, err := cmd.StdinPipe()
	if err != nil {
		return fmt.Errorf("could not start: %w", errors.Join(err, sink.Close()))
	}
	stop, err := process.StartGuarded(cmd)
	_ = sink.Close() // the command has its own copy
	if err != nil {
		return fmt.Errorf("could not start: %w", err)
	}
	go func() {
		// A command that stops reading is judged by what it prints.
		_, _ = io.WriteString(stdin, reply.Input())
		_ = stdin.Close()
	}()

	exit, reading := start(cmd.Wait), start(func() error { return reply.Read(output) })
	err = supervise(ctx, exit, reading)
	stop(err == nil)
	<-exit.done
	select {
	case <-reading.done:
	case <-time.After(process.DrainTime):
		_ = output.Close() // held by a process that left the session
		<-reading.done
	}
	if err == nil && !errors.Is(reading.err, os.ErrClosed) {
		err = reading.err
	}
	return err
}

// supervise waits until the command has ended, printed a fault, or run out of time.
func supervise(ctx context.Context, exit, reading *task) error {
	for printing := reading.done; ; printing = nil {
		select {
		case <-printing:
			if reading.err != nil {
				return reading.err
			}
		case <-exit.done:
			if exit.err != nil && !errors.Is(exit.err, exec.ErrWaitDelay) {
				return fmt.Errorf("failed: %w", exit.err)
			}
			return nil
		case <-ctx.Done():
			if errors.Is(ctx.Err(), context.Canceled) {
				return ctx.Err()
			}
			return fmt.Errorf("was stopped: %w", context.Cause(ctx))
		}
	}
}

// A task is a function that runs in the background.
type task struct {
	done chan struct{}
	err  error // set once done is closed
}

func start(f func() error) *task {
	t := &task{done: make(chan struct{})}
	go func() {
		defer close(t.done)
		t.err = parallel.Catch(f)
	}()
	return t
}
