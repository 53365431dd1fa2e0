package tensorio

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/envi"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/text"
)

// DecodeENVI is [Decode] for the two parts of an ENVI cube.
func DecodeENVI(header, cube io.Reader, name string, o *Options) (*Data, error) {
	o, err := o.orDefault()
	if err != nil {
		return nil, err
	}
	return withReader(header, name, func(in *input) (*Data, error) {
		if in.cubeBytes, err = sized(cube); err != nil {
			return nil, err
		}
		return in.decode(readCube, o)
	})
}

// cubeExtensions are those that the numbers beside a header go by.
var cubeExtensions = []string{"", ".img", ".dat", ".raw", ".bin", ".bsq", ".bil", ".bip", ".cube", ".envi"}

func stem(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) }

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

// headerPath returns the header that makes in an ENVI cube, or "".
func (in *input) headerPath() string {
	if !in.onDisk || extension(in.name) == ".hdr" {
		return ""
	}
	paths := beside(in.name, ".hdr")
	if slices.Contains(cubeExtensions, extension(in.name)) {
		paths = append(paths, beside(stem(in.name), ".hdr")...)
	}
	return append(paths, "")[0]
}

func (in *input) isENVI(head []byte) bool {
	return extension(in.name) == ".hdr" || envi.Recognise(text.Peek(head)) || in.headerPath() != ""
}

// enviParts returns the header and the cube, whichever of them in is.
func (in *input) enviParts() (h *envi.Header, numbers *io.SectionReader, err error) {
	parse := func(header *input) (*envi.Header, error) {
		content, err := text.Read(header.SectionReader, &in.Notes)
		if err != nil {
			return nil, err
		}
		return envi.Parse(content, &in.Notes)
	}
	if path := in.headerPath(); path != "" {
		h, err = withInput(path, parse)
		return h, in.SectionReader, err
	}
	if h, err = parse(in); err != nil || in.cubeBytes != nil {
		return h, in.cubeBytes, err
	}
	paths := beside(stem(in.name), cubeExtensions...)
	switch {
	case !in.onDisk:
		return nil, nil, errors.New("an ENVI header needs its cube; give the header's path")
	case len(paths) == 0:
		return nil, nil, fmt.Errorf("no cube lies beside this header; name it %s.img, or give the cube's path", stem(in.name))
	case len(paths) > 1:
		return nil, nil, fault.Ambiguous("several files may be this header's cube: %s; give the path of one", fault.Some(paths))
	}
	f, err := os.Open(paths[0])
	if err != nil {
		return nil, nil, err
	}
	in.files = append(in.files, f)
	in.Tell("the numbers are in %s", paths[0])
	if numbers, err = sized(f); err == nil && h.Packed {
		numbers, err = gunzip(numbers)
	}
	return h, numbers, err
}

func (in *input) enviCube(o *Options) (*cube, error) {
	h, numbers, err := in.enviParts()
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
	c := &cube{Array: &h.Array, format: ENVI, gaps: number.NewGaps(slices.Concat(o.Missing, h.Ignore))}
	if h.Ignore != nil {
		in.Tell("the header's data ignore value, %s, is a gap", fault.Some(h.Ignore))
	}
	c.modes = []tensor.Mode{{Name: "line"}, {Name: "sample"}, {Name: "band"}}
	for _, labels := range [][]string{h.BandNames, h.Wavelengths} {
		if len(labels) == h.Shape[2] && checkDistinct(labels) == nil {
			c.modes[2].Labels = labels
		}
	}
	return c, nil
}

func checkENVI(shape tensor.Shape) error {
	if len(shape) > 3 {
		return fmt.Errorf("ENVI holds lines × samples × bands, but shape %v has %d modes; write .npy or .mat", shape, len(shape))
	}
	return nil
}

// writeENVI writes the cube beside the header. The cube is renamed first, so
// that a new header never describes an old cube. A matrix becomes one band.
func writeENVI(w io.Writer, c *content) error {
	path := stem(c.path) + ".img"
	if slices.Contains(cubeExtensions[1:], extension(stem(c.path))) {
		path = stem(c.path)
	}
	if others := slices.DeleteFunc(beside(stem(c.path), cubeExtensions...), func(other string) bool { return strings.EqualFold(other, path) }); len(others) > 0 {
		return fmt.Errorf("this header would also be taken for that of %s; choose another name", others[0])
	}
	if err := envi.WriteHeader(w, append(slices.Clone(c.Shape), 1), modeAt(c.Modes, 2).Labels); err != nil {
		return err
	}
	return WriteFile(path, func(w io.Writer) error { return c.writeFloats(w, dense.RowMajor(len(c.Shape))) })
}
