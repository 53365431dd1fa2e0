package tensorio_test

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func TestTextOfOtherPrograms(t *testing.T) {
	const market = "%%MatrixMarket matrix "
	for content, want := range map[string][]float64{
		"tensor\n2\n2 2\n1\n3\nNaN\n4\n":                             {1, nan, 3, 4},
		"matrix\n2 \n2 2 \n1\n3\n2\n4\n":                             {1, 2, 3, 4},
		"matrix\n2\n2 2\n1\n2\n3\n4\n":                               {1, 2, 3, 4},
		"matrix\r2 \r2 2\r1 2\r3 4\r":                                {1, 2, 3, 4},
		market + "coordinate real general\n% note\n2 2 1\n1 2 5\n":   {nan, 5, nan, nan},
		market + "coordinate real symmetric\n2 2 2\n1 1 1\n2 1 5\n":  {1, 5, 5, nan},
		market + "coordinate integer skew-symmetric\n2 2 1\n2 1 5\n": {nan, -5, 5, nan},
		market + "array real general\n2 2\n1\n3\n2\n4\n":             {1, 2, 3, 4},
		market + "array real symmetric\n2 2\n1\n2\n4\n":              {1, 2, 2, 4},
		market + "array real skew-symmetric\n2 2\n3\n":               {0, -3, 3, 0},
	} {
		holds(t, read(t, put(t, "x.txt", content), nil).Entries, tensor.Shape{2, 2}, want...)
	}
	for content, message := range map[string]string{
		"tensor\n2\n2 2\n1\n2\n3\n":                         "cut off",
		"tensor\n2\n2 1\n1\n2\n3\n":                         ":6: this line is past",
		"tensor\n3\n90000 90000 90000\n1\n":                 "limit",
		market + "coordinate real general\n2 2 2\n1 1 1\n":  "cut off",
		market + "coordinate complex general\n2 2 0\n":      "complex",
		market + "coordinate pattern general\n2 2 1\n1 1\n": "no values",
	} {
		refused(t, put(t, "x.tns", content), nil, message)
	}
	holds(t, read(t, put(t, "x.mat", tensorio.OctaveFile(t)), &tensorio.Options{Var: "M"}).Entries, tensor.Shape{2, 2}, nan, 1, 1, nan)
}

func TestKtensorText(t *testing.T) {
	const content = "ktensor\n2\n2 1\n2\n5 3\nmatrix\n2\n2 2\n1 2\n3 4\nmatrix\n2\n1 2\n1 10\n"
	path := put(t, "x.tns", content)
	equal(t, tensorio.IsModel(path), true)
	m, err := tensorio.ReadModel(path)
	must(t, err)
	values, err := m.Predict(tensor.Cells{Order: 2, Index: []int32{0, 0, 1, 0}})
	must(t, err)
	equal(t, values, []float64{5*1 + 3*2*10, 5*3 + 3*4*10})
	refused(t, path, nil, "this is a model")
	_, err = tensorio.ReadModel(put(t, "x.tns", strings.Replace(content, "1 2\n1 10", "2 2\n1 10", 1)))
	fails(t, err, ":13:", "factor 1")
}

func TestLegacyEncodings(t *testing.T) {
	const content = "地点,日,値\n東門,1,5\n東門,2,6\n西表,1,7\n"
	chinese, err := simplifiedchinese.GBK.NewEncoder().String(content)
	must(t, err)
	jis, err := japanese.ShiftJIS.NewEncoder().String(content)
	must(t, err)
	for name, encoded := range map[string]string{"GBK": chinese, "shift-jis": jis, "cp932": jis, "cp936": content} {
		equal(t, read(t, put(t, "x.csv", encoded), &tensorio.Options{Encoding: name}).Modes[0], tensor.Mode{Name: "地点", Labels: []string{"東門", "西表"}})
	}
	says(t, complaint(put(t, "x.csv", jis), nil), "`Encoding`")
	refused(t, put(t, "x.csv", jis), &tensorio.Options{Encoding: "euc-jp"}, ":1:", "euc-jp")
	refused(t, put(t, "x.csv", jis), &tensorio.Options{Encoding: "runes"}, "not known")
}

