package tensorio

import (
	"archive/zip"
	"bytes"
	"cmp"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/testkit/models"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/envi"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/mat5"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/outfile"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
	"github.com/tensordeli/tensordeli/tensorio/internal/tabular"
)

func smallModel() *tensor.Model {
	holdout := 0.125
	return &tensor.Model{
		CP: tensor.CP{Weights: []float64{3, 0.5}, Factors: []*mat.Dense{
			mat.NewDense(2, 2, []float64{0.6, 0.8, 0.8, -0.6}),
			mat.NewDense(3, 2, []float64{1, 0, 0, 0, 0, 1}),
			mat.NewDense(2, 2, []float64{0.28, -0.96, 0.96, 0.28}),
		}},
		Modes:  []tensor.Mode{{Name: "site", Labels: []string{"=Bern", "Zürich"}}, {Name: "dose", Labels: []string{"-1", "0.5", "2"}}, {}},
		Unseen: [][]int{nil, {1}, nil},
		Report: tensor.Report{
			Status: tensor.Approximate, HoldoutError: &holdout, HoldoutCells: 4, Shape: tensor.Shape{2, 3, 2}, Rank: 2,
			Method: "als", Samples: 8, Warnings: []string{"dose 0.5 has no entries"}, Backend: "gonum", Kernels: "go",
		},
	}
}

func encoded(t testing.TB, write func(io.Writer) error) []byte {
	t.Helper()
	var b bytes.Buffer
	if err := write(&b); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

// encodedAs returns what Write or WriteFilled would put in a file.
func encodedAs(t testing.TB, ext string, d *Data, m *tensor.Model) []byte {
	t.Helper()
	c, err := outfile.NewContent(cmp.Or(d, &Data{}).Entries, m)
	if err != nil {
		t.Fatal(err)
	}
	c.Path = ext
	return encoded(t, func(w io.Writer) error { return encoders[ext].write(w, c) })
}

// sound holds a result to what Read promises, and reports whether there is data.
func sound(t *testing.T, d *Data, err error) bool {
	t.Helper()
	if err != nil {
		if _, named := errors.AsType[*FileError](err); !named {
			t.Fatalf("the error names no file: %v", err)
		}
		return false
	}
	if err := d.Validate(); err != nil {
		t.Fatal(err)
	}
	for i := 1; i < d.Len(); i++ {
		if slices.Compare(d.Cells.At(i-1), d.Cells.At(i)) >= 0 {
			t.Fatalf("cell %v comes before %v", d.Cells.At(i-1), d.Cells.At(i))
		}
	}
	if d.Format != Plan && d.Format != Journal && slices.ContainsFunc(d.Values, math.IsNaN) {
		t.Fatal("a gap is among the entries")
	}
	return true
}

func fuzzBinary(f *testing.F, name string, seeds ...[]byte) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		d, err := Decode(bytes.NewReader(content), name, nil)
		sound(t, d, err)
		if m, err := withReader(bytes.NewReader(content), name, (*input).model); err == nil && m.Validate() != nil {
			t.Fatal("the model is not valid")
		}
		all, _ := withReader(bytes.NewReader(content), name, (*input).variables)
		for _, v := range all[:min(len(all), 8)] {
			d, err := Decode(bytes.NewReader(content), name, &Options{Var: v.Name, Duplicates: "sum"})
			sound(t, d, err)
			_, _ = v.texts()
		}
	})
}

func npyFile(header string, data []byte) []byte {
	return slices.Concat([]byte("\x93NUMPY\x01\x00"), binary.LittleEndian.AppendUint16(nil, uint16(len(header))), []byte(header), data)
}

func FuzzNPY(f *testing.F) {
	fuzzBinary(f, "x.npy", encodedAs(f, ".npy", nil, smallModel()),
		npyFile("{'descr': '>f2', 'fortran_order': True, 'shape': (2L, 2L), }", []byte("\x3c\x00\x7e\x00\x00\x01\xc0\x00")),
		npyFile("{'descr': '|b1', 'fortran_order': False, 'shape': (1, 3), }", []byte{0, 1, 1}))
}

