package arrays

import (
	"errors"
	"io"
	"path/filepath"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/outfile"
	"github.com/tensordeli/tensordeli/tensorio/internal/sorted"
)

// read tells the formats apart as package tensorio does.
func read(f *infile.File) (*infile.Tensor, error) {
	switch o := (&Options{}); {
	case IsCube(f):
		c, err := OpenCube(f, o)
		if err != nil {
			return nil, err
		}
		return c.Read()
	case IsArchive(f):
		all, err := List(f)
		if err != nil {
			return nil, err
		}
		return all.Read(o, &f.Notes)
	case IsList(f):
		return ReadList(f, o)
	}
	return nil, errors.New("the format was not recognised")
}

func TestEachFormatIsRecognisedByItsContent(t *testing.T) {
	want := &tensor.Entries{Shape: tensor.Shape{2, 3, 2}, Cells: tensor.Cells{Order: 3, Index: []int32{0, 2, 1, 1, 0, 0}}, Values: []float64{0.1, -7}}
	for format, write := range map[string]func(io.Writer, *outfile.Content) error{
		infile.NPY: WriteNPY, infile.NPZ: WriteNPZ, infile.MAT: WriteMAT, infile.ENVI: WriteENVI, infile.TNS: WriteTNS, infile.Sptensor: WriteSptensor,
	} {
		c, err := outfile.NewContent(want, nil)
		if err != nil {
			t.Fatal(err)
		}
		if c.Path = filepath.Join(t.TempDir(), "x"); format == infile.ENVI {
			c.Path += ".hdr"
		}
		err = outfile.Write(c.Path, func(w io.Writer) error { return write(w, c) })
		got, readErr := infile.With(c.Path, read)
		if err := errors.Join(err, readErr); err != nil {
			t.Fatal(format, err)
		}
		sorted.Entries(got.Entries)
		if got.Format != format || !slices.Equal(got.Shape, want.Shape) || !slices.Equal(got.Cells.Index, want.Cells.Index) || !slices.Equal(got.Values, want.Values) {
			t.Errorf("%s came back as %s, %v", format, got.Format, got.Entries)
		}
	}
}

func TestAHeaderFindsItsCubesName(t *testing.T) {
	for header, want := range map[string]string{"x.hdr": "x.img", "x.bil.HDR": "x.bil", "x.v2.hdr": "x.v2.img"} {
		if got := Targets(header); !slices.Equal(got, []string{header, want}) {
			t.Errorf("%s gives %v", header, got)
		}
	}
}
