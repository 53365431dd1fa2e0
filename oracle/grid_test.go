package oracle

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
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

func TestGridValues(t *testing.T) {
	for values, want := range map[string]string{
		"mild steel\tcast iron":        "mild steel|cast iron",
		"mild steel, brass,cast  iron": "mild steel|brass|cast iron",
		`"mild steel" brass 'a, (b)'`:  "mild steel|brass|a, (b)",
		"5' end, 3' end":               "5' end|3' end",
		"5 mg; 10 mg;":                 "5 mg|10 mg",
		"1 2, 3":                       "1|2|3",
		"0:0.5:2":                      "0|0.5|1|1.5|2",
		"0 : 1 : 2;":                   "0|1|2",
		"0.3:-0.1:-0.15":               "0.3|0.2|0.1|0|-0.1",
		"0:0.1:0.3":                    "0|0.1|0.2|0.3",
		"2:4":                          "2|3|4",
		"[1:3, 10 20:20:60]":           "1|2|3|10|20|40|60",
		"1:2 1:4":                      "1:2|1:4",
		"8:00 12:30":                   "8:00|12:30",
		"08:00:00 10:15:30":            "08:00:00|10:15:30",
		`"1:10"`:                       "1:10",
	} {
		_, modes, err := parseGrid("g", "a: 1 2\rb: "+values+"\r")
		check(t, err)
		if got := strings.Join(modes[1].Labels, "|"); got != want {
			t.Errorf("%s is %s, not %s", values, got, want)
		}
	}
}

func TestGridInUTF16(t *testing.T) {
	path := filepath.Join(t.TempDir(), "grid.txt")
	content := "\xff\xfe" + strings.Join(strings.Split("a: 1 2\r\nb: x y z", ""), "\x00") + "\x00"
	check(t, os.WriteFile(path, []byte(content), 0o600))
	shape, _, err := ReadGrid(path)
	if check(t, err); shape.String() != "2×3" {
		t.Errorf("the shape is %v", shape)
	}
}

func FuzzGrid(f *testing.F) {
	f.Add("a: mild steel, 'x y'; z\rb = [0:0.5:2 7];\nc: linspace(0, 1, 3) # note\nd: 8:00 “9:30”")
	f.Fuzz(func(t *testing.T, text string) {
		shape, modes, err := parseGrid("g", text)
		if err != nil {
			return
		}
		check(t, (&tensor.Entries{Shape: shape, Modes: modes}).Validate())
		for _, mode := range modes {
			if slices.Contains(mode.Labels, "") {
				t.Fatalf("mode %q has an empty value", mode.Name)
			}
		}
	})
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
		"b: (1, 2)":                   "brackets",
		"b: 0,5;1,5":                  "point",
		"b: 0:0,5:2":                  "point",
		"b: 0:2:0.5":                  "step in the middle",
		"b: 0:0:1":                    "step in the middle",
		"b: 0:1e-9:1":                 "limit",
		"b: 1:5 10":                   "brackets for a range",
		"b: 1 2 ... 10":               "first:step:last",
		"b: 1..10":                    "first:step:last",
		`b: "" x`:                     "empty",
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
	_, _, err := parseGrid("g", "# no parameter")
	wantError(t, err, "at least 2 modes")
}

func TestGridWithContinuousParameters(t *testing.T) {
	_, modes, err := parseGrid("g", "width: range(0.05, 2)\nrate = logrange (1e-3 10);")
	check(t, err)
	width, _ := tensor.Continuous("width", tensor.Linear, 0.05, 2)
	rate, _ := tensor.Continuous("rate", tensor.Logarithmic, 1e-3, 10)
	if got, want := fmt.Sprint(modes), fmt.Sprint([]tensor.Mode{width, rate}); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	for text, want := range map[string]string{
		"range(0, 10, 2)": "linspace", "logrange(1)": "geomspace", "range(a, b)": "range(low, high)", "range(2, 1)": "lower one first",
		"range(0, nan)": "finite", "logrange(0, 1)": "above 0", "range(1, 1.0000000000000004)": "too narrow",
	} {
		if _, _, err := parseGrid("g", "a: 1 2\nb: "+text); err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), `g:2: mode "b"`) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestAQuotedValueMayHaveAHash(t *testing.T) {
	_, modes, err := parseGrid("g", "paint: \"#ff0000\", 'no. #2' # or \"#00ff00\"\nsize: 1 2 # it's small")
	check(t, err)
	if got, want := fmt.Sprint(modes), "[{paint [#ff0000 no. #2]} {size [1 2]}]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