func FuzzNPZ(f *testing.F) {
	fuzzBinary(f, "x.npz", encodedAs(f, ".npz", nil, smallModel()), encoded(f, func(w io.Writer) error { return writeNPZModel(w, smallModel()) }),
		encoded(f, func(w io.Writer) error { return writeNPZModel(w, models.All()["parts"].Model) }))
}

// packed returns a MAT file of one variable with that variable compressed.
func packed(t testing.TB, file []byte) []byte {
	body := encoded(t, func(w io.Writer) error {
		z := zlib.NewWriter(w)
		_, err := z.Write(file[128:])
		return errors.Join(err, z.Close())
	})
	return slices.Concat(file[:128], words(15, uint32(len(body))), body)
}

func words(values ...uint32) (b []byte) {
	for _, v := range values {
		b = binary.LittleEndian.AppendUint32(b, v)
	}
	return b
}

// matPart and matArray build MAT files from the specification, apart from our writer.
func matPart(kind uint32, content ...[]byte) []byte {
	b := slices.Concat(content...)
	return slices.Concat(words(kind, uint32(len(b))), b, make([]byte, -len(b)&7))
}

func matArray(class uint32, name string, rows, columns uint32, parts ...[]byte) []byte {
	return matPart(14, matPart(6, words(class, 0)), matPart(5, words(rows, columns)), matPart(1, []byte(name)), slices.Concat(parts...))
}

func matObject(name, class string, fields []string, children ...[]byte) []byte {
	var names []byte
	for _, field := range fields {
		names = append(names, (field + strings.Repeat("\x00", 16))[:16]...)
	}
	return matArray(3, name, 1, 1, matPart(1, []byte(class)), matPart(5, words(16)), matPart(1, names), slices.Concat(children...))
}

func matBytes(rows, columns uint32, values ...byte) []byte {
	return matArray(6, "", rows, columns, matPart(2, values))
}

func matFile(t testing.TB, arrays ...[]byte) []byte {
	return append(encoded(t, func(w io.Writer) error { return mat5.Write(w, nil) }), slices.Concat(arrays...)...)
}

func sptensorFile(t testing.TB) []byte {
	return matFile(t, matObject("S", "sptensor", []string{"subs", "vals", "size"}, matBytes(2, 3, 2, 1, 3, 1, 1, 4), matBytes(2, 1, 7, 9), matBytes(1, 3, 2, 3, 5)))
}

func datasetFile(t testing.TB) []byte {
	empty, names := matBytes(0, 0), matArray(4, "", 2, 2, matPart(16, []byte("abxy")))
	return matFile(t, matObject("D", "dataset", []string{"data", "label", "axisscale", "title", "include"},
		matBytes(2, 3, 1, 2, 3, 4, 5, 6),
		matArray(1, "", 2, 1, names, empty),
		matArray(1, "", 2, 1, empty, matBytes(1, 3, 30, 20, 10)),
		matArray(1, "", 2, 1, empty, matArray(4, "", 1, 2, matPart(16, []byte("nm")))),
		matArray(1, "", 2, 1, matBytes(1, 2, 1, 2), matBytes(1, 2, 1, 3))))
}

// octaveFile has a sparse logical as Octave saves it, with the class of a full one.
func octaveFile(t testing.TB) []byte {
	ones := matPart(9, words(0, 0x3ff00000, 0, 0x3ff00000))
	return matFile(t, matArray(0x209, "M", 2, 2, matPart(5, words(1, 0)), matPart(5, words(0, 1, 2)), ones), matArray(6, "X", 2, 2, matPart(2, []byte{1, 2, 3, 4})))
}

