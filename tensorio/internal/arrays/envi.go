package arrays

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/envi"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/outfile"
	"github.com/tensordeli/tensordeli/tensorio/internal/text"
)

// cubeExtensions are those that the numbers beside a header go by.
var cubeExtensions = []string{"", ".img", ".dat", ".raw", ".bin", ".bsq", ".bil", ".bip", ".cube", ".envi"}

// beside returns the distinct files named base plus one of the extensions, in
// either case.
func beside(base string, extensions ...string) (paths []string) {
	var found []os.FileInfo
	for _, ext := range extensions {
		for _, path := range []string{base + ext, base + strings.ToUpper(ext)} {
			info, err := os.Stat(path)
			if err == nil && info.Mode().IsRegular() && !slices.ContainsFunc(found, func(old os.FileInfo) bool { return os.SameFile(old, info) }) {
				found, paths = append(found, info), append(paths, path)
			}
		}
	}
	return paths
}

// ownExtensions are those of files that are no cube, whatever lies beside them.
var ownExtensions = []string{".hdr", ".csv", ".tsv", ".txt", ".tns", ".sptensor", ".mtx", ".npy", ".npz", ".mat", ".xlsx"}

// headerPath returns the header that makes in an ENVI cube, or "". A file with
// an unusual extension must have just the size that the header describes.
func (in input) headerPath() string {
	ext := infile.Extension(in.Path)
	if !in.OnDisk || ext == ".hdr" {
		return ""
	}
	paths := beside(in.Path, ".hdr")
	for _, path := range beside(infile.Stem(in.Path), ".hdr") {
		if slices.Contains(cubeExtensions, ext) {
			paths = append(paths, path)
		} else if !slices.Contains(ownExtensions, ext) {
			if h, err := readHeader(path, "", &fault.Notes{}); err == nil && h.Fits(in.Size()) {
				paths = append(paths, path)
			}
		}
	}
	return append(paths, "")[0]
}

// cubePaths returns the files that may be the cube of a header: those with a
// usual extension, or else those of the right size, or else those in another format.
func cubePaths(header string, h *envi.Header) []string {
	paths := beside(infile.Stem(header), cubeExtensions...)
	if paths != nil {
		return paths
	}
	entries, _ := os.ReadDir(filepath.Dir(header)) // What cannot be listed is not found.
	for _, entry := range entries {
		path := filepath.Join(filepath.Dir(header), entry.Name())
		if infile.Stem(entry.Name()) != infile.Stem(filepath.Base(header)) || slices.Contains(ownExtensions, infile.Extension(path)) {
			continue
		}
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && (h == nil || !h.Raw() || h.Fits(info.Size())) {
			paths = append(paths, path)
		}
	}
	return paths
}

func readHeader(path, encoding string, notes *fault.Notes) (*envi.Header, error) {
	return infile.With(path, func(f *infile.File) (*envi.Header, error) { return input{f}.header(encoding, notes) })
}

func (in input) header(encoding string, notes *fault.Notes) (*envi.Header, error) {
	content, err := text.Read(in.SectionReader, encoding, notes)
	if err != nil {
		return nil, err
	}
	if !envi.Recognise(content) {
		cube := append(cubePaths(in.Path, nil), in.Path)[0] // GDAL takes ESRI's cube, not its header.
		if err := infile.RefuseForeign(cube, []byte(content)); err != nil {
			return nil, err
		}
	}
	return envi.Parse(content, notes)
}

func (in input) isENVI(head []byte) bool {
	return infile.Extension(in.Path) == ".hdr" || envi.Recognise(text.Peek(head)) || in.headerPath() != ""
}

