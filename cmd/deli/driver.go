package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// progressPause is the least time between two events of one stage.
const progressPause = 100 * time.Millisecond

// A driver is the program that runs deli under --driven, such as the Python
// package. It hears events on standard error, and answers on standard input.
type driver struct {
	present bool
	answers chan string

	mu     sync.Mutex
	events *json.Encoder
	stage  string
	told   time.Time
}

// An event is one line to the driver. One of its fields is set, or Shape with Modes.
type event struct {
	Progress *progressEvent `json:"progress,omitempty"`
	Warning  *tensor.Notice `json:"warning,omitempty"`
	Error    *errorEvent    `json:"error,omitempty"`
	Shape    tensor.Shape   `json:"shape,omitempty"`
	Modes    []tensor.Mode  `json:"modes,omitempty"`
	Cells    [][]int32      `json:"cells,omitempty"`
}

type progressEvent struct {
	Stage string `json:"stage"`
	Done  int    `json:"done"`
	Total int    `json:"total"`
}

type errorEvent struct {
	Kind string `json:"kind"`
	Text string `json:"text"`
}

type driverKey struct{}

// addDriver adds --driven to root, whose context then has the driver.
func addDriver(ctx context.Context, root *cobra.Command) (context.Context, *driver) {
	d := &driver{answers: make(chan string), events: json.NewEncoder(root.ErrOrStderr())}
	root.PersistentFlags().BoolVar(&d.present, "driven", false, "for programs: write events as JSON lines to standard error, and stop when standard input ends")
	return context.WithValue(ctx, driverKey{}, d), d
}

// driverOf returns nil without --driven.
func driverOf(ctx context.Context) *driver {
	if ctx == nil { // Cobra gives none to a command that it cannot find.
		return nil
	}
	if d, ok := ctx.Value(driverKey{}).(*driver); ok && d.present {
		return d
	}
	return nil
}

// listen hands on whole lines until one says stop or the input ends, as it does
// when the driver dies. An answer is taken before a stop that follows it.
func (d *driver) listen(ctx context.Context, input io.Reader, stop func()) {
	defer stop()
	for lines := bufio.NewReader(input); ; {
		line, err := lines.ReadString('\n')
		if err != nil || strings.TrimSpace(line) == "stop" {
			return
		}
		select {
		case d.answers <- line:
		case <-ctx.Done():
			return
		}
	}
}

// tell drops its error: a driver that has left has also ended the input.
func (d *driver) tell(e event) {
	d.mu.Lock()
	defer d.mu.Unlock()
	_ = d.events.Encode(e)
}

// progress is called under the console's lock.
func (d *driver) progress(p deli.Progress) {
	if p.Stage != d.stage || time.Since(d.told) >= progressPause {
		d.stage, d.told = p.Stage, time.Now()
		d.tell(event{Progress: &progressEvent{p.Stage, p.Done, p.Total}})
	}
}

// errorKind names an error for a driver.
func errorKind(err error) string {
	switch {
	case errors.Is(err, deli.ErrBudget):
		return "budget"
	case errors.Is(err, deli.ErrMemory):
		return "memory"
	case errors.Is(err, tensorio.ErrAmbiguous):
		return "ambiguous"
	case errors.Is(err, tensorio.ErrUnsupported):
		return "unsupported"
	case errors.Is(err, deli.ErrSetting), errors.As(err, new(usageError)):
		return "setting"
	case errors.Is(err, fs.ErrNotExist), errors.As(err, new(*fs.PathError)):
		return "file"
	}
	return "failed"
}