func FuzzMAT(f *testing.F) {
	sparse := matFile(f, matArray(5, "A", 2, 2, matPart(5, words(1, 0)), matPart(5, words(0, 1, 2)), matPart(2, []byte{5, 6})))
	fuzzBinary(f, "x.mat", octaveFile(f), sptensorFile(f), datasetFile(f), packed(f, datasetFile(f)), sparse,
		encodedAs(f, ".mat", nil, smallModel()), encoded(f, func(w io.Writer) error { return writeMATModel(w, smallModel()) }))
}

func folderOf(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func FuzzENVI(f *testing.F) {
	f.Add("ENVI\n; note\ndescription = {a\nb}\nsamples = 2\nlines = 1\nbands = 2\nheader offset = 1\ndata type = 2\n"+
		"interleave = bil\nbyte order = 1\ndata ignore value = -1\nwavelength = {400,\n500}\nbbl = {1, 0}\nmap info = {UTM, 1, 1, 5, 4, 2, 2, rotation=30}\nx start = 3\nfile type = ENVI\n", []byte("x\x00\x01\xff\xff\x00\x03\x00\x04"))
	f.Fuzz(func(t *testing.T, header string, cube []byte) {
		path := filepath.Join(folderOf(t, map[string]string{"x.hdr": header, "x.img": string(cube)}), "x.hdr")
		d, err := Read(path, nil)
		if sound(t, d, err) && d.Len() > len(cube) {
			t.Fatalf("%d entries came from %d bytes", d.Len(), len(cube))
		}
		d, err = Read(path, &Options{Select: []string{"sample=1:"}, Exclude: []string{"band=400"}})
		if !sound(t, d, err) {
			return
		}
		written := encoded(t, func(w io.Writer) error { return envi.WriteHeader(w, d.Shape, d.Modes[2].Labels, d.envi) })
		if h, err := envi.Parse(string(written), &fault.Notes{}); err != nil || !slices.Equal(h.Shape, d.Shape) || h.Type.Size != 8 {
			t.Fatalf("the header %q does not come back: %v", written, err)
		}
	})
}

func FuzzList(f *testing.F) {
	for _, seed := range []string{
		"1 1 1 0.5\n2 3 1 -1.2345678901234567e-7\n", "# shape: 2 2\r\n0\t1\tnan # note\r\n1 1 9007199254740993.0\r\n",
		"sptensor\n2\n3 4\n2\n1 1 1e22\n3.0 4e0 1D3", "3 1\n1 2 3\n1 2 3 .5\n",
		"%%MatrixMarket matrix coordinate real symmetric\n% note\n2 2 2\n1 1 5\n2 1 6\n", "%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n",
		"tensor\n2\n2 2\n1\n2\nnan\n4\n", "matrix\n2 \n1 2\n1 2\n", "ktensor\n2\n1 2\n1\n5\nmatrix\n2\n1 1\n1\nmatrix\n2\n2 1\n3\n4\n",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) {
		for field := range strings.FieldsSeq(content) {
			if got, n := number.Scan([]byte(field)); n > 0 {
				if want, err := strconv.ParseFloat(field[:n], 64); err != nil || math.Float64bits(got) != math.Float64bits(want) {
					t.Fatalf("%q is %v, not %v", field[:n], want, got)
				}
			}
		}
		if m, err := withReader(strings.NewReader(content), "x.tns", (*input).model); err == nil && m.Validate() != nil {
			t.Fatal("the model is not valid")
		}
		d, err := Decode(strings.NewReader(content), "x.tns", &Options{Duplicates: "mean"})
		if !sound(t, d, err) || d.Format != TNS && d.Format != Sptensor {
			return
		}
		back, err := Decode(bytes.NewReader(encodedAs(t, ".tns", d, nil)), "y.tns", nil)
		if err != nil || !slices.Equal(back.Shape, d.Shape) || !slices.Equal(back.Cells.Index, d.Cells.Index) || !slices.Equal(back.Values, d.Values) {
			t.Fatalf("the list does not come back: %v", err)
		}
	})
}

