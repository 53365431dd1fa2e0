package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tensordeli/tensordeli/oracle/internal/trial"
)

var (
	truth, span      = trial.Truth, trial.Span
	read, mustRead   = trial.Read, trial.MustRead
	check, wantError = trial.Check, trial.WantError
	load, store      = trial.Load, trial.Store
)

// A site stands in for Slurm's commands and nodes, on a test's own clock. It
// shows what the real node cannot: hours of waiting, outages, and the limits of
// an accounting database.
type site struct {
	*Cluster
	heard trial.Warnings
	// fate decides how a task goes, given how often its first cell has been measured.
	fate func(cell, before int) fate
	// fault may fail a call. Taken has sbatch submit the array all the same.
	fault                func(program string, call int) (message string, taken bool)
	maxSubmit            int
	minJobAge, fileDelay time.Duration
	renames              bool

	mu                sync.Mutex
	calls             map[string][]string
	tasks             []*siteTask
	measured          map[int]int
	running, mostRun  int
	refused, accepted int
}

type fate struct {
	reason     string // for which it waits
	wait, take time.Duration
	end        string // its last state; empty for success
}

type siteTask struct {
	name, state, reason string
	index               int
	ended               time.Time
}

// atSite runs test at a site where a task takes a minute, and lingers after its result.
func atSite(t *testing.T, test func(t *testing.T, s *site)) {
	t.Setenv("SLURM_CLUSTERS", "")
	t.Setenv("SBATCH_CLUSTERS", "")
	synctest.Test(t, func(t *testing.T) {
		s := &site{minJobAge: 300 * time.Second, calls: map[string][]string{}, measured: map[int]int{}}
		s.Cluster = &Cluster{Settings: Settings{Line: "solve", Dir: t.TempDir(), Batch: 1, Retries: 3}, standIn: s}
		s.Notify = s.heard.Note
		s.fate = func(int, int) fate { return fate{} }
		s.fault = func(string, int) (string, bool) { return "", false }
		defer time.Sleep(1000 * time.Hour) // until the nodes are idle
		test(t, s)
	})
}

func option(args []string, name string) (value string) {
	for _, arg := range args {
		if v, ok := strings.CutPrefix(arg, name+"="); ok {
			value = v
		}
	}
	return value
}

func (s *site) run(_ context.Context, _, program string, args ...string) (output string, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.calls[program] = append(s.calls[program], strings.Join(args, " "))
	message, taken := s.fault(program, len(s.calls[program]))
	switch {
	case message != "" && !taken:
	case program == "scontrol":
		output = "MaxArraySize = " + cmp.Or(map[string]string{"small": "2"}[option(args, "--clusters")], "1000")
	case program == "sbatch":
		output, err = s.submit(args)
	case program == "squeue":
		for _, task := range s.tasks {
			if slices.Contains(strings.Split(option(args, "--name"), ","), task.name) && (task.ended.IsZero() || time.Since(task.ended) < s.minJobAge) {
				output += fmt.Sprintf("%s|%d|%s|%s\n", task.name, task.index, task.state, task.reason)
			}
		}
	}
	if message != "" {
		return "", errors.New(message)
	}
	return output, err
}

func (s *site) submit(args []string) (string, error) {
	var last, throttle int
	_, _ = fmt.Sscanf(option(args, "--array"), "0-%d%%%d", &last, &throttle)
	queued := len(slices.DeleteFunc(slices.Clone(s.tasks), func(task *siteTask) bool { return !task.ended.IsZero() }))
	if s.maxSubmit > 0 && queued+last+1 > s.maxSubmit {
		s.refused++
		return "", errors.New("QOSMaxSubmitJobPerUserLimit\nBatch job submission failed: Job violates accounting/QOS policy")
	}
	s.accepted++
	seats := make(chan struct{}, cmp.Or(throttle, last+1))
	for index := range last + 1 {
		task := &siteTask{name: option(args, "--job-name"), index: index, state: pending}
		if s.tasks = append(s.tasks, task); s.renames {
			task.name = "renamed"
		}
		go s.work(task, filepath.Join(filepath.Dir(args[len(args)-1]), fmt.Sprint(index)), seats)
	}
	if list := option(args, "--clusters"); list != "" {
		return "7;" + list[strings.LastIndex(list, ",")+1:], nil
	}
	return "7\n", nil
}

func (s *site) work(task *siteTask, at string, seats chan struct{}) {
	seats <- struct{}{}
	defer func() { <-seats }()
	s.mu.Lock()
	defer s.mu.Unlock()
	pass := func(d time.Duration) { s.mu.Unlock(); time.Sleep(d); s.mu.Lock() }
	cell := make([]int32, 2)
	_, _ = fmt.Sscan(load(at+".cells"), &cell[0], &cell[1])
	number := int(truth(cell))
	f := s.fate(number, s.measured[number])
	task.reason = f.reason
	if pass(f.wait); load(at+".cells") == "" {
		task.state, task.ended = "FAILED", time.Now()
		return
	}
	s.measured[number]++
	task.state, task.reason, s.running = "RUNNING", "None", s.running+1
	s.mostRun = max(s.mostRun, s.running)
	pass(cmp.Or(f.take, time.Minute))
	if s.running--; f.end == "" {
		time.AfterFunc(s.fileDelay, func() {
			_ = os.WriteFile(at+".values", fmt.Appendln(nil, truth(cell)), 0o666)
			_ = os.WriteFile(at+".done", nil, 0o666)
		})
		pass(10 * time.Second)
	}
	task.state, task.ended = cmp.Or(f.end, completed), time.Now()
}

// wantPaid checks how often cells were measured in all, and that no folder is left.
func (s *site) wantPaid(t *testing.T, want int) {
	t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	total := 0
	for _, count := range s.measured {
		total += count
	}
	if left, _ := filepath.Glob(filepath.Join(s.folder(), arrayPrefix+"*")); total != want || len(left) > 0 {
		t.Errorf("measured %v, want %d in all; left %v; warned %q", s.measured, want, left, s.heard)
	}
}

func (s *site) wantWarning(t *testing.T, code string) {
	t.Helper()
	if !s.heard.Has(code) {
		t.Errorf("no %s among the warnings %q", code, s.heard)
	}
}
