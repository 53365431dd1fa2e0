package npy

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
)

func TestAnArchiveComesBack(t *testing.T) {
	labels, values := []string{"Zürich", "東", ""}, []float64{1, -0.1, 3e300, 4, 5, 6}
	var b bytes.Buffer
	err := WriteArchive(&b, []Part{
		{Name: "labels", Write: func(w io.Writer) error { return WriteTexts(w, tensor.Shape{3}, labels) }},
		{Name: "x", Write: func(w io.Writer) error {
			return errors.Join(WriteHeader(w, tensor.Shape{2, 3}), dense.WriteFloats(w, values))
		}},
	})
	members, openErr := OpenArchive(io.NewSectionReader(bytes.NewReader(b.Bytes()), 0, int64(b.Len())))
	if err := errors.Join(err, openErr); err != nil || len(members) != 2 {
		t.Fatal(members, err)
	}
	if got, err := members[0].Texts(); err != nil || members[0].Numeric() || !slices.Equal(got, labels) {
		t.Error(got, err)
	}
	a, err := members[1].Array()
	if err != nil {
		t.Fatal(err)
	}
	if got, err := a.Floats(); err != nil || !slices.Equal(a.Shape, tensor.Shape{2, 3}) || !slices.Equal(got, values) {
		t.Error(a.Shape, got, err)
	}
}
