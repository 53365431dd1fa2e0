package slurm

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tensordeli/tensordeli/tensor"
)

const socketTimeout = "Batch job submission failed: Socket timed out on send/recv operation"

func TestAPreemptedTaskStaysFreeOnceItIsPurged(t *testing.T) {
	atSite(t, func(t *testing.T, s *site) {
		// With one worker, the task cannot go again before the other has ended.
		s.Retries, s.Workers = 0, 1
		s.fate = func(cell, before int) fate {
			if cell == 0 && before == 0 {
				return fate{end: preempted}
			}
			return fate{take: time.Hour}
		}
		mustRead(t, s, span(0, 3))
		s.wantPaid(t, 4)
	})
}

func TestTheLogTellsOfAPreemptionThatSqueueMissed(t *testing.T) {
	s := &Cluster{Settings: Settings{Line: "solve", Dir: t.TempDir()}}
	a, err := s.newArray(manifest{Order: 2, Tasks: [][]int32{{0, 0}, {0, 1}}})
	check(t, err)
	store(t, a.file(0, "log"), "slurmstepd: error: *** JOB 7 ON n1 CANCELLED AT 2026-01-01T00:00:00 DUE TO PREEMPTION ***\n")
	check(t, errors.Join(a.settle(0, context.Canceled), a.settle(1, context.Canceled)))
	if !a.outcomes[0].preempted || a.outcomes[1].preempted {
		t.Errorf("got %+v", a.outcomes)
	}
}

func TestAFailedTaskGoesAgainAtOnce(t *testing.T) {
	for _, workers := range []int{0, 2} {
		atSite(t, func(t *testing.T, s *site) {
			s.Workers = workers
			s.fate = func(cell, before int) fate {
				if cell == 0 && before < 3 {
					return fate{end: "NODE_FAIL"}
				}
				return fate{take: 10 * time.Hour}
			}
			began := time.Now() // on the test's clock
			if mustRead(t, s, span(0, 2)); time.Since(began) > 11*time.Hour {
				t.Errorf("two tasks of 10 hours took %v", time.Since(began))
			}
			s.wantPaid(t, 5)
			s.wantWarning(t, "slurm-resubmitted")
		})
	}
}

func TestResubmissionsKeepToTheLimits(t *testing.T) {
	atSite(t, func(t *testing.T, s *site) {
		s.Workers, s.MaxArray, s.maxSubmit = 3, 7, 7
		s.fate = func(cell, before int) fate {
			if before < cell%3 {
				return fate{end: "FAILED"}
			}
			return fate{take: time.Duration(1+cell%4) * time.Second}
		}
		mustRead(t, s, span(0, 21))
		mustRead(t, s, span(21, 30)) // while the last tasks linger
		if s.wantPaid(t, 60); s.refused > 0 || s.mostRun != 3 {
			t.Errorf("%d arrays were refused, and %d tasks ran at once", s.refused, s.mostRun)
		}
	})
}

func TestArraysShrinkToALimitThatWasNotGiven(t *testing.T) {
	atSite(t, func(t *testing.T, s *site) {
		s.maxSubmit = 6
		mustRead(t, s, span(0, 20))
		if s.wantPaid(t, 20); s.accepted != 4 || !s.heard.Has("slurm-queue-full") {
			t.Errorf("%d arrays, with warnings %q", s.accepted, s.heard)
		}
	})
}

func TestOtherTasksFinishAfterOneHasFailedForGood(t *testing.T) {
	atSite(t, func(t *testing.T, s *site) {
		s.fate = func(cell, _ int) fate { return []fate{{end: "FAILED"}, {take: time.Hour}}[cell] }
		got, err := read(t.Context(), t, s, span(0, 2))
		if wantError(t, err, "3 resubmissions", "FAILED"); !slices.Equal(got, []int{1}) {
			t.Errorf("got cells %v", got)
		}
		s.wantPaid(t, 5)
		s.wantWarning(t, "slurm-ending")
	})
}

