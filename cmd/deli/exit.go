package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/oracle"
)

const (
	exitDone         = 0
	exitError        = 1
	exitUsage        = 2
	exitUndetermined = 3
	exitPending      = 4
	exitInterrupted  = 130
	exitUnread       = 141 // as a shell reports SIGPIPE
)

// errUndetermined ends a command whose report has already said so.
var errUndetermined = errors.New("the result is undetermined")

// usageError marks a fault in the command line itself.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// usagef returns an error that ends the command with exitUsage.
func usagef(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

// unread reports whether err means that the reader of standard output has left,
// as head does.
func unread(err error) bool {
	failed, ok := errors.AsType[*fs.PathError](err)
	return ok && failed.Path == os.Stdout.Name() && errors.Is(failed, syscall.EPIPE)
}

// besidesInterrupt returns what err says other than that ctx has ended, or nil.
func besidesInterrupt(ctx context.Context, err error) error {
	if !errors.Is(err, ctx.Err()) && !errors.Is(err, context.Cause(ctx)) {
		return err
	}
	// Only errors.Join has parts that stand alone; those of fmt.Errorf make one sentence.
	joined, ok := err.(interface{ Unwrap() []error })
	if !ok || errors.Join(joined.Unwrap()...).Error() != err.Error() {
		return nil
	}
	var others []error
	for _, part := range joined.Unwrap() {
		others = append(others, besidesInterrupt(ctx, part))
	}
	return errors.Join(others...)
}

// conclude prints what ended cmd and returns the exit code.
func conclude(ctx context.Context, cmd *cobra.Command, err error) int {
	if err == nil {
		return exitDone
	}
	message := notice.Flags(err.Error())
	fail := func(_, text string) { cmd.PrintErrln("deli:", text) }
	d := driverOf(ctx)
	if d != nil {
		fail = func(kind, text string) { d.tell(event{Error: &errorEvent{kind, text}}) }
	}
	switch {
	case errors.Is(err, errUndetermined):
		return exitUndetermined
	case errors.Is(err, oracle.ErrPending):
		if d != nil {
			fail("pending", message)
		} else {
			cmd.PrintErrln(message)
		}
		return exitPending
	case unread(err):
		return exitUnread
	case ctx.Err() != nil:
		if other := besidesInterrupt(ctx, err); other != nil {
			fail(errorKind(other), notice.Flags(other.Error()))
		}
		fail("interrupted", "interrupted")
		return exitInterrupted
	}
	fail(errorKind(err), message)
	if !errors.As(err, new(usageError)) {
		return exitError
	}
	if d == nil {
		cmd.PrintErrf("Run '%s --help' for usage.\n", cmd.CommandPath())
	}
	return exitUsage
}
