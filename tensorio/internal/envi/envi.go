// Package envi reads and writes the header of an ENVI cube, whose modes are
// lines × samples × bands.
package envi

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Header says how a cube is stored.
type Header struct {
	dense.Array          // without its bytes
	Offset      int64    // of the first number
	Packed      bool     // by gzip
	Ignore      []string // the value that marks a gap, if there is one
	Wavelengths []string
	BandNames   []string
	BadBands    []int32
	FileType    string // in lower case
	Meaning     *Meaning
}

var types = map[int]dense.Type{
	1: {Kind: 'u', Size: 1}, 2: {Kind: 'i', Size: 2}, 3: {Kind: 'i', Size: 4}, 4: {Kind: 'f', Size: 4}, 5: {Kind: 'f', Size: 8},
	12: {Kind: 'u', Size: 2}, 13: {Kind: 'u', Size: 4}, 14: {Kind: 'i', Size: 8}, 15: {Kind: 'u', Size: 8},
}

var interleaves = map[string][]int{"bsq": {2, 0, 1}, "bil": {0, 2, 1}, "bip": {0, 1, 2}}

// Recognise reports whether text opens as a header does.
func Recognise(head string) bool {
	first, _, _ := strings.Cut(strings.TrimSpace(head), "\n")
	return strings.EqualFold(strings.TrimSpace(first), "ENVI") && strings.Contains(head, "=")
}

type field struct {
	line       int
	key, value string
	braced     bool
}

func (f field) items() (items []string) {
	for item := range strings.SplitSeq(f.value, ",") {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// fields holds a header's keys, and the first error in using them.
type fields struct {
	byKey map[string]field
	err   error
}

func split(content string) (*fields, error) {
	f := &fields{byKey: map[string]field{}}
	for line := 1; content != ""; line++ {
		text, rest, _ := strings.Cut(content, "\n")
		key, value, found := strings.Cut(text, "=")
		at, closed := line, false
		if found = found && !strings.HasPrefix(strings.TrimSpace(key), ";"); found && strings.HasPrefix(strings.TrimSpace(value), "{") {
			if value, rest, closed = strings.Cut(content[len(key)+strings.Index(value, "{")+2:], "}"); !closed {
				return nil, fault.At(line, "a brace opens here and is never closed")
			}
			line += strings.Count(value, "\n")
			_, rest, _ = strings.Cut(rest, "\n")
		}
		if found {
			key = strings.ToLower(strings.Join(strings.Fields(key), " "))
			f.byKey[key] = field{at, key, strings.TrimSpace(value), closed}
		}
		content = rest
	}
	return f, nil
}

// count returns a key's value; absent is −1 for one that must be there.
func (f *fields) count(key string, absent int) int {
	found, present := f.byKey[key]
	n, err := strconv.Atoi(found.value)
	switch {
	case !present && absent >= 0:
		return absent
	case f.err != nil:
	case !present:
		f.err = fmt.Errorf("the ENVI header lacks %q", key)
	case err != nil || n < 0:
		f.err = fault.At(found.line, "%s is %s, which is no count", key, fault.Quote(found.value))
	}
	return n
}

func (f *fields) list(key string) []string { return f.byKey[key].items() }

// Fits reports whether a file of this size holds just the cube.
func (h *Header) Fits(size int64) bool {
	return float64(size-h.Offset) == h.Shape.Size()*float64(h.Type.Size)
}

// Raw reports whether the file type is one of plain numbers. ENVI also writes
// headers for files in other formats.
func (h *Header) Raw() bool {
	return !slices.ContainsFunc([]string{"tif", "hdf", "cdf", "jpeg", "jp2", "png", "bmp", "nitf", "ecw", "mrsid", "erdas", "meta"},
		func(name string) bool { return strings.Contains(h.FileType, name) })
}

// Parse reads a header.
func Parse(content string, notes *fault.Notes) (*Header, error) {
	if !Recognise(content) {
		return nil, errors.New("this is no ENVI header, whose first line is ENVI")
	}
	f, err := split(content)
	if err != nil {
		return nil, err
	}
	h := &Header{Ignore: f.list("data ignore value"), Wavelengths: f.list("wavelength"), BandNames: f.list("band names")}
	h.Shape = tensor.Shape{f.count("lines", -1), f.count("samples", -1), f.count("bands", -1)}
	h.Offset, h.Packed = int64(f.count("header offset", 0)), f.count("file compression", 0) != 0
	if err := h.layout(f, notes); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(append(f.list("major frame offsets"), f.list("minor frame offsets")...), func(s string) bool { return s != "0" }) {
		return nil, errors.New("a cube with frame offsets cannot be read; save it again as a standard ENVI file")
	}
	for _, key := range []string{"data gain values", "data offset values", "reflectance scale factor"} {
		if f.list(key) != nil {
			notes.Tell("the header's %s is not applied", key)
		}
	}
	for band, flag := range f.list("bbl") {
		if v, ok := number.Plain(flag); ok && v == 0 && band < h.Shape[2] {
			h.BadBands = append(h.BadBands, int32(band))
		}
	}
	h.FileType, h.Meaning = strings.ToLower(f.byKey["file type"].value), f.meaning(h.Shape)
	return h, h.Shape.Validate()
}

func (h *Header) layout(f *fields, notes *fault.Notes) error {
	code, order := f.count("data type", -1), f.count("byte order", 0)
	interleave := strings.ToLower(f.byKey["interleave"].value)
	if interleave == "" && h.Shape[2] == 1 {
		interleave = "bsq"
	}
	h.Type, h.Axes = types[code], interleaves[interleave]
	switch {
	case f.err != nil:
		return f.err
	case code == 6 || code == 9:
		return errors.New("the cube is complex; save its real part or its modulus")
	case h.Type.Size == 0:
		return fault.At(f.byKey["data type"].line, "data type %d is not known", code)
	case order > 1:
		return fault.At(f.byKey["byte order"].line, "byte order is %d, but must be 0 or 1", order)
	case h.Axes == nil:
		return fmt.Errorf("the header's interleave is %s, but must be bsq, bil or bip", fault.Quote(interleave))
	}
	if _, stated := f.byKey["byte order"]; !stated && h.Type.Size > 1 {
		notes.Warn("byte-order-guessed", "the header has no byte order, so 0 (little-endian) was taken")
	}
	h.Type.Big = order == 1
	notes.Tell("the modes are lines × samples × bands, stored as %s", interleave)
	return nil
}