// enviParts returns the header and the cube, whichever of them in is.
func (in input) enviParts(o *Options) (h *envi.Header, numbers *io.SectionReader, err error) {
	if path := in.headerPath(); path != "" {
		if h, err = readHeader(path, o.Encoding, &in.Notes); err != nil {
			return nil, nil, err
		}
		in.Sources = append(in.Sources, path)
		return h, in.SectionReader, checkRaw(h, in.Path, in.SectionReader)
	}
	if h, err = in.header(o.Encoding, &in.Notes); err != nil {
		return nil, nil, err
	}
	paths := cubePaths(in.Path, h)
	switch {
	case !in.OnDisk:
		return nil, nil, errors.New("an ENVI header needs its cube; give the header's path")
	case len(paths) == 0:
		return nil, nil, fmt.Errorf("no cube of the size that this header describes lies beside it; name the cube %s.img", infile.Stem(in.Path))
	case len(paths) > 1:
		return nil, nil, fault.Ambiguous("several files may be this header's cube: %s; give the path of one", fault.Some(paths))
	}
	in.Tell("the numbers are in %s", paths[0])
	if numbers, err = in.Beside(paths[0], h.Packed); err != nil {
		return nil, nil, err
	}
	return h, numbers, checkRaw(h, paths[0], numbers)
}

// checkRaw refuses a cube in another format, unless the header steps over that
// format's own or the size leaves no room for one.
func checkRaw(h *envi.Header, path string, numbers *io.SectionReader) error {
	if h.Raw() && (h.Offset > 0 || h.Fits(numbers.Size())) {
		return nil
	}
	err := infile.RefuseForeign(path, text.Head(numbers))
	if err == nil && !h.Raw() {
		return infile.RefuseRaster(path, "a cube of file type "+fault.Quote(h.FileType))
	}
	return err
}

func (in input) enviCube(o *Options) (*Cube, error) {
	h, numbers, err := in.enviParts(o)
	if err != nil {
		return nil, err
	}
	size := max(numbers.Size()-h.Offset, 0)
	if err := dense.CheckSize(h.Shape, h.Type.Size, size); err != nil {
		return nil, fmt.Errorf("the cube: %w", err)
	}
	if spare := size - int64(h.Shape.Size())*int64(h.Type.Size); spare > 0 {
		in.Warn("bytes-unread", "the cube has %d bytes more than its header describes; check the sides, the data type and the header offset", spare)
	}
	h.Bytes = io.NewSectionReader(numbers, h.Offset, size)
	c := &Cube{Array: &h.Array, format: infile.ENVI, header: h, gaps: number.NewGaps(slices.Concat(o.Missing, h.Ignore))}
	if h.Ignore != nil {
		in.Tell("the header's data ignore value, %s, is a gap", fault.Some(h.Ignore))
	}
	c.modes = []tensor.Mode{{Name: "line"}, {Name: "sample"}, {Name: "band"}}
	for _, labels := range [][]string{h.BandNames, h.Wavelengths} {
		if len(labels) == h.Shape[2] && label.CheckDistinct(labels) == nil {
			c.modes[2].Labels = labels
		}
	}
	return c, nil
}

// CheckENVI refuses a shape that is no cube.
func CheckENVI(shape tensor.Shape) error {
	if len(shape) > 3 {
		return fmt.Errorf("ENVI holds lines × samples × bands, but shape %v has %d modes; write .npy or .mat", shape, len(shape))
	}
	return nil
}

// Targets returns path, and the cube beside it if it names a header.
func Targets(path string) []string {
	switch {
	case infile.Extension(path) != ".hdr":
		return []string{path}
	case slices.Contains(cubeExtensions[1:], infile.Extension(infile.Stem(path))):
		return []string{path, infile.Stem(path)}
	}
	return []string{path, infile.Stem(path) + ".img"}
}

// WriteENVI writes the cube beside the header. The cube is renamed first, so
// that a new header never describes an old cube. A matrix becomes one band.
func WriteENVI(w io.Writer, c *outfile.Content) error {
	path := Targets(c.Path)[1]
	if others := slices.DeleteFunc(beside(infile.Stem(c.Path), cubeExtensions...), func(other string) bool { return strings.EqualFold(other, path) }); len(others) > 0 {
		return fmt.Errorf("this header would also be taken for that of %s; choose another name", others[0])
	}
	if err := envi.WriteHeader(w, append(slices.Clone(c.Shape), 1), given.At(c.Modes, 2).Labels, c.ENVI); err != nil {
		return err
	}
	return outfile.Write(path, func(w io.Writer) error { return c.WriteFloats(w, dense.RowMajor(len(c.Shape))) })
}
