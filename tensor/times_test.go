package tensor_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

func TestTimes(t *testing.T) {
	const hour, day, year2024 = 3600, 86400, 1704067200
	for labels, want := range map[string][]float64{
		"2024-01-01;2024-01-03 06:00":                       {0, 2*day + 6*hour},
		"202401300000;202401310130":                         {29 * day, 30*day + 1.5*hour},
		"2024-01;2024-02;2024-03":                           {0, 31 * day, 60 * day},
		"2024 Q1;2024 Q2":                                   {0, 91 * day},
		"2024-01-01T01:00+01:00;2024-01-01T01:00:00.5Z":     {0, hour + 0.5},
		"2024-01-02;2024-01-01":                             {day, 0},
		"02/01/2024;01/02/2024":                             {day, 31 * day},
		"01/02/2024;02/01/2024":                             {day, 31 * day},
		"11/01/2023;12/01/2023;01/01/2024":                  {-61 * day, -31 * day, 0},
		"1990;1991":                                         nil,
		"2024-01-01;total":                                  nil,
		"2024-01-01;1 Jan 2024":                             nil,
		"2024-01-01T01:00+01:00;2024-01-01T00:00Z;20240102": nil,
	} {
		got := tensor.Mode{Labels: strings.Split(labels, ";")}.Times()
		if !slices.EqualFunc(got, want, func(a, b float64) bool { return a == year2024+b }) {
			t.Errorf("%s: got %v, want %v after %v", labels, got, want, year2024)
		}
	}
	if times := (tensor.Mode{}).Times(); times != nil {
		t.Errorf("no labels have the times %v", times)
	}
}

func TestIndexAt(t *testing.T) {
	for seconds, want := range map[float64]float64{9: math.NaN(), 10: 0, 15: 0.5, 30: 1.25, 60: 2, 61: math.NaN(), math.NaN(): math.NaN()} {
		if got := tensor.IndexAt([]float64{10, 20, 60}, seconds); got != want && !(math.IsNaN(got) && math.IsNaN(want)) {
			t.Errorf("at %v: got %v, want %v", seconds, got, want)
		}
	}
}