func FuzzTable(f *testing.F) {
	for _, seed := range []string{
		"Title\n\n,site,dose,mode_2,y\n0,\"=Bern\",-1,0,1.5\n1,Zürich,2,1,NA\n2,Zürich,-1,0,\"1,234.5\"\nnote\n",
		"sep=;\nindex_0;index_1;index_2;value\r\n1;2;0;1,5\r\n0;0;1;\r\n", ",250,260\n300,1,2\n305,,4\n", "0 1 1\n1 2 0\n",
		"n,a,b,x,y\n1,p,1,1.5,2\n2,p,2,NA,3\n3,q,1,2.5,4\n4,q,2,,5\n5,r,1,7,6\n",
		"day\twho\tv\n13/01/2024 9:30 pm\ta\t1\n2 Feb 24\tb\t2\n2024 Q1\t'-a\t3\n", "\xff\xfea\x00,\x00b\x00",
	} {
		f.Add(seed)
	}
	m := smallModel()
	f.Fuzz(func(t *testing.T, content string) {
		if cells, err := DecodeCells(strings.NewReader(content), "x", m, nil); err == nil && cells.Validate(m.Shape()) != nil {
			t.Fatalf("cells %v are outside the model", cells)
		}
		_, _ = table.Vector(content)
		_, _ = withReader(strings.NewReader(content), "x", func(in *input) (answered *tensor.Entries, err error) {
			answered, _, err = tabular.ReadPlan(in.File, tensor.Entries{Shape: m.Shape(), Modes: m.Modes})
			if err == nil && answered.Validate() != nil {
				t.Fatal("answered cells are outside the shape")
			}
			return answered, err
		})
		d, err := Decode(strings.NewReader(content), "x.csv", &Options{Shape: tensor.Shape{2, 3}, Value: "2,3"})
		sound(t, d, err)
		d, err = Decode(strings.NewReader(content), "x.csv", &Options{Value: "1..2", Round: 2, Encoding: "sjis"})
		sound(t, d, err)
		if d, err = Decode(strings.NewReader(content), "x.csv", nil); !sound(t, d, err) || d.Shape.Size() > 1e4 {
			return
		}
		if e, err := Align(d, m, 0); err == nil && e.Validate() != nil {
			t.Fatal("aligned entries are outside the model")
		}
		for line := range strings.Lines(string(encodedAs(t, ".csv", d, nil))) {
			if !strings.Contains(content, `"`) && strings.ContainsAny(line[:1], "=@") {
				t.Fatalf("%q is a formula", line)
			}
		}
	})
}

// FuzzLayout fills a text in its own layout, with steps added to its first mode where that takes them.
func FuzzLayout(f *testing.F) {
	f.Add("Title\nday,a,b\n2024-01-01,<1,\n2024-01-04,2,3\nnote\n", "a,b", "0=1d")
	f.Add(",,2000,2001,2003\n,b,1,,3\n,a,4,5,6\n\"log", "", "1=1")
	f.Add("dose,,1,1,3\nhour,,0,4,0\ndonor,day,,,\np,mon,1,2,3\n,tue,4,5,6\n", "", "dose=1")
	f.Add("t;y\n9:00 AM;1,5\n11:00 AM;>2\n", "", "0=30min")
	f.Fuzz(func(t *testing.T, content, value, step string) {
		for _, steps := range [][]string{nil, {step}} {
			d, err := Decode(strings.NewReader(content), "x.csv", &Options{Value: value, Step: steps, Duplicates: "last", KeepLayout: true})
			if !sound(t, d, err) || d.Shape.Size() > 1e4 {
				return
			}
			m := &tensor.Model{CP: tensor.CP{Weights: []float64{1}}}
			for _, side := range d.Shape {
				m.Factors = append(m.Factors, mat.NewDense(side, 1, nil))
			}
			encodedAs(t, ".csv", d, m)
			encodedAs(t, ".tsv", d, m)
		}
	})
}

