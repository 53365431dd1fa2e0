package mat5

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
)

func TestAFileComesBackOnlyIfWhole(t *testing.T) {
	labels, values := []string{"Zürich", "東"}, []float64{1, -0.1, 3e300, 4, 5, 6}
	matrix := Doubles(tensor.Shape{2, 3}, func(w io.Writer) error { return dense.WriteFloats(w, values) })
	var b bytes.Buffer
	err := Write(&b, []Variable{{Name: "labels", Value: Texts(labels)}, {Name: "runs", Value: Cells([]Value{matrix})}})
	read := func(size int) ([]*Array, error) {
		return Read(io.NewSectionReader(bytes.NewReader(b.Bytes()), 0, int64(size)))
	}
	all, readErr := read(b.Len())
	if err := errors.Join(err, readErr); err != nil || len(all) != 2 || !Recognise(b.Bytes()) {
		t.Fatal(all, err)
	}
	if got, _ := all[0].Texts(); !slices.Equal(got, labels) {
		t.Error(got)
	}
	if got, err := all[1].Children[0].Floats(); err != nil || all[1].Name != "runs" || !slices.Equal(got, values) {
		t.Error(got, err)
	}
	if _, err := read(b.Len() - 8); err == nil {
		t.Error("a file without its last number was read")
	}
}
