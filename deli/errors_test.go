package deli_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestErrorsHaveKinds(t *testing.T) {
	unasked := oracle.Func(func(context.Context, []int32) (float64, error) {
		t.Error("a cell was bought")
		return 0, errors.New("refused")
	})
	sample := func(shape tensor.Shape, s deli.SampleSettings) error {
		_, err := deli.Sample(t.Context(), shape, unasked, &s)
		return err
	}
	plan := func(s deli.PlanSettings) error {
		_, err := deli.Plan(tensor.Shape{50, 50, 50}, &s)
		return err
	}
	complete := func(shape tensor.Shape, f deli.Fit) error {
		one := &tensor.Entries{Shape: shape, Cells: tensor.Cells{Order: len(shape), Index: make([]int32, len(shape))}, Values: []float64{1}}
		_, err := deli.Complete(t.Context(), one, &deli.CompleteSettings{Fit: f})
		return err
	}
	small, huge := tensor.Shape{50, 50, 50}, tensor.Shape{tensor.MaxSide, tensor.MaxSide, tensor.MaxSide}
	cases := map[error][]error{
		deli.ErrSetting: {sample(small, deli.SampleSettings{Tol: 2}), plan(deli.PlanSettings{}), complete(small, deli.Fit{Threads: -1})},
		deli.ErrBudget: {
			sample(small, deli.SampleSettings{Budget: 9}), plan(deli.PlanSettings{Rank: 3, Budget: 100}),
			sample(small, deli.SampleSettings{Fit: deli.Fit{Rank: 3}, Budget: 100, Paper: &deli.Paper{}}),
		},
		deli.ErrMemory: {sample(huge, deli.SampleSettings{Fit: deli.Fit{Rank: 1000}}), complete(huge, deli.Fit{Rank: 1000})},
	}
	for want, errs := range cases {
		for _, err := range errs {
			for kind := range cases {
				if errors.Is(err, kind) != errors.Is(want, kind) {
					t.Errorf("want %q alone, but for %q errors.Is says %v: %v", want, kind, errors.Is(err, kind), err)
				}
			}
		}
	}
}

func TestAPanicKeepsWhatWasPaidFor(t *testing.T) {
	const paid = 20
	for name, wrap := range map[string]func(tensor.Oracle) tensor.Oracle{
		"directly":    func(o tensor.Oracle) tensor.Oracle { return o },
		"in a worker": func(o tensor.Oracle) tensor.Oracle { return oracle.Parallel{Oracle: o} },
	} {
		for _, culprit := range []string{"oracle", "progress"} {
			count := 0
			o := oracle.Func(func(context.Context, []int32) (float64, error) {
				if count++; count > paid {
					panic("oracle")
				}
				return 1, nil
			})
			s := &deli.SampleSettings{Fit: deli.Fit{Progress: func(p deli.Progress) {
				if culprit == "progress" && p.Done == paid {
					panic("progress")
				}
			}}}
			r, err := deli.Sample(t.Context(), tensor.Shape{50, 50, 50}, wrap(o), s)
			if err == nil || !strings.Contains(err.Error(), "panic: "+culprit) || !strings.Contains(err.Error(), "errors_test.go") || r.Entries.Len() != paid {
				t.Errorf("%s, %s: kept %d entries, with %v", culprit, name, r.Entries.Len(), err)
			}
		}
	}
}
