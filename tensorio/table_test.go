package tensorio_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// levels has | for its separator, so that a test can choose any.
const levels = `site|day|dose|level
Zürich|2024-01-15|10|-1234.5
Bern|2024-01-15|0.5|1
Bern|2024-11-02|0.5|2.25
Bern|2024-11-02|10|3e-05
Zürich|2024-11-02|0.5|4
Zürich|2024-01-15|0.5|5
Bern|2024-01-15|10|6
`

func TestTableForms(t *testing.T) {
	swap := func(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }
	csv := swap(levels, "|", ",")
	encode := func(e encoding.Encoding, text string) string {
		s, err := e.NewEncoder().String(text)
		must(t, err)
		return s
	}
	numbered := func(corner string) (text string) {
		for i, line := range strings.SplitAfter(csv, "\n")[1:8] {
			text += fmt.Sprintf(`"%d",%s`, i+1, line)
		}
		return corner + "site,day,dose,level\n" + text
	}
	for name, content := range map[string]string{
		"commas":            csv,
		"bars":              levels,
		"aligned":           swap(levels, "|", "   "),
		"european":          "\ufeff" + swap(levels, "|", ";", "1234.", "1.234,", ".", ",", "\n", "\r\n"),
		"quoted commas":     regexp.MustCompile(`[^|\n]+`).ReplaceAllString(swap(levels, ".", ","), `"$0"`),
		"grouped":           swap(csv, "-1234.5", "\"\u22121,234.5\""),
		"hint":              "sep=;\n" + swap(levels, "|", ";"),
		"utf-16":            encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), swap(levels, "|", "\t")),
		"utf-16 big-endian": encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), csv),
		"windows":           encode(charmap.Windows1252, csv),
		"old mac":           swap(csv, "\n", "\r"),
		"decomposed":        strings.Replace(csv, "ü", "u\u0308", 1),
		"titles":            "Water levels,,,\nExported:,today,,\n# a, b, c, d\n,,,\n" + csv + ",,,\n\nSource: the lab\n",
		"spare columns":     swap(csv, "\n", ",,\n"),
		"spaces":            swap(levels, "|", " , ", "Bern", ` "Bern" `),
		"pandas":            numbered(","),
		"R":                 numbered(""),
		"units":             strings.Replace(csv, "\n", "\n,,mg,m\n", 1),
		"dashed units":      strings.Replace(csv, "\n", "\n,,mg,-\n", 1),
		"full units":        strings.Replace(csv, "\n", "\nname,date,mg,m\n", 1),
		"settings":          "Probe,X,old\nStart,250,nm\nRange,0,9,dB\n\n" + csv,
		"savetxt":           "# " + csv,
		"pasted twice":      strings.Replace(csv, "\nBern", "\nsite,day,dose,level\nBern", 1),
		"NA":                csv + "Zürich,2024-11-02,10,#N/A\n",
	} {
		t.Run(name, func(t *testing.T) {
			d := read(t, put(t, "x.csv", content), nil)
			holds(t, d.Entries, tensor.Shape{2, 2, 2}, 1, 6, 2.25, 3e-5, 5, -1234.5, 4, nan)
			equal(t, d.Modes, []tensor.Mode{
				{Name: "site", Labels: []string{"Bern", "Zürich"}},
				{Name: "day", Labels: []string{"2024-01-15", "2024-11-02"}},
				{Name: "dose", Labels: []string{"0.5", "10"}},
			})
			equal(t, d.Value, "level")
		})
	}
}

