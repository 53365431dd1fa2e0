package selection

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
)

// counted returns a 3×4 tensor whose values count its cells.
func counted() *infile.Tensor {
	e := &tensor.Entries{Shape: tensor.Shape{3, 4}, Cells: tensor.Cells{Order: 2}, Modes: []tensor.Mode{
		{Name: "site", Labels: []string{"a", "b", "c"}},
		{Name: "day", Labels: []string{"2024-01-31", "2024-02-01", "2024-02-29", "2024-03-01"}},
	}}
	for i := range int32(12) {
		e.Cells.Index, e.Values = append(e.Cells.Index, i/4, i%4), append(e.Values, float64(i))
	}
	return &infile.Tensor{Entries: e}
}

func TestAMaskRefersToTheWholeTensor(t *testing.T) {
	for keeps, want := range map[bool]string{false: "2×2 [5 NaN 9 NaN]", true: "2×2 [NaN 6 NaN 10]"} {
		day := &tensor.Entries{Shape: tensor.Shape{1}, Modes: []tensor.Mode{{Name: "Day", Labels: []string{"29 Feb 2024"}}}, Cells: tensor.Cells{Order: 1, Index: []int32{0}}, Values: []float64{1}}
		d, notes := counted(), &fault.Notes{}
		p, err := Choose(d, &Options{Select: []string{"day=2024-02"}, Exclude: []string{"0=a"}, Masks: []Mask{{Tensor: &infile.Tensor{Entries: day}, Keeps: keeps}}}, notes)
		if err != nil {
			t.Fatal(err)
		}
		p.Blank(d.Entries, notes)
		p.Crop(d, notes)
		if got := fmt.Sprint(d.Shape, d.Values); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		if got := p.Source(d.Cells).Index; !slices.Equal(got, []int32{1, 1, 1, 2, 2, 1, 2, 2}) {
			t.Errorf("the part comes from the cells %v", got)
		}
	}
}

func TestAFilesAdviceIsRepeatedUntilFollowed(t *testing.T) {
	for excluded, want := range map[string]string{"site=b": "site=a,c", "site=a": "site=c", "site=a,c": ""} {
		d, notes := counted(), &fault.Notes{}
		d.Excluded = []infile.Exclusion{{Mode: 0, Code: "bad-bands", Indices: []int32{0, 2}}}
		_, err := Choose(d, &Options{Exclude: []string{excluded}}, notes)
		if _, got, _ := strings.Cut(strings.Join(notice.Texts(notes.Notices), ""), "`Exclude` "); err != nil || got != want {
			t.Errorf("after %s, the advice is %q, %v", excluded, got, err)
		}
	}
}
