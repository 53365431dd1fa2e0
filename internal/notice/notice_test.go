package notice

import (
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

func TestFlagsTakeThePlaceOfSettingsOnly(t *testing.T) {
	for message, want := range map[string]string{
		"raise `MaxRank` or `Budget`": "raise --max-rank or --budget",
		"give `NonNeg`; drop `ALS`":   "give --nonneg; drop --method als",
		"MaxRank, `ls` and `Two x`":   "MaxRank, `ls` and `Two x`",
	} {
		if got := Flags(message); got != want {
			t.Errorf("%q becomes %q, want %q", message, got, want)
		}
	}
}

func TestCodedFindsEachTextsCode(t *testing.T) {
	known := []tensor.Notice{New("plateau", "after %d cells", 9), New("all-nan", "left out")}
	want := []tensor.Notice{{Code: "uncoded", Text: "100% old"}, {Code: "plateau", Text: "after 9 cells"}}
	if got := Coded(Texts(want), known); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if Texts(nil) == nil || Coded(nil, nil) == nil {
		t.Error("an empty list is nil, which JSON would show as null")
	}
}

func TestNamesUseLabelsWhereThereAreSome(t *testing.T) {
	modes := []tensor.Mode{{Name: "city", Labels: []string{"Perth", "Hobart"}}, {}}
	for _, c := range [][2]string{
		{Indices(modes, 0, []int{1}), `"Hobart" of mode 0 (city)`},
		{Indices(modes, 1, []int{4}), "index 4 of mode 1"},
		{Indices(nil, 2, []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}), "indices 0, 1, 2, 3, 4, 5, 6, 7, 8, 9 and 2 more of mode 2"},
		{Cell(modes, []int32{0, 7, 3}), "(Perth, 7, 3)"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestAnErrorHasItsKindAndItsCauseButOnlyItsOwnWords(t *testing.T) {
	err := Settingf("`Init`: %w", io.EOF)
	if !errors.Is(err, ErrSetting) || !errors.Is(err, io.EOF) || errors.Is(err, ErrBudget) || err.Error() != "`Init`: EOF" {
		t.Errorf("got %#v", err)
	}
}