func TestPassingFaultsCostNothing(t *testing.T) {
	for name, fault := range map[string]func(program string, call int) (string, bool){
		"a controller that is down": func(program string, call int) (string, bool) {
			if call <= 8 {
				return "Unable to contact slurm controller (connect failure)", false
			}
			return "", false
		},
		"an array that was taken": func(program string, call int) (string, bool) {
			if program == "sbatch" && call == 1 || program == "squeue" && call <= 20 {
				return socketTimeout, true
			}
			return "", false
		},
		"a site's own words": func(program string, call int) (string, bool) {
			if program == "sbatch" && (call == 1 || 3 <= call && call < 10) {
				return "the allocation service is resting", false
			}
			return "", false
		},
	} {
		t.Run(name, func(t *testing.T) {
			atSite(t, func(t *testing.T, s *site) {
				s.fault, s.Retries = fault, 0
				mustRead(t, s, span(0, 3))
				mustRead(t, s, span(3, 6))
				s.wantWarning(t, "slurm-outage")
				if s.wantPaid(t, 6); s.accepted != 2 {
					t.Errorf("%d arrays", s.accepted)
				}
			})
		})
	}
}

func TestLastingFaultsEndTheRun(t *testing.T) {
	for message, patience := range map[string]time.Duration{"invalid partition": 0, socketTimeout: outageTime} {
		atSite(t, func(t *testing.T, s *site) {
			s.fault = func(program string, _ int) (string, bool) {
				return map[string]string{"sbatch": message}[program], false
			}
			began := time.Now()
			_, err := read(t.Context(), t, s, span(0, 3))
			if wantError(t, err, message); time.Since(began) < patience || time.Since(began) > patience*5/4+5*time.Second {
				t.Errorf("%q ended the run after %v", message, time.Since(began))
			}
			s.wantPaid(t, 0)
		})
	}
}

func TestAnArrayInDoubtIsLeftToTheNextRun(t *testing.T) {
	for _, taken := range []bool{true, false} {
		atSite(t, func(t *testing.T, s *site) {
			down, path := true, filepath.Join(s.Dir, "journal")
			s.fate = func(int, int) fate { return fate{wait: time.Hour} }
			s.fault = func(program string, _ int) (string, bool) {
				if down && program != "scontrol" {
					return socketTimeout, taken
				}
				return "", false
			}
			kept := 0
			add := func(_ string, _ tensor.Cells, values []float64) error {
				kept += len(values)
				return nil
			}
			j := &Journal{Path: path, Resume: func(string) ([]tensor.Mode, Add) { return nil, add }}
			check(t, s.Collect(t.Context(), j))
			_, err := read(t.Context(), t, s, span(0, 3))
			wantError(t, err, "picks it up")
			down = false
			next := &Cluster{Settings: s.Settings, standIn: s}
			check(t, next.Collect(t.Context(), j))
			mustRead(t, next, span(kept, 3))
			if s.wantPaid(t, 3); s.accepted != 1 {
				t.Errorf("%d arrays", s.accepted)
			}
		})
	}
}

func TestTheNextRunNamesATaskThatFailedMeanwhile(t *testing.T) {
	atSite(t, func(t *testing.T, s *site) {
		down := true
		s.fate = func(int, int) fate { return fate{wait: time.Hour, end: "FAILED"} }
		s.fault = func(program string, _ int) (string, bool) {
			return map[bool]string{true: socketTimeout}[down && program == "squeue"], false
		}
		add := func(string, tensor.Cells, []float64) error { return nil }
		j := &Journal{Path: filepath.Join(s.Dir, "journal"), Resume: func(string) ([]tensor.Mode, Add) { return nil, add }}
		check(t, s.Collect(t.Context(), j))
		_, err := read(t.Context(), t, s, span(0, 1))
		wantError(t, err, "picks it up")
		down = false
		check(t, (&Cluster{Settings: s.Settings, standIn: s}).Collect(t.Context(), j))
		s.wantWarning(t, "slurm-picked-up")
		s.wantWarning(t, "slurm-cells-open")
	})
}

func TestAnArrayThatCannotBeCancelledIsNamed(t *testing.T) {
	atSite(t, func(t *testing.T, s *site) {
		s.fate = func(int, int) fate { return fate{take: time.Hour} }
		s.fault = func(program string, _ int) (string, bool) {
			return map[string]string{"scancel": socketTimeout}[program], false
		}
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Minute)
		defer cancel()
		if _, err := read(ctx, t, s, span(0, 1)); !errors.Is(err, ctx.Err()) {
			t.Errorf("got %v", err)
		}
		s.wantWarning(t, "slurm-not-cancelled")
	})
}

