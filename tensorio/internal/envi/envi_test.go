package envi

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
)

func TestACropStaysInPlace(t *testing.T) {
	// The window starts 30 m to the right of the corner, and 40 m down the image.
	for rotation, want := range map[string][2]float64{"": {1030, 1960}, ", rotation=90": {1040, 2030}, ", Rotation = -90.0": {960, 1970}, ", rotation=180": {1030, 2040}} {
		h, err := Parse("ENVI\nsamples = 9\nlines = 9\nbands = 1\ndata type = 1\nmap info = {UTM, 1.5, 1, 1000, 2000, 10, 10, 11, North"+rotation+"}\n", &fault.Notes{})
		if err != nil {
			t.Fatal(err)
		}
		var header strings.Builder
		if err := WriteHeader(&header, tensor.Shape{2, 2, 1}, nil, h.Meaning.Crop([][]int32{{4, 5}, {3, 4}, nil}, &fault.Notes{})); err != nil {
			t.Fatal(err)
		}
		_, rest, _ := strings.Cut(header.String(), "{UTM, 1.5, 1, ")
		for i, item := range append(strings.Split(rest, ", "), "")[:2] {
			if got, _ := strconv.ParseFloat(item, 64); math.Abs(got-want[i]) > 1e-9 {
				t.Errorf("want %v in\n%s", want, &header)
			}
		}
	}
}
