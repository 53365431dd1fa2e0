package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// drive runs a command line under --driven. Answer returns the text for each batch.
// Only an interrupted run may make remarks between its events.
func drive(t *testing.T, line string, answer func(cells [][]int32) string) (o outcome, events []event) {
	t.Helper()
	stdin, answers := io.Pipe()
	heard, stderr := io.Pipe()
	defer answers.Close()
	var stdout strings.Builder
	go func() {
		o.code = run(t.Context(), strings.Fields("--driven "+line), stdin, &stdout, stderr)
		stderr.Close()
	}()
	for lines, remarks := bufio.NewReader(heard), ""; ; {
		var e event
		text, err := lines.ReadString('\n')
		if errors.Is(err, io.EOF) {
			if o.line, o.stdout, o.stderr = line, stdout.String(), remarks+text; o.stderr != "" && o.code != exitInterrupted {
				t.Fatalf("deli %s: %q is no event", line, o.stderr)
			}
			return o, events
		} else if json.Unmarshal([]byte(text), &e) != nil {
			remarks += text
			continue
		}
		if events = append(events, e); e.Cells != nil {
			reply(answers, answer(e.Cells))
		}
	}
}

// reply ends the input after a text without a newline, as a driver that dies would.
func reply(answers io.WriteCloser, text string) {
	if text != "" {
		fmt.Fprint(answers, text)
	}
	if !strings.HasSuffix(text, "\n") {
		answers.Close()
	}
}

func products(cells [][]int32) string {
	var line strings.Builder
	for _, c := range cells {
		fmt.Fprint(&line, (c[0]+1)*(c[1]+2)*(c[2]+3), " ")
	}
	return line.String() + "\n"
}

func TestADriverIsTheOracle(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "grid", "a: 1:9\nb: 1:8\nc: 11:17")
	asked := 0
	o, events := drive(t, "sample --grid grid --oracle - --batch 20 -o m.npz --json", func(cells [][]int32) string {
		if asked += len(cells); len(cells) > 20 {
			t.Errorf("a batch has %d cells", len(cells))
		}
		return products(cells)
	})
	if r := decoded[tensor.Report](t, o); r.Status != tensor.Exact || r.Rank != 1 || r.Samples != asked {
		t.Errorf("asked for %d cells, and reports %+v", asked, r)
	}
	if modes := events[0].Modes; len(modes) != 3 || modes[2].Labels[0] != "11" {
		t.Errorf("the first event has the modes %v", modes)
	}
	if !slices.ContainsFunc(events, func(e event) bool { return e.Progress != nil }) {
		t.Error("no progress was told")
	}
}

func TestADriverEndsARunAndKeepsItsValues(t *testing.T) {
	for second, want := range map[string]struct {
		kind    string
		entries int
	}{
		"stop\n":          {"interrupted", 3},
		"1 2 3\nstop\n":   {"interrupted", 6},
		"1 2 3":           {"interrupted", 3}, // torn
		"1 2\n":           {"failed", 3},
		"1 inf 2\nstop\n": {"interrupted", 6},
		"1 2 3stop\n":     {"failed", 3},
	} {
		t.Chdir(t.TempDir())
		replies := []string{"4 5 6\n", second, "stop\n"}
		_, events := drive(t, "sample --shape 9,9,9 --oracle - --batch 3 --journal j", func([][]int32) (text string) {
			if text, replies = replies[0], replies[1:]; len(replies) == 0 {
				return "" // The stop before it is under way.
			}
			return text
		})
		data, err := tensorio.Read("j", nil)
		if last := events[len(events)-1].Error; err != nil || last == nil || last.Kind != want.kind || data.Len() != want.entries {
			t.Errorf("%q: the run ended with %+v and the journal %v, %v; want %+v", second, last, data, err, want)
		}
	}
}

func TestADriverHearsWarningsAndKindsOfError(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "twice.csv", "a,b,v\n1,1,1\n1,1,2\n2,2,3\n")
	putFile(t, "bare.csv", "a,b,v\n1,1,1\n1,1,1\n1,2,3\n2,2,4\n")
	putFile(t, "x.h5", "\x89HDF\r\n\x1a\n\x00")
	for line, kind := range map[string]string{
		"complete x --rank -1": "setting", "complete x --frob": "setting", "complete -": "setting",
		"sample --shape 9,9 --oracle - --workers 2": "setting", "sample --shape 90,90,90 --rank 5 --budget 9 --oracle -": "budget",
		"complete absent.npy": "file", "complete twice.csv": "ambiguous", "complete x.h5": "unsupported",
	} {
		if _, events := drive(t, line, nil); len(events) == 0 || events[len(events)-1].Error.Kind != kind {
			t.Errorf("deli %s told %+v, want an error of kind %s", line, events, kind)
		}
	}
	if _, events := drive(t, "convert bare.csv out.npz", nil); !slices.ContainsFunc(events, func(e event) bool { return e.Warning.Code == "cells-repeated" }) {
		t.Errorf("the events are %+v", events)
	}
	mustHave(t, expect(t, exitUsage, "sample --shape 9,9 --oracle -").stderr, "--driven")
}

func reciprocal(c []int32) float64 { return 1 / (2 + float64(c[0]+c[1]+c[2])/30) }

// interruptThirdRound samples reciprocal into m.npz.
func interruptThirdRound(t *testing.T) outcome {
	t.Helper()
	rounds := 0
	o, _ := drive(t, "sample --shape 30,30,30 --oracle - --budget 300 --max-rank 3 -o m.npz", func(cells [][]int32) string {
		if rounds++; rounds == 3 {
			return "stop\n"
		}
		var line strings.Builder
		for _, c := range cells {
			fmt.Fprint(&line, reciprocal(c), " ")
		}
		return line.String() + "\n"
	})
	if o.code != exitInterrupted {
		t.Fatalf("ended with %d after %d rounds", o.code, rounds)
	}
	return o
}

func TestAnInterruptedRunWritesItsBestModel(t *testing.T) {
	t.Chdir(t.TempDir())
	mustHave(t, interruptThirdRound(t).stderr, "best model so far", "m.npz")
	m, cell := loadModel(t, "m.npz"), []int32{7, 21, 12}
	if got, err := m.Predict(tensor.Cells{Order: 3, Index: cell}); err != nil || !(math.Abs(got[0]/reciprocal(cell)-1) < 0.01) {
		t.Errorf("cell %v is %v, want %v; %v", cell, got, reciprocal(cell), err)
	}
	if !slices.ContainsFunc(m.Report.Notices, func(n tensor.Notice) bool { return n.Code == "interrupted" }) {
		t.Errorf("the notices are %v", m.Report.Notices)
	}
}

func TestAnInterruptedRunReplacesNoModel(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "m.npz", "an earlier model")
	for _, beside := range []string{"m.unfinished.npz", "m.unfinished-2.npz"} {
		mustHave(t, interruptThirdRound(t).stderr, beside)
		if loadModel(t, beside).Rank() == 0 || fileText(t, "m.npz") != "an earlier model" {
			t.Errorf("m.npz was replaced, or %s is empty", beside)
		}
	}
}
