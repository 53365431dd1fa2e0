package main

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/kernels"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestRefusalsNameTheCauseAndTouchNothing(t *testing.T) {
	inFolder(t)
	putFile(t, "grid.txt", "a: 1 2 3\nb: 4 5\n")
	if err := os.Link("gaps.npy", "link.npy"); err != nil {
		t.Fatal(err)
	}
	snapshot := func() (files []string) {
		names, _ := filepath.Glob("*")
		for _, name := range names {
			files = append(files, name, fileText(t, name))
		}
		return files
	}
	const paid = "sample --shape 9,9,9 --oracle >asked "
	before := snapshot()
	for _, c := range []struct {
		code       int
		line, want string
	}{
		{exitUsage, "compleet", "complete"},
		{exitUsage, "help compleet", "complete"},
		{exitUsage, "help plan more", `"more"`},
		{exitUsage, "completion csh", `"csh"`},
		{exitUsage, "complete", "DATA is missing"},
		{exitUsage, "complete gaps.npy more.npy", `"more.npy"`},
		{exitUsage, "complete gaps.npy --rnak 2", "--rnak"},
		{exitUsage, "complete gaps.npy --rank 0", "or auto"},
		{exitUsage, "complete gaps.npy --rank 5000", "limit"},
		{exitUsage, "complete gaps.npy --rank 2 --max-rank 3", "--max-rank"},
		{exitUsage, "complete gaps.npy --ridge nan", "--ridge"},
		{exitUsage, "complete gaps.npy --method best", "auto, paper, als"},
		{exitUsage, "complete gaps.npy --method als", "--rank"},
		{exitUsage, "complete gaps.npy --sweeps 3", "--method als"},
		{exitUsage, "complete gaps.npy --method paper --rank 2 --init truth.npz", "--init"},
		{exitUsage, "complete gaps.npy --nonneg 0,2", "--nonneg=0,2"},
		{exitUsage, "complete gaps.npy --nonneg=3", "from 0 to 2"},
		{exitUsage, "complete table.csv --nonneg=hour", `"site", "day", "depth"`},
		{exitUsage, "complete gaps.npy --labels names.txt", "1=wavelengths.txt"},
		{exitUsage, "complete gaps.npy --index-base 2", "0 or 1"},
		{exitUsage, "complete gaps.npy -o model.csv", ".npz"},
		{exitUsage, "complete gaps.npy --filled ./gaps.npy", "would replace gaps.npy"},
		{exitUsage, "complete gaps.npy --filled link.npy", "would replace gaps.npy"},
		{exitUsage, "complete gaps.npy --mask all.npy --filled all.npy", "would replace all.npy"},
		{exitUsage, "complete gaps.npy -o new.npz --filled ./new.npz", "would replace new.npz"},
		{exitError, "complete gaps.npy -o new.npz --filled new.xlsx", "new.xlsx"},
		{exitError, "complete absent.npy -o new.npz", "absent.npy"},
		{exitUsage, "sample --oracle >asked", "--shape"},
		{exitUsage, "sample --shape 9,9,9", "--oracle"},
		{exitUsage, "sample --shape 9 --dry-run", "at least 2 modes"},
		{exitUsage, "sample --shape 9,2000000000 --dry-run", "limit"},
		{exitUsage, "sample --shape 9,9 --grid grid.txt --dry-run", "3×2"},
		{exitUsage, "sample --from all.npy --grid grid.txt", "--labels"},
		{exitUsage, paid + "--gamma 0.5", "--method paper"},
		{exitUsage, paid + "--output=", "--output is empty"},
		{exitUsage, paid + "--var X", "--from"},
		{exitUsage, paid + "--budget 101%", "--budget"},
		{exitUsage, paid + "--budget 0.01%", "less than one cell"},
		{exitUsage, paid + "--method paper --rank 2 --tol 0.1", "--tol"},
		{exitUsage, paid + "--method paper --rank 2 --gamma 0", "--gamma"},
		{exitUsage, paid + "--method paper --rank 2 --slices 3 --slice-at 1,2", "--slice-at"},
		{exitUsage, paid + "--journal run -o run", "would replace run"},
		{exitUsage, paid + "--journal run --no-journal", "--no-journal"},
		{exitUsage, "sample --shape 9,9,9 --ask a --journal ./a", "would replace ./a"},
		{exitError, paid + "-o absent/model.npz", "absent"},
		{exitError, paid + "--rank 3 --budget 10 --journal run", "--budget"},
		{exitUsage, "plan --shape 9,9,9 -o plan.csv", "--rank"},
		{exitUsage, "plan --shape 9,9,9 --rank 2", "--output"},
		{exitUsage, "plan --shape 9,9,9 --rank 2 --delta 4 -o plan.csv", "--design paper"},
		{exitUsage, "project truth.npz gaps.npy -o new.npz", "--mode"},
		{exitUsage, "project truth.npz gaps.npy --mode 0 -o truth.npz", "would replace truth.npz"},
		{exitUsage, "report truth.npz", "--output"},
		{exitUsage, "report truth.npz gaps.npy -o gaps.npy", "would replace gaps.npy"},
		{exitUsage, "report truth.npz --slice :,:,16 -o page.html", "out of range"},
		{exitUsage, "report truth.npz --var X -o page.html", "DATA"},
		{exitUsage, "score truth.npz truth.npz --missing 0", "is a model"},
		{exitUsage, "convert gaps.npy gaps.npy", "would replace"},
		{exitUsage, "convert gaps.npy new.csv --dense", "--dense"},
		{exitError, "predict gaps.npy table.csv", "gaps.npy"},
	} {
		o := runWith(t.Context(), "", c.line)
		if o.code != c.code || o.stdout != "" || !strings.Contains(o.stderr, c.want) || strings.Contains(o.stderr, "Usage:") {
			t.Errorf("deli %s: want %d and %q, got %d:\n%s%s", c.line, c.code, c.want, o.code, o.stdout, o.stderr)
		}
		if !slices.Equal(snapshot(), before) {
			t.Fatalf("deli %s changed the folder", c.line)
		}
	}
}