func TestNaturalOrder(t *testing.T) {
	for _, want := range [][]string{
		{"-10", "-2", "0.25", "3", "1e2"},
		{"a2", "A10", "b", "s9x", "s10a"},
		{"30/12/2023", "2/1/2024", "01/02/2024"},
		{"02.01.2024", "01.02.2024"},
		{"12/30/23", "1/2/24", "2/1/24"},
		{"9 Dec 2023", "Jan 3, 2024", "2024-01-04", "1st February 2024"},
		{"2024-01-01 12:30 am", "2024-01-01 08:00", "2024-01-01T09:00+02:00", "2024-01-01 1:00 pm"},
		{"Q4 1997", "1998 Q1", "Q2 1998"},
		{"Nov 2023", "Jan 2024", "Feb 2024"},
		{"Jan-66", "Jan-69", "Jan-71"},
		{"9:00 AM", "11 AM", "1:00 PM"},
		{"Jan", "Feb", "Apr"},
		{"Tue", "Fri", "Sun"},
		{"9007199254740992", "9007199254740993"},
	} {
		content := "a;b;v\n"
		for i := range want {
			content += fmt.Sprintf("%[1]s;x;1\n%[1]s;y;2\n", want[len(want)-1-i])
		}
		equal(t, read(t, put(t, "x.csv", content), nil).Modes[0].Labels, want)
	}
}

func rowsOf(header string, count int, row func(i int) string) string {
	for i := range count {
		header += "\n" + row(i)
	}
	return header
}

func TestAmbiguousTables(t *testing.T) {
	for name, c := range map[string]struct {
		content, flag string
		settle        tensorio.Options
		shape         tensor.Shape
		first         float64
	}{
		"repeat":    {"a,b,v\nx,p,1\ny,q,2\nx,q,5\nx,p,3\n", `x.csv:5: cell (x, p) is also on line 2`, tensorio.Options{Duplicates: "mean"}, tensor.Shape{2, 2}, 2},
		"thousands": {"a,b,v\nx,p,\"1,234\"\ny,q,2\n", "`Decimal`", tensorio.Options{Decimal: "point"}, tensor.Shape{2, 2}, 1234},
		"points":    {"a;b;v\nx;p;1.234\ny;q;2\n", "`Decimal`", tensorio.Options{Decimal: "comma"}, tensor.Shape{2, 2}, 1234},
		"dates":     {"a,b,v\n01/02/2024,p,1\n02/01/2024,p,2\n", "`Dates`", tensorio.Options{Dates: "dmy"}, tensor.Shape{2, 1}, 2},
		"value":     {"value,a,b\n7,1,2\n8,2,3\n", "`Value`", tensorio.Options{Value: "value"}, tensor.Shape{2, 2}, 7},
		"state": {
			rowsOf("region,state,t,v", 24, func(i int) string { return fmt.Sprintf("r%d,s%d,%d,3", i%4, i%2, i/4) }),
			`"state" only repeats what column "region"`, tensorio.Options{Modes: []string{"t", "region"}}, tensor.Shape{6, 4}, 3,
		},
		"wide": {"t,p,q,r\n1,1.5,2.5,3.5\n2,4.5,5.5,6.5\n3,7.5,8.5,9.5\n", "`Value`", tensorio.Options{Value: "p,q,r"}, tensor.Shape{3, 3}, 1.5},
		"year as a name": {
			rowsOf("a,b,2024", 24, func(i int) string { return fmt.Sprintf("x%d,y%d,3", i%4, i/4) }),
			"`Value` 2024", tensorio.Options{Value: "2024"}, tensor.Shape{4, 6}, 3,
		},
		"pandas matrix": {",0,1,2\n0,5,1,2\n1,5,2,4\n", "`Shape`", tensorio.Options{Shape: tensor.Shape{2, 3}}, tensor.Shape{2, 3}, 5},
	} {
		t.Run(name, func(t *testing.T) {
			path := put(t, "x.csv", c.content)
			_, err := tensorio.Read(path, nil)
			fails(t, err, c.flag)
			equal(t, errors.Is(err, tensorio.ErrAmbiguous), true)
			d := read(t, path, &c.settle)
			equal(t, d.Shape, c.shape)
			equal(t, d.Values[0], c.first)
		})
	}
}

