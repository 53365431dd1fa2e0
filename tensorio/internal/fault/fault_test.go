package fault

import (
	"errors"
	"testing"
)

func TestAnErrorNamesItsFileOnce(t *testing.T) {
	err := InFile("folder", InFile("x.csv", &Located{Line: 7, Err: Ambiguous("pass `Dates`")}))
	if err.Error() != "x.csv:7: pass `Dates`" || !errors.Is(err, ErrAmbiguous) {
		t.Error(err)
	}
}

func TestAShellTakesAnArgumentAsItIs(t *testing.T) {
	for text, want := range map[string]string{"a..c": "a..c", "$HOME; x": "'$HOME; x'", "it's": `'it'\''s'`} {
		if got := Argument(text); got != want {
			t.Errorf("%s became %s", text, got)
		}
	}
}
