package envi

import (
	"fmt"
	"io"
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

// move corrects the pixel coordinates among a field's items for a window of the
// image. It reports false if that cannot be done.
func move(key string, items []string, lines, samples []int32) bool {
	shift := func(at int, kept []int32, sign float64) bool {
		if kept == nil {
			return true
		}
		if at >= len(items) || int(kept[len(kept)-1]-kept[0]) != len(kept)-1 {
			return false
		}
		v, ok := number.Plain(strings.TrimSpace(items[at]))
		items[at] = " " + number.Format(v+sign*float64(kept[0]))
		return ok
	}
	switch key {
	case "map info": // The projection is followed by the reference pixel.
		return shift(1, samples, -1) && shift(2, lines, -1)
	case "x start":
		return shift(0, samples, 1)
	case "y start":
		return shift(0, lines, 1)
	}
	return false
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
