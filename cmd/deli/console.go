package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"text/tabwriter"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// console prints a command's result to standard output, and its progress and
// warnings to standard error.
type console struct {
	cmd         *cobra.Command
	json, quiet bool

	mu      sync.Mutex // an oracle may warn while progress is drawn
	notices []tensor.Notice
	bar     *progressbar.ProgressBar
	last    deli.Progress
}

// newConsole adds --json to cmd.
func newConsole(cmd *cobra.Command) *console {
	c := &console{cmd: cmd}
	cmd.Flags().BoolVar(&c.json, "json", false, "print the result as one JSON object")
	return c
}

// withQuiet adds --quiet.
func (c *console) withQuiet() *console {
	c.cmd.Flags().BoolVarP(&c.quiet, "quiet", "q", false, "print no progress and no summary; warnings stay")
	return c
}

// warn prints the notices that are new, with flags in place of the library's
// settings, and keeps them for the result.
func (c *console) warn(notices ...tensor.Notice) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, n := range notices {
		if n.Text = notice.Flags(n.Text); !slices.Contains(c.notices, n) {
			c.notices = append(c.notices, n)
			c.printWarning(n)
		}
	}
}

func (c *console) printWarning(n tensor.Notice) {
	if d := driverOf(c.cmd.Context()); d != nil {
		d.tell(event{Warning: &n})
		return
	}
	c.clearBar()
	c.cmd.PrintErrln("warning:", notice.Printable(n.Text))
}

// warnings are the two fields in which a JSON object has them. Neither is null.
type warnings struct {
	Warnings []string        `json:"warnings"`
	Notices  []tensor.Notice `json:"notices"`
}

// warned returns the warnings so far.
func (c *console) warned() warnings {
	c.mu.Lock()
	defer c.mu.Unlock()
	return warnings{notice.Texts(c.notices), append([]tensor.Notice{}, c.notices...)}
}

// reported returns r with its own warnings, which it prints, after all earlier ones.
func (c *console) reported(r tensor.Report) tensor.Report {
	c.warn(notice.Coded(r.Warnings, r.Notices)...)
	all := c.warned()
	r.Warnings, r.Notices, r.SmoothModes = all.Warnings, all.Notices, append([]int{}, r.SmoothModes...)
	return r
}

// progress draws a bar, if standard error is a terminal. A bar that cannot be
// drawn is no reason to stop, so its errors are dropped.
func (c *console) progress(p deli.Progress) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if d := driverOf(c.cmd.Context()); d != nil {
		d.progress(p)
		return
	}
	if c.bar == nil || p.Stage != c.last.Stage || p.Total != c.last.Total || p.Done < c.last.Done {
		file, ok := c.cmd.ErrOrStderr().(*os.File)
		if c.quiet || !ok || !term.IsTerminal(int(file.Fd())) {
			return
		}
		c.clearBar()
		c.bar = newBar(file, p)
	}
	c.last = p
	_ = c.bar.Set(p.Done)
}

func newBar(w io.Writer, p deli.Progress) *progressbar.ProgressBar {
	total := p.Total
	if total <= 0 {
		total = -1 // a spinner
	}
	return progressbar.NewOptions(total,
		progressbar.OptionSetWriter(w),
		progressbar.OptionSetDescription(p.Stage),
		progressbar.OptionSetWidth(20),
		progressbar.OptionShowCount(),
		progressbar.OptionSetPredictTime(false), // Steps differ too much in length.
		progressbar.OptionSetElapsedTime(false),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionSetRenderBlankState(true),
		progressbar.OptionSetSpinnerChangeInterval(0), // no goroutine of its own
	)
}

// endProgress takes the bar off the screen.
func (c *console) endProgress() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.clearBar()
}

func (c *console) clearBar() {
	if c.bar != nil {
		_ = c.bar.Clear()
		c.bar = nil
	}
}

// result prints object under --json, and otherwise the summary for people.
func (c *console) result(object any, s summary) error {
	c.endProgress()
	switch {
	case c.json:
		encoder := json.NewEncoder(c.cmd.OutOrStdout())
		encoder.SetEscapeHTML(false)
		return encoder.Encode(object)
	case c.quiet:
		return nil
	}
	table := tabwriter.NewWriter(c.cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	for _, line := range s {
		if _, err := fmt.Fprintln(table, line); err != nil {
			return err
		}
	}
	return table.Flush()
}

// A summary is lines of text, with tabs between columns.
type summary []string

func headline(format string, args ...any) summary {
	return summary{notice.Printable(fmt.Sprintf(format, args...))}
}

// add appends a named row.
func (s *summary) add(name, format string, args ...any) {
	*s = append(*s, "  "+notice.Printable(name)+"\t"+notice.Printable(fmt.Sprintf(format, args...)))
}
