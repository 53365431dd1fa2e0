package oracle

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

// askOnce is one run by hand, in the current folder. It returns the journal's values.
func askOnce(t *testing.T, s JournalSettings, cells tensor.Cells) ([]float64, error) {
	t.Helper()
	j, err := OpenJournal(t.Context(), "journal", &Ask{Path: "todo.csv"}, s)
	if err != nil {
		return nil, err
	}
	defer func() { check(t, j.Close()) }()
	err = j.Read(t.Context(), cells, func(int, []float64) error { return nil })
	return j.Entries().Values, err
}

func todo() (header string, rows []string) {
	lines := strings.Fields(load("todo.csv"))
	return lines[0], lines[1:]
}

func TestAskTakesASpreadsheetBack(t *testing.T) {
	t.Chdir(t.TempDir())
	s := JournalSettings{Shape: testShape}
	if _, err := askOnce(t, s, span(0, 4)); !errors.Is(err, ErrPending) {
		t.Fatal(err)
	}
	header, _ := todo()
	store(t, "todo.csv", "\ufeff"+strings.ReplaceAll(header, ",", ";")+"\r\n0;3;3,5\r\n0;2;\r\n0;1;nan\r\n0;0;")
	_, err := askOnce(t, s, span(0, 4))
	if _, rows := todo(); !errors.Is(err, ErrPending) || !slices.Equal(rows, []string{"0,0,", "0,2,"}) {
		t.Fatalf("%v, with rows %q", err, rows)
	}
	store(t, "todo.csv", header+"\n0,0,0.5\n0,2,2.5\n")
	for range 2 {
		got, err := askOnce(t, s, span(0, 4))
		if slices.Sort(got); err != nil || !math.IsNaN(got[0]) || !slices.Equal(got[1:], []float64{0.5, 2.5, 3.5}) {
			t.Fatalf("got %v, %v", got, err)
		}
	}
}

func TestAskShowsTheGrid(t *testing.T) {
	t.Chdir(t.TempDir())
	s := JournalSettings{Shape: tensor.Shape{1, 2}, Modes: []tensor.Mode{
		{Name: "alloy", Labels: []string{"brass"}}, {Name: "load", Labels: []string{"0.50", "1e3"}},
	}}
	_, err := askOnce(t, s, span(0, 2))
	if got := load("todo.csv"); !errors.Is(err, ErrPending) || got != "alloy,load,value\nbrass,0.50,\nbrass,1e3,\n" {
		t.Fatalf("%v, with %q", err, got)
	}
	store(t, "todo.csv", "alloy;load;value\nbrass;1000;1,5\nbrass;0,5;0,5\n")
	_, err = askOnce(t, s, span(0, 2))
	check(t, err)
	mustRead(t, openJournal(t, "journal", Func(nil), s), span(0, 2))
}

func TestAskLosesNoTypedValue(t *testing.T) {
	t.Chdir(t.TempDir())
	s := JournalSettings{Shape: testShape}
	j := openJournal(t, "journal", &Ask{Path: "todo.csv"}, s)
	_, err := read(t.Context(), t, j, span(0, 2))
	wantError(t, err, "2 cells", "todo.csv")
	header, _ := todo()

	// Saved during a run, and for a cell that the run does not want.
	store(t, "todo.csv", header+"\n0,0,0.5\n0,9,9.5\n")
	if got, err := read(t.Context(), t, j, span(0, 2)); len(got) != 1 || j.Entries().Len() != 2 || !errors.Is(err, ErrPending) {
		t.Fatalf("got %v, %v, and the journal holds %d", got, err, j.Entries().Len())
	}
	check(t, j.Close())

	for text, word := range map[string]string{
		header + "\n0,1,1.5\n0,2,about 3\n": "about 3",
		header + "\n0,1,1.5\n0,0,7\n":       "journal has 0.5",
		header + "\n0,1,1.5\n0,1,2\n":       "todo.csv",
		header + "\n0,1,1.5\n0,10,2\n":      "todo.csv",
		"buy milk\n":                        "todo.csv",
	} {
		store(t, "todo.csv", text)
		_, err := askOnce(t, s, span(0, 5))
		if wantError(t, err, word); errors.Is(err, ErrPending) || load("todo.csv") != text {
			t.Errorf("%q was overwritten", text)
		}
	}
}

func TestAskKeepsATableWithNotes(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, c := range []struct{ table, copy string }{
		{"index_0;index_1;value\n0;0;0,5\n", ""},
		{"index_0,index_1,value,note\n0,1,,thermometer broke\n", "todo.csv.1"},
		{"index_0;index_1;value;\n0;1;;1,5\n", "todo.csv.2"},
	} {
		store(t, "todo.csv", c.table)
		if _, err := askOnce(t, JournalSettings{Shape: testShape}, span(0, 2)); !errors.Is(err, ErrPending) {
			t.Fatal(err)
		}
		if c.copy != "" && load(c.copy) != c.table {
			t.Errorf("%s holds %q, want %q", c.copy, load(c.copy), c.table)
		}
	}
}