func TestAnInterruptCancelsEveryArray(t *testing.T) {
	atSite(t, func(t *testing.T, s *site) {
		s.fate = func(cell, before int) fate {
			if cell == 0 && before == 0 {
				return fate{end: "FAILED"}
			}
			return fate{take: time.Hour}
		}
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Minute)
		defer cancel()
		if _, err := read(ctx, t, s, span(0, 2)); !errors.Is(err, ctx.Err()) || len(slices.Compact(s.calls["scancel"])) != 2 {
			t.Errorf("got %v, after scancel %q", err, s.calls["scancel"])
		}
		s.wantPaid(t, 3)
	})
}

func TestAPurgedTaskIsAwaitedOnASlowFileSystem(t *testing.T) {
	atSite(t, func(t *testing.T, s *site) {
		s.minJobAge, s.fileDelay = 2*time.Second, 70*time.Second
		mustRead(t, s, span(0, 3))
		s.wantPaid(t, 3)
	})
}

func TestAnArrayThatCannotBeSeenIsNotSubmittedAgain(t *testing.T) {
	atSite(t, func(t *testing.T, s *site) {
		s.renames, s.fate = true, func(int, int) fate { return fate{wait: time.Hour} }
		_, err := read(t.Context(), t, s, span(0, 3))
		if wantError(t, err, "scancel 7"); s.accepted != 1 {
			t.Errorf("%d arrays", s.accepted)
		}
	})
}

func TestEachReasonThatMayNotPassGetsOneWarning(t *testing.T) {
	atSite(t, func(t *testing.T, s *site) {
		reasons := []string{"Priority", "QOSMinGRES", "QOSMinGRES", "NotYetInvented"}
		s.fate = func(cell, _ int) fate { return fate{reason: reasons[cell], wait: time.Hour} }
		if mustRead(t, s, span(0, 4)); len(s.heard) != 2 || !s.heard.Has("slurm-stuck") || !s.heard.Has(reasons[1]) || !s.heard.Has(reasons[3]) {
			t.Errorf("warned %q", s.heard)
		}
	})
}

func TestWhichReasonsPass(t *testing.T) {
	for want, reasons := range map[[2]bool][]string{ // before and after a task has run
		{true, true}: {
			"None", "Resources", "Dependency", "Reservation", "JobArrayTaskLimit", "QOSMaxJobsPerUserLimit", "AssocMaxJobsLimit", "AssocGrpJobsLimit",
			"ReqNodeNotAvail, Reserved for maintenance", "Nodes required for job are DOWN, DRAINED or reserved for jobs in higher priority partitions",
		},
		{false, true}: {"QOSMaxGRESPerUser", "MaxCpuPerAccount", "AssocGrpCpuLimit", "QOSGrpCPURunMinutesLimit", "AssocGrpGRES"},
		{false, false}: {
			"QOSMaxCpuPerJobLimit", "QOSMinGRES", "QOSNotAllowed", "AssocGrpBillingMinutes", "AssocGrpCPUMinutesLimit", "QOSGrpWallLimit", "PartitionTimeLimit",
			"DependencyNeverSatisfied", "ReservationDeleted", "JobHeldUser", "ReqNodeNotAvail, UnavailableNodes:n1", "launch failed requeued held",
		},
	} {
		for _, reason := range reasons {
			if got := [2]bool{passes(reason, false), passes(reason, true)}; got != want {
				t.Errorf("%s: got %v, want %v", reason, got, want)
			}
		}
	}
}

func TestClustersReachEveryCommand(t *testing.T) {
	atSite(t, func(t *testing.T, s *site) {
		s.Options = []string{"--clusters=small,large"}
		mustRead(t, s, span(0, 4))
		if got := strings.Join(s.calls["scontrol"], ";"); got != "--clusters=small show config;--clusters=large show config" || s.accepted != 2 {
			t.Errorf("%d arrays, after scontrol %s", s.accepted, got)
		}
		if call := s.calls["squeue"][0]; !strings.HasSuffix(call, " --clusters=large") {
			t.Errorf("squeue %s", call)
		}
	})
	t.Setenv("SBATCH_CLUSTERS", "usual")
	for options, want := range map[string]string{"--mem=1G": "usual", "-M a": "a", "-vMa,b": "a,b", "--cluster a --clusters=b": "b", "--cluster-constraint=x": "usual"} {
		if got := (&Cluster{Settings: Settings{Options: strings.Fields(options)}}).clusters(); got != want {
			t.Errorf("%s: got %q, want %q", options, got, want)
		}
	}
}
