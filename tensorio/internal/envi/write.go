package envi

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Meaning is the part of a header that says what a cube's numbers mean, such as
// its place on the map and its units, and not how they are stored.
type Meaning struct {
	shape  tensor.Shape
	fields []field
}

var (
	storage = []string{"samples", "lines", "bands", "header offset", "file type", "data type", "interleave", "byte order",
		"file compression", "data ignore value", "major frame offsets", "minor frame offsets", "read procedures"}
	// perBand and perPixel refer to indices, so that they depend on the part of the cube that is kept.
	perBand = []string{"wavelength", "band names", "fwhm", "bbl", "data gain values", "data offset values",
		"data reflectance gain values", "data reflectance offset values", "solar irradiance"}
	perPixel = []string{"map info", "geo points", "rpc info", "x start", "y start", "spectra names"}
	offsets  = []string{"data offset values", "data reflectance offset values"}
)

func (f *fields) meaning(shape tensor.Shape) *Meaning {
	m := &Meaning{shape: shape}
	for key, found := range f.byKey {
		if !slices.Contains(storage, key) {
			m.fields = append(m.fields, found)
		}
	}
	slices.SortFunc(m.fields, func(a, b field) int { return a.line - b.line })
	return m
}

// Crop returns the meaning of a cube that keeps, in each mode, the given rising
// indices; nil stands for all. Like the other methods it may be called on nil.
func (m *Meaning) Crop(kept [][]int32, notes *fault.Notes) *Meaning {
	if m == nil {
		return nil
	}
	out := &Meaning{shape: slices.Clone(m.shape)}
	for k, indices := range kept {
		if indices != nil {
			out.shape[k] = len(indices)
		}
	}
	for _, f := range m.fields {
		items, ok := strings.Split(f.value, ","), true
		switch {
		case kept[2] != nil && slices.Contains(perBand, f.key) && len(items) == m.shape[2]:
			for at, i := range kept[2] {
				items[at] = items[i]
			}
			items = items[:len(kept[2])]
		case kept[2] != nil && f.key == "default bands":
			continue
		case (kept[0] != nil || kept[1] != nil) && slices.Contains(perPixel, f.key):
			ok = move(f.key, items, kept[0], kept[1])
		}
		if f.value = strings.Join(items, ","); ok {
			out.fields = append(out.fields, f)
		} else {
			notes.Warn("header-dropped", "the header's %s does not fit the lines and samples that were kept, and will not be in an ENVI output", f.key)
		}
	}
	return out
}

// move corrects a field's items for a window of the image. It reports false if
// that cannot be done.
func move(key string, items []string, lines, samples []int32) bool {
	down, whole := start(lines)
	right, wholeRow := start(samples)
	switch key {
	case "map info":
		return whole && wholeRow && moveOnMap(items, down, right)
	case "x start":
		return wholeRow && shift(items, 0, right)
	case "y start":
		return whole && shift(items, 0, down)
	}
	return false
}

// start returns the first of the kept indices, and whether they follow it without a gap.
func start(kept []int32) (first float64, unbroken bool) {
	if kept == nil {
		return 0, true
	}
	return float64(kept[0]), int(kept[len(kept)-1]-kept[0]) == len(kept)-1
}

func shift(items []string, at int, by float64) bool {
	v, ok := number.Plain(strings.TrimSpace(items[at]))
	items[at] = " " + number.Format(v+by)
	return ok
}

// moveOnMap keeps the reference pixel and moves its coordinates, since readers
// differ on whether a rotation is about that pixel or about the corner. The steps
// are GDAL's, to which a rotation of 180° says that the lines run north.
func moveOnMap(items []string, down, right float64) bool {
	const east, north, width, height = 3, 4, 5, 6 // after the projection and the reference pixel
	if len(items) <= height {
		return false
	}
	size := number.All([]string{strings.TrimSpace(items[width]), strings.TrimSpace(items[height])})
	degrees, ok := 0.0, size != nil
	for _, item := range items {
		if key, value, _ := strings.Cut(item, "="); ok && strings.EqualFold(strings.TrimSpace(key), "rotation") {
			degrees, ok = number.Plain(strings.TrimSpace(value))
		}
	}
	if math.Abs(degrees) == 180 {
		degrees, down = 0, -down
	}
	sin, cos := math.Sincos(degrees * math.Pi / 180)
	return ok && shift(items, east, size[0]*(cos*right+sin*down)) && shift(items, north, size[1]*(sin*right-cos*down))
}

// OfSpread returns the meaning of the cube's standard deviations, which have its
// gains but no offsets.
func (m *Meaning) OfSpread() *Meaning {
	if m == nil {
		return nil
	}
	return &Meaning{m.shape, slices.DeleteFunc(slices.Clone(m.fields), func(f field) bool { return slices.Contains(offsets, f.key) })}
}

// WriteHeader describes a cube of little-endian float64 with the band fastest.
// Labels for the bands may be nil, and a meaning for another shape is ignored.
func WriteHeader(w io.Writer, shape tensor.Shape, bands []string, m *Meaning) error {
	var header strings.Builder
	fmt.Fprintf(&header, "ENVI\nsamples = %d\nlines = %d\nbands = %d\nheader offset = 0\nfile type = ENVI Standard\n"+
		"data type = 5\ninterleave = bip\nbyte order = 0\n", shape[1], shape[0], shape[2])
	var kept []field
	if m != nil && slices.Equal(m.shape, shape[:3]) {
		kept = slices.Clone(m.fields)
	}
	if len(bands) > 0 && !slices.ContainsFunc(kept, func(f field) bool { return slices.Contains(perBand[:2], f.key) && slices.Equal(f.items(), bands) }) {
		labels := labelField(bands)
		kept = append(slices.DeleteFunc(kept, func(f field) bool { return f.key == labels.key }), labels)
	}
	for _, f := range kept {
		if f.value = strings.TrimSpace(f.value); f.braced {
			f.value = "{" + f.value + "}"
		}
		fmt.Fprintf(&header, "%s = %s\n", f.key, f.value)
	}
	_, err := io.WriteString(w, header.String())
	return err
}

func labelField(bands []string) field {
	f, safe := field{key: "wavelength", braced: true}, strings.NewReplacer(",", ";", "{", "(", "}", ")", "\n", " ", "\r", " ")
	if number.All(bands) == nil {
		f.key = "band names"
	}
	items := make([]string, len(bands))
	for i, band := range bands {
		items[i] = safe.Replace(band)
	}
	f.value = strings.Join(items, ",\n ")
	return f
}