// FuzzMatrix reads two texts alone and as a stack, and chooses a part of that.
func FuzzMatrix(f *testing.F) {
	const plain = "Title\n,250,260\nnm,,\n300,1,2\n305,,4\n310,5,6\n\nGain, 7\n"
	f.Add(plain, "em;260,01;270\n305;1,5;2\n", "1=300:305,310")
	f.Add("a_250,,a_260,\nnm,y,nm,y\n1,5,1,6\n2,5,2,6\n3,5,3,6\n,,4,1\n", "1\t5\n2\t6\n3\t7\nnext\n1\t8\n2\t9\n3\t1\n", "0=:1")
	f.Add("dose,,1,1,10\nhour,,0,4,0\ndonor,day,,,\np,mon,1,2,3\np,tue,4,5,6\n", "0 1 2\n3 4 5\n6 7 8\n", "dose=1")
	f.Add(",2024-01-15,2024-02-01\np,1,2\n", ",2024-01-15 08:00,2024-02-01\np,1,2\n", "2=2024-01-15 08:00:")
	f.Fuzz(func(t *testing.T, a, b, choice string) {
		dir := folderOf(t, map[string]string{"a.csv": a, "b.csv": b})
		for _, o := range []*Options{{}, {Round: 0.5, Duplicates: "mean", Select: []string{choice}, Scatter: &Scatter{"1", "2", 1}}, {Shape: tensor.Shape{2, 3}}} {
			d, err := Decode(strings.NewReader(a), "x.txt", o)
			sound(t, d, err)
			d, err = Read(dir, o)
			sound(t, d, err)
		}
	})
}

// FuzzWorkbook changes the parts of a workbook, since few changes to its bytes pass zip's checksums.
func FuzzWorkbook(f *testing.F) {
	f.Add(`<sheetData><row r="1"><c r="B1"><v>1</v></c><c r="C1" s="1"><v>45000.5</v></c></row><row r="3"><c t="s"><v>0</v></c><c><v>2</v></c><c t="str"><f>A1</f><v></v></c></row>`+
		`<row><c t="inlineStr"><is><t>b</t></is></c><c t="b"><v>1</v></c><c><v>3</v></c></row></sheetData><mergeCells><mergeCell ref="A3:A4"/></mergeCells>`,
		`<numFmts><numFmt numFmtId="164" formatCode="d/m/yy"/></numFmts><cellXfs><xf/><xf numFmtId="164"/></cellXfs>`, `<sheet name="b" sheetId="2" r:id="a"/>`)
	f.Fuzz(func(t *testing.T, sheet, styles, more string) {
		d, err := Decode(bytes.NewReader(workbookFile(t, sheet, styles, more)), "x.xlsx", nil)
		sound(t, d, err)
	})
}

// workbookFile builds a workbook from the XML of a sheet, of its styles and of further sheets.
func workbookFile(t testing.TB, sheet, styles, more string) []byte {
	const spreadsheetML = ` xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`
	const relation = `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/`
	return encoded(t, func(w io.Writer) (err error) {
		z := zip.NewWriter(w)
		for _, part := range [][2]string{
			{"_rels/.rels", relation + `officeDocument" Id="a" Target="xl/workbook.xml"/></Relationships>`},
			{"xl/_rels/workbook.xml.rels", relation + `worksheet" Id="a" Target="worksheets/sheet1.xml"/></Relationships>`},
			{"xl/workbook.xml", `<workbook` + spreadsheetML + ` xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"><sheets><sheet name="a" sheetId="1" r:id="a"/>` + more + `</sheets></workbook>`},
			{"xl/sharedStrings.xml", `<sst` + spreadsheetML + `><si><t>a</t></si></sst>`},
			{"xl/styles.xml", `<styleSheet` + spreadsheetML + `>` + styles + `</styleSheet>`},
			{"xl/worksheets/sheet1.xml", `<worksheet` + spreadsheetML + `>` + sheet + `</worksheet>`},
		} {
			member, createErr := z.CreateHeader(&zip.FileHeader{Name: part[0]})
			if createErr != nil {
				return createErr
			}
			_, writeErr := io.WriteString(member, part[1])
			err = errors.Join(err, writeErr)
		}
		return errors.Join(err, z.Close())
	})
}