func TestBadTables(t *testing.T) {
	const good = "a,b,v\n1,p,1\n2,q,2\n1,q,3\n"
	for content, message := range map[string]string{
		good + "2,p,abc\n":          `:5: the value "abc" is no number`,
		good + "2,p,inf\n":          ":5: cell (2, p) is infinite",
		good + "2,p,4,5\n":          ":5: the row",
		good + "2,4\n":              ":5: the row",
		good + "note\n2,p,4\n":      ":5: the row",
		good + "Total,,6\n":         `:5: column "b" is empty`,
		good + "NA,p,6\n":           `:5: column "a" has "NA"`,
		good + "2,\"p,4\n":          ":5: a quote opens",
		"a;b;v\nx;p;1.5\ny;p;1,5\n": ":3: the value \"1,5\" has another decimal mark",
		"a,b,v\nx,p,1,5\nx,q,2,5\n": "put quotes",
		"1,p,1.2.3\n1,q,2\n2,p,3\n": `:1: the value "1.2.3"`,
		"a,b,v,note\nx,p,1,ok\n":    "`Value`",
		"a,v\nx,1\ny,2\n":           "two modes",
		"a,b,v\nx,p,oops\ny,q,1\n":  `:2: the value "oops"`,
		"a,b,v\n":                   "no rows",
		"":                          "empty",
		"\x01\x02\x00\x03\x00\x00":  "no text",
		strings.Repeat("x", 17<<20): "limit",
	} {
		refused(t, put(t, "x.csv", content), nil, "x.csv", message)
	}
	_, err := tensorio.Read(put(t, "x.csv", good+"2,p,abc\n"), nil)
	where, _ := errors.AsType[*tensorio.FileError](err)
	equal(t, where.Line, 5)
}

func TestTableOfIndices(t *testing.T) {
	path := put(t, "x.csv", "i,j,v\n1,2,5\n2,1,-999\n2,2,?!\n")
	o := &tensorio.Options{Shape: tensor.Shape{2, 2}, Missing: []string{"-999.0", "?!"}}
	refused(t, path, o, ":3:", "`IndexBase`")
	o.IndexBase = new(1)
	holds(t, read(t, path, o).Entries, o.Shape, nan, 5, nan, nan)
}

