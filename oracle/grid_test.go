package oracle

import (
	"fmt"
	"testing"
)

func TestGrid(t *testing.T) {
	shape, modes, err := parseGrid("g", "\ufeff# a comment\r\nalloy: steel brass # two\r\n\nwall size = 0.10, 2,3\n"+
		"x: linspace(-0.1, 0.2, 4)\ny: geomspace(1e-2 100 5)")
	check(t, err)
	want := "2×3×4×5 [{alloy [steel brass]} {wall size [0.10 2 3]} {x [-0.1 0 0.1 0.2]} {y [0.01 0.1 1 10 100]}]"
	if got := fmt.Sprint(shape, modes); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestBadGrid(t *testing.T) {
	for line, word := range map[string]string{
		"b 1 2":                       "a colon",
		": 1 2":                       "a colon",
		"b: \xff":                     "UTF-8",
		"a: 3":                        "named twice",
		"b:":                          "no values",
		"b: 1 2 1":                    "1 twice",
		"b: 0,5 1,25":                 "point",
		"b: 1 2,5":                    "point",
		"b: [1, 2]":                   "brackets",
		"b: logspace(1, 2, 3)":        "geomspace",
		"b: linspace(1, 2)":           "count",
		"b: linspace(1, nan, 3)":      "finite",
		"b: linspace(1, 1, 3)":        "twice",
		"b: linspace(1, 2, 99999999)": "limit",
		"b: geomspace(0, 1, 3)":       "positive",
	} {
		_, _, err := parseGrid("g", "a: 1 2\n"+line)
		wantError(t, err, "g:2:", word)
	}
	_, _, err := parseGrid("g", "a: 1 2")
	wantError(t, err, "at least 2 modes")
}