const cubeHeader = "ENVI\nsamples = 3\nlines = 2\nbands = 2\ndata type = 1\ninterleave = bip\n"

func TestForeignFormatsAreNamed(t *testing.T) {
	dir := folder(t, "a", "\x89HDF\r\n\x1a\n\x00", "b.nc", "\x89HDF\r\n\x1a\n\x00", "c", "CDF\x01\x00", "d", "RDX3\nX\n\x00", "e.rds", "BZh9\x00", "f", "PAR1\x15\x00",
		"g", "MM\x00*\x00", "h.hdr", "BYTEORDER I\nNROWS 2\nNCOLS 3\n", "h.bil", "123456", "i.asc", "ncols 2\nnrows 1\n1 2\n", "j.xls", "\xd0\xcf\x11\xe0\x00",
		"k.hdr", cubeHeader+"file type = TIFF\n", "k.tif", "II*\x00 and more than a cube", "l.hdr", cubeHeader+"file type = JPEG2000\n", "l.img", "more than a cube")
	for file, words := range map[string]string{
		"a": "h5py", "b.nc": "xarray", "c": "netCDF", "d": "load(", "e.rds": "readRDS", "f": "read_parquet", "g": "TIFF", "h.hdr": "h.bil converted",
		"h.bil": "ESRI", "i.asc": "ESRI", "j.xls": ".xlsx", "k.hdr": "k.tif converted", "k.tif": "TIFF", "l.hdr": "jpeg2000",
	} {
		_, err := tensorio.Read(filepath.Join(dir, file), nil)
		fails(t, err, words)
		equal(t, errors.Is(err, tensorio.ErrUnsupported), true)
	}
}

func TestACubeWithAnyExtension(t *testing.T) {
	dir := folder(t, "x.hdr", cubeHeader, "x.scan", "abcdefghijkl", "x.log", "a note", "x.csv", ",1,2\n3,4,5\n\n")
	for file, shape := range map[string]tensor.Shape{"x.hdr": {2, 3, 2}, "x.scan": {2, 3, 2}, "x.csv": {1, 2}} {
		equal(t, read(t, filepath.Join(dir, file), nil).Shape, shape)
	}
}

func TestARoundedIgnoreValueMatches(t *testing.T) {
	dir := folder(t, "x.hdr", "ENVI\nsamples = 2\nlines = 1\nbands = 1\ndata type = 4\nbyte order = 1\ndata ignore value = -3.40282e+38\n", "x.img", "\xff\x7f\xff\xff\x3f\x80\x00\x00")
	holds(t, read(t, filepath.Join(dir, "x.hdr"), nil).Entries, tensor.Shape{1, 2, 1}, nan, 1)
}

func TestAnENVIOutputKeepsTheHeader(t *testing.T) {
	const meaning = "map info = {UTM, 1, 1, 500000, 4400000, 20, 20}\nreflectance scale factor = 10000\nwavelength = {400, 500}\nband names = {blue, green}\nfwhm = {7, 8}\nbbl = {0, 1}\n"
	in := filepath.Join(folder(t, "x.hdr", cubeHeader+meaning+"data ignore value = 97\n", "x.img", "abcdefghijkl"), "x.hdr")
	header := func(o *tensorio.Options) string {
		out := filepath.Join(t.TempDir(), "y.hdr")
		d := read(t, in, o)
		_, err := tensorio.Write(out, d)
		must(t, err)
		equal(t, read(t, out, nil).Values, d.Values)
		return slurp(t, out)
	}
	equal(t, strings.HasSuffix(header(nil), "byte order = 0\n"+meaning), true)
	o := follow(t, complaint(in, nil), "Exclude")
	o.Select = []string{"sample=1:2"}
	says(t, header(o), "{UTM, 1, 1, 500020, 4400000,", "wavelength = {500}", "band names = {green}", "fwhm = {8}")
	o.Select = []string{"sample=0,2"}
	equal(t, strings.Contains(header(o), "map info"), false)
	says(t, complaint(in, o), "map info")
}