func TestFolderOfMatrices(t *testing.T) {
	dir := t.TempDir()
	for name, content := range map[string]string{
		"s2.csv":     ",260,250\n300,1,2\n305.5,3,\n",
		"s10.csv":    "Instrument X\nem/ex;250;260\n305,5;8;7\n300;6;5\n",
		"._s2.csv":   "\x00",
		"readme.pdf": "",
	} {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	d := read(t, dir, nil)
	holds(t, d.Entries, tensor.Shape{2, 2, 2}, 1, 2, 3, nan, 5, 6, 7, 8)
	equal(t, d.Modes, []tensor.Mode{{Name: "file", Labels: []string{"s2", "s10"}}, {Labels: []string{"300", "305.5"}}, {Labels: []string{"260", "250"}}})
	warned(t, d, "files-left-out", "readme.pdf")

	for _, mask := range []string{",250,260\n300,TRUE,FALSE\n305.5,0,1\n", "0,1\n1,0\n", "em,ex,out\n300,250,1\n305.5,260,1\n"} {
		masked := read(t, dir, &tensorio.Options{Mask: put(t, "mask.csv", mask)})
		holds(t, masked.Entries, d.Shape, 1, nan, nan, nan, 5, nan, nan, 8)
	}
	must(t, os.WriteFile(filepath.Join(dir, "s3.csv"), []byte(",260,251\n300,1,2\n305.5,3,4\n"), 0o600))
	refused(t, dir, nil, "s3.csv", "s2.csv", "251", "`Round`")
}

func TestMaskByName(t *testing.T) {
	data := put(t, "x.csv", "a,b,c,v\n1,1,1,5\n1,2,2,6\n2,1,2,7\n2,2,1,8\n")
	d := read(t, data, &tensorio.Options{Mask: put(t, "mask.csv", "b,a,out\n1,2,true\n2,2,false\n")})
	equal(t, d.Values, []float64{5, 6, 8})
	refused(t, data, &tensorio.Options{Mask: put(t, "mask.tns", "3 3 1\n")}, "`Mask`", "3×3")
}

func TestLabelsFromFiles(t *testing.T) {
	data := put(t, "x.tns", "1 1 5\n2 3 6\n")
	for _, content := range []string{"a 1\nb\nc\n", "a 1,b,c\n", "nm\r\na 1\r\nb\r\nc", ",nm\n0,a 1\n1,b\n2,c\n"} {
		d := read(t, data, &tensorio.Options{Labels: map[int]string{1: put(t, "l.txt", content)}})
		equal(t, d.Modes[1].Labels, []string{"a 1", "b", "c"})
	}
	refused(t, data, &tensorio.Options{Labels: map[int]string{1: put(t, "l.txt", "a\nb\n")}}, "l.txt", "2 labels for 3")
	refused(t, data, &tensorio.Options{Labels: map[int]string{0: put(t, "l.txt", "a\na\n")}}, "same label")
	refused(t, data, &tensorio.Options{Labels: map[int]string{2: "l.txt"}}, "mode 2")
}

func TestARunWithAnEmptyFirstCellIsNoMatrix(t *testing.T) {
	const rest = "\n0.77,617.7,2.6,481.8\n0.86,1762.6,5.1,1526.4\n0.31,900.2,7.7,222.5\n"
	for _, first := range []string{",977.6,9.7,429.9", ",1.5,20,300", ",977.6,n/a,429.9"} {
		refused(t, put(t, "x.csv", "width,load,rate,drag\n"+first+rest), &tensorio.Options{Smooth: []string{"all"}}, ":2:", `"width" is empty`)
	}
	equal(t, read(t, put(t, "x.csv", "scan,a,b,c\n,250,260,270"+rest), nil).Format, tensorio.Matrix)
}

// A search of the header for each column would take minutes here.
func TestATableOfManyColumns(t *testing.T) {
	const width = 100_000
	names := make([]string, width)
	for c := range names {
		names[c] = fmt.Sprint("g", c)
	}
	path := put(t, "x.csv", rowsOf("site,probe,"+strings.Join(names, ","), 2, func(i int) string { return fmt.Sprintf("s%d,p", i) + strings.Repeat(",1", width) }))
	equal(t, read(t, path, &tensorio.Options{Value: "g0..g99999"}).Modes[2].Labels, names)
}

func TestWhatIsSaidOfDates(t *testing.T) {
	table := func(labels ...string) string {
		return put(t, "x.csv", rowsOf("when;site;v", 2*len(labels), func(i int) string { return fmt.Sprintf("%s;s%d;%d", labels[i/2], i%2, i) }))
	}
	warned(t, read(t, table("15 Mär 2024", "2 Dez 2024"), nil), "labels-as-text")
	warned(t, read(t, table("30/01/2024 10:00 CET", "02/02/2024 10:00 CET"), nil), "labels-as-text")
	warned(t, read(t, table("Dec 4", "Dec 18", "Jan 1"), nil), "dates-yearless")
	equal(t, read(t, table("Jan 4", "Apr 4", "Jul 4", "Oct 4"), nil).Warnings, nil)
	for _, labels := range [][]string{{"2024-01-30 00:10", "2024-01-30 00:20"}, {"202401300010", "202401300020"}} {
		d := read(t, table(labels...), &tensorio.Options{Round: 3600})
		equal(t, d.Modes[0].Labels, labels)
		equal(t, d.Modes[0].Numbers(), nil)
		warned(t, d, "setting-unused", "dates")
	}
	warned(t, read(t, table("a", "b"), &tensorio.Options{Round: 1}), "setting-unused", "`Round`")
	refused(t, table("2023-10-29 01:00", "2023-10-29 02:00", "2023-10-29 02:00"), nil, ":6:", "clocks go back")
	equal(t, strings.Contains(complaint(table("2023-10-28 02:00", "2023-10-28 02:00"), nil), "clocks"), false)
}