func TestBudgetInCells(t *testing.T) {
	for text, want := range map[string]int{"500": 500, "2e3": 2000, "4.5%": 450, "0.29%": 29, "0.017%": 1, "100%": 10_000} {
		b, err := parseBudget(text)
		cells, cellsErr := b.cells(tensor.Shape{100, 100})
		if err = errors.Join(err, cellsErr); err != nil || cells != want {
			t.Errorf("--budget %s gives %d (%v), want %d", text, cells, err, want)
		}
	}
	if _, err := (budget{1, true}).cells(slices.Repeat([]int{50}, 12)); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("1%% of 50¹² cells gives %v", err)
	}
}

func TestHelpAndCompletion(t *testing.T) {
	for _, cmd := range rootCommand().Commands() {
		help := expect(t, exitDone, cmd.Name()+" --help").stdout
		mustHave(t, help, "Examples:", "deli "+cmd.Name())
		for line := range strings.Lines(cmd.Example) {
			line = line[strings.Index(line, "deli "):]
			example, args, err := rootCommand().Find(strings.Fields(line)[1:])
			if err = errors.Join(err, example.ParseFlags(args), example.ValidateArgs(example.Flags().Args())); err != nil {
				t.Errorf("%s: %v", line, err)
			}
		}
	}
	mustHave(t, expect(t, exitDone, "completion bash").stdout, "__start_deli")
	mustHave(t, expect(t, exitDone, "__complete sample --completer", "").stdout, "leverage")
}

func TestVersion(t *testing.T) {
	v := decoded[version](t, expect(t, exitDone, "version --json"))
	if v.Backend != blas.Backend() || v.Kernels != kernels.Name() || v.Version == "" {
		t.Errorf("got %+v", v)
	}
}

// stuckReader cancels a run as soon as it is read, and never answers.
type stuckReader struct {
	cancel func()
	over   <-chan struct{}
}

func (r stuckReader) Read([]byte) (int, error) {
	r.cancel()
	<-r.over
	return 0, io.EOF
}

func TestInterruptEndsAStuckRead(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	if code := run(ctx, []string{"info", "-"}, stuckReader{cancel, t.Context().Done()}, io.Discard, io.Discard); code != exitInterrupted {
		t.Errorf("ended with %d", code)
	}
}
