package table

import (
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

func TestAWrittenFieldComesBack(t *testing.T) {
	for _, text := range []string{"Bern, CH", `5" disk`, "a;b|c", "=SUM(A1)", "'=x", "-1.5", "-inf", "#3", "two\nlines"} {
		for _, separator := range []byte(",\t") {
			rows, err := split(Field(text)+string(separator)+"1\n", separator)
			if err != nil || len(rows) != 1 || !slices.Equal(rows[0], []string{text, "1"}) {
				t.Errorf("%q came back as %q, %v", text, rows, err)
			}
		}
	}
}

func TestWhichBlocksCanOnlyBeMatrices(t *testing.T) {
	for text, want := range map[string]bool{
		",250,260\n300,1,2\n305,3,4\n":                    true,
		"nm;250;260\n300;1,5;2\n305;3;4\n":                true,
		"a,b,v\n1,1,5\n1,2,6\n2,1,7\n":                    false,
		"a,b,v\n,1.7,5\n1.2,2.1,6\n2.5,1.1,7\n":           false,
		"site,2023,2024\nBern,1.5,2\nBern,2.5,3\nx,4,5\n": false,
	} {
		if b, err := (Source{Text: text}).Block(nil, number.Gaps{}); err != nil || b.Plain() != want {
			t.Errorf("%q: want %v (%v)", text, want, err)
		}
	}
}

func TestFindingAColumn(t *testing.T) {
	table, err := Source{Text: "Title\n\nsite,T,t,x,x,Value\na,1,2,3,4,5\nb,1,2,3,4,6\n"}.Table(3, &fault.Notes{})
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]int{"SITE": 0, "T": 1, "t": 2, " value": 5, "4": 4, "x": -1, "6": -1, "y": -1} {
		if got, err := table.Find(name); (err != nil) != (want < 0) || err == nil && got != want {
			t.Errorf("%q is column %d, %v", name, got, err)
		}
	}
}
