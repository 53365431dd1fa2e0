package main

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestMessagesNameFlagsInPlaceOfSettings(t *testing.T) {
	var stderr strings.Builder
	c := &console{cmd: &cobra.Command{}}
	c.cmd.SetErr(&stderr)
	capped := notice.New("capped", "raise `MaxRank`")
	r := c.reported(c.reported(tensor.Report{Warnings: []string{capped.Text, "old"}, Notices: []tensor.Notice{capped}}))
	want := []tensor.Notice{{Code: "capped", Text: "raise --max-rank"}, {Code: "uncoded", Text: "old"}}
	if !slices.Equal(r.Notices, want) || !slices.Equal(r.Warnings, []string{"raise --max-rank", "old"}) {
		t.Errorf("the report has %q and %q", r.Warnings, r.Notices)
	}
	conclude(t.Context(), c.cmd, errors.New("drop `NonNeg`"))
	if got := stderr.String(); got != "warning: raise --max-rank\nwarning: old\ndeli: drop --nonneg\n" {
		t.Errorf("it printed %q", got)
	}
}

func TestListsInJSONAreNeverNull(t *testing.T) {
	inFolder(t)
	for line, isReport := range map[string]bool{
		"complete gaps.npy --rank 2": true, "info truth.npz": true, "project truth.npz gaps.npy --mode 0": true,
		"sample --from all.npy --rank 2": true, "sample --shape 9,9,9 --dry-run": false, "info gaps.npy": false,
		"score truth.npz all.npy": false, "score truth.npz truth.npz": false, "plan --shape 9,9,9 --rank 1 -o p.csv": false,
	} {
		printed := expect(t, exitDone, line, "--json").stdout
		mustHave(t, printed, `"warnings":[`, `"notices":[`)
		if isReport {
			mustHave(t, printed, `"smooth_modes":[`)
		}
	}
}

func TestAWritersWarningHasItsCode(t *testing.T) {
	inFolder(t)
	r := decoded[tensor.Report](t, expect(t, exitDone, "complete table.csv --rank 2 --filled full.npy --json"))
	if len(r.Notices) != 1 || r.Notices[0].Code != "labels-lost" || !slices.Equal(r.Warnings, notice.Texts(r.Notices)) {
		t.Errorf("the report has %q and %q", r.Warnings, r.Notices)
	}
}
