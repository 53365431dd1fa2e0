package tensorio_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// folder writes files, each a path and its content, into a new folder.
func folder(t *testing.T, files ...string) string {
	t.Helper()
	dir := t.TempDir()
	for i := 0; i < len(files); i += 2 {
		path := filepath.Join(dir, files[i])
		must(t, errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(files[i+1]), 0o600)))
	}
	return dir
}

// follow returns the options that a message's last remedy for a setting names.
func follow(t *testing.T, message, setting string) *tensorio.Options {
	t.Helper()
	found := regexp.MustCompile("`"+setting+"` ('[^']*'|[^ ;]*[^ ;,])").FindAllStringSubmatch(message, -1)
	if found == nil {
		t.Fatalf("%q gives no %s", message, setting)
	}
	o, argument := &tensorio.Options{}, strings.Trim(found[len(found)-1][1], "'")
	switch setting {
	case "Value":
		o.Value = argument
	case "Files":
		o.Files = argument
	case "Exclude":
		o.Exclude = []string{argument}
	case "Missing":
		o.Missing = []string{argument}
	case "Round":
		o.Round, _ = strconv.ParseFloat(argument, 64)
	case "IndexBase":
		o.IndexBase = new(int(argument[0] - '0'))
	case "Shape":
		o.Shape = make(tensor.Shape, 2)
		_, err := fmt.Sscanf(argument, "%d,%d", &o.Shape[0], &o.Shape[1])
		must(t, err)
	}
	return o
}

// complaint returns the error of reading a file, or else its warnings.
func complaint(path string, o *tensorio.Options) string {
	d, err := tensorio.Read(path, o)
	if err != nil {
		return err.Error()
	}
	return strings.Join(d.Warnings, "\n")
}

const (
	eemHeader = ",250,255,260\n"
	eemRows   = "300,1.5,2,3\n302.5,4,,6\n305,7,8,9\n"
	eemPairs  = "300,1.5,300,2,300,3,\n302.5,4,302.5,,302.5,6,\n305,7,305,8,305,9,\n"
	eemLog    = "\nScan A\nGain, 7\nSlit width   5\nCollected,2024-01-15\n"
)

func TestMatrixForms(t *testing.T) {
	pad := func(text string) (padded string) {
		for line := range strings.Lines(text) {
			padded += strings.TrimSuffix(line, "\n") + strings.Repeat(",", 8-strings.Count(line, ",")) + "\n"
		}
		return padded
	}
	for name, content := range map[string]string{
		"plain":          eemHeader + eemRows,
		"unit rows":      "Sample" + eemHeader + "nm,counts,counts,counts\nScaled by 2.5,,,\n" + eemRows,
		"setting":        "Sample" + eemHeader + "Seconds,0.1,0.1,0.1\n" + eemRows,
		"names on top":   "Name,a,b,c\n" + eemHeader + eemRows,
		"preamble":       "Instrument,X\nStart,250\nStep,5\n\n" + eemHeader + eemRows,
		"log":            eemHeader + eemRows + strings.Repeat(eemLog, 5),
		"stray quote":    eemHeader + eemRows + "\nLog\n\"never closed\n",
		"numbered pairs": "250,,255,,260,,\n" + eemPairs,
		"margin":         regexp.MustCompile(`(?m)^(.)`).ReplaceAllString(eemHeader+eemRows, ",,$1"),
		"no corner":      eemHeader[1:] + eemRows,
		"comment":        eemHeader + strings.Replace(eemRows, "\n", "\n# lamp changed\n", 1),
		"pairs":          "a_EX_250,,a_EX_255,,a_EX_260,,\n" + strings.Repeat("nm,Intensity,", 3) + "\n" + eemPairs + eemLog,
	} {
		forms := map[string]string{
			"x.csv":        content,
			"european.csv": strings.NewReplacer(",", ";", ".", ",").Replace(content),
			"tabs.txt":     strings.NewReplacer(",", "\t", "\n", "\r\n").Replace(content),
			"spaced.csv":   strings.ReplaceAll(content, "\n", "\r\r\n"),
		}
		if name != "no corner" {
			forms["padded.csv"] = pad(content)
		}
		for file, form := range forms {
			t.Run(name+"/"+file, func(t *testing.T) {
				d := read(t, put(t, file, form), nil)
				holds(t, d.Entries, tensor.Shape{3, 3}, 1.5, 2, 3, 4, nan, 6, 7, 8, 9)
				equal(t, d.Modes, []tensor.Mode{{Labels: []string{"300", "302.5", "305"}}, {Labels: []string{"250", "255", "260"}}})
			})
		}
	}
}

func TestACornerThatIsNotEmpty(t *testing.T) {
	zero := read(t, put(t, "x.csv", "0"+eemHeader+eemRows), nil)
	equal(t, zero.Shape, tensor.Shape{3, 3})
	warned(t, zero, "axes-guessed")
	named := read(t, put(t, "x.csv", "sample"+eemHeader+"a,1,2,3\nb,4,5,6\n"), nil)
	holds(t, named.Entries, tensor.Shape{2, 3}, 1, 2, 3, 4, 5, 6)
	uneven := put(t, "x.csv", "sample,1,10,100\na,1.5,2,3\nb,4.5,5,6\nc,7.5,8,9\n")
	equal(t, read(t, uneven, follow(t, complaint(uneven, nil), "Value")).Values, []float64{1.5, 2, 3, 4.5, 5, 6, 7.5, 8, 9})
}

func TestScans(t *testing.T) {
	for _, content := range []string{
		"300\t1\n302\t2\n304\t3\n302\t4\n304\t5\n306\t6\n",
		"Gain\t7\nnm\tcounts\n300\t1\n302\t2\n304\t3\nScan 2\nnm\tcounts\n302\t4\n304\t5\n306\t6\n",
		"nm,y,nm,y\n300,1,302,4\n302,2,304,5\n304,3,306,6\n",
	} {
		d := read(t, put(t, "x.txt", content), nil)
		holds(t, d.Entries, tensor.Shape{4, 2}, 1, nan, 2, 4, 3, 5, nan, 6)
		equal(t, d.Modes[0].Labels, []string{"300", "302", "304", "306"})
	}
	longer := read(t, put(t, "x.csv", "nm,y,nm,y\n3,1,3,4\n2,2,2,5\n1,3,1,6\n,,0,7\n"), nil)
	holds(t, longer.Entries, tensor.Shape{4, 2}, 1, 4, 2, 5, 3, 6, nan, 7)
	spectra := read(t, folder(t, "a.txt", "1 5\n2 6\n3 7\n", "b.txt", "nm b\n1 8\n2 9\n3 4\n"), nil)
	holds(t, spectra.Entries, tensor.Shape{2, 3, 1}, 5, 6, 7, 8, 9, 4)
}

func TestHeadersOfSeveralRows(t *testing.T) {
	const rows = "p,1,2,3,4\nq,5,6,7,8\n"
	for _, header := range []string{"dose,1,1,10,10\nmarker,x,y,x,y\ndonor,,,,\n", "dose,1,,10,\nmarker,x,y,x,y\n", ",1,1,10,10\n,x,y,x,y\n"} {
		d := read(t, put(t, "x.csv", header+rows), nil)
		holds(t, d.Entries, tensor.Shape{2, 2, 2}, 1, 2, 3, 4, 5, 6, 7, 8)
		equal(t, [][]string{d.Modes[1].Labels, d.Modes[2].Labels}, [][]string{{"1", "10"}, {"x", "y"}})
	}
	d := read(t, put(t, "x.csv", "dose,,1,1,10\nhour,,0,4,0\ndonor,day,,,\np,mon,1,2,3\np,tue,4,5,6\n"), nil)
	holds(t, d.Entries, tensor.Shape{1, 2, 2, 2}, 1, 2, 3, nan, 4, 5, 6, nan)
	equal(t, []string{d.Modes[0].Name, d.Modes[1].Name, d.Modes[2].Name, d.Modes[3].Name}, []string{"donor", "day", "dose", "hour"})
}

func TestADamagedRowDoesNotEndTheBlock(t *testing.T) {
	for row, message := range map[string]string{
		"310,1,2\n":                 ":5: the row",
		"310,1,2,3,4\n":             ":5: the row",
		"310,OVER,OVER,OVER\n":      `:5: the value "OVER"`,
		"310\t1\t2\t3\n320,1,2,3\n": ":5: the row \"310\\t1\\t2\\t3\" is separated by tabs",
		"Next,,,\n310,1,2,3\n":      `:5: "Next" stands among`,
		"305,1,2,3\n":               `:5: two rows or columns have the same label "305"`,
		",1,2,3\n":                  ":5: a label is empty",
	} {
		refused(t, put(t, "x.csv", eemHeader+eemRows+row), nil, message)
	}
	warned(t, read(t, put(t, "x.csv", "Sample,#REF!,255,260,265\nnm,,,,\n300,1,2,3,4\n305,5,6,7,8\n"), nil), "label-doubtful", `column "#REF!"`)
	d := read(t, put(t, "x.csv", eemHeader+"blank,0,0,0\n"+eemRows+"310,,,\n"), nil)
	equal(t, d.Modes[0].Labels, []string{"blank", "300", "302.5", "305", "310"})
	warned(t, d, "label-doubtful", `"blank"`)
}

func TestFolders(t *testing.T) {
	const a, b = ",1,2\n10,1,2\n20,3,4\n", ",2,3\n20,5,6\n15,7,8\n"
	d := read(t, folder(t, "tue/a.csv", b, "mon/a.csv", a, "mon/notes.csv", "all went well\n", ".git/x.csv", a), nil)
	holds(t, d.Entries, tensor.Shape{2, 3, 3}, 1, 2, nan, nan, nan, nan, 3, 4, nan, nan, nan, nan, nan, 7, 8, nan, 5, 6)
	equal(t, d.Modes[0].Labels, []string{"mon/a", "tue/a"})
	warned(t, d, "files-left-out", "notes.csv")
	warned(t, d, "axes-differ")

	top := folder(t, "a.csv", a, "old/b.csv", b)
	equal(t, read(t, top, nil).Shape, tensor.Shape{1, 2, 2})
	equal(t, read(t, top, &tensorio.Options{Files: "*.CSV"}).Shape, tensor.Shape{2, 3, 3})
	equal(t, read(t, top, &tensorio.Options{Files: "*/*"}).Modes[0].Labels, []string{"old/b"})
	refused(t, top, &tensorio.Options{Files: "*.dat"}, "matches none", "a.csv")

	mixed := folder(t, "1_em.dat", a, "2_em.dat", a, "1_abs.dat", "1\t0.5\n2\t0.4\n3\t0.1\n")
	equal(t, read(t, mixed, follow(t, complaint(mixed, nil), "Files")).Modes[0].Labels, []string{"1_em", "2_em"})

	drifting := folder(t, "a.csv", a, "b.csv", ",1.01,1.99\n10.04,5,6\n19.97,7,8\n")
	d = read(t, drifting, &tensorio.Options{Round: 0.5})
	holds(t, d.Entries, tensor.Shape{2, 2, 2}, 1, 2, 3, 4, 5, 6, 7, 8)
	equal(t, read(t, drifting, follow(t, complaint(drifting, nil), "Round")).Entries, d.Entries)
	warned(t, read(t, drifting, &tensorio.Options{Round: 0.001}), "labels-alike")
}

func TestWideTables(t *testing.T) {
	scores := func(header, odd string) string {
		return rowsOf(header, 24, func(i int) string {
			return fmt.Sprintf("t%d,b%d,%s,%d,%d", i/6, i%6, map[bool]string{true: odd, false: strconv.Itoa(i * i % 5)}[i == 7], i%7, i)
		})
	}
	for _, content := range []string{
		scores("taster,bread,salt,sour,chew", "1"), scores("taster,bread,salt,sour,chew", "NA"), scores("taster,bread,salt,sour,chew", ""),
		scores("taster,bread,0,4,8", "1"), scores("taster,bread,salt (g),x,x", "1"), scores("taster,bread,salt..g.,sour,chew..", "1"),
	} {
		path := put(t, "x.csv", content)
		message := complaint(path, nil)
		d := read(t, path, follow(t, strings.Split(message, " if it is the header")[0], "Value"))
		equal(t, d.Shape, tensor.Shape{4, 6, 3})
		equal(t, d.Values[d.Len()-1], 23)
	}
	warned(t, read(t, put(t, "x.csv", scores("a,b,salt,sour,chew", "1")), &tensorio.Options{Modes: []string{"a", "b"}}), "columns-left-out", `"salt", "sour"`)

	twice := rowsOf("taster,bread,salt,sour,chew", 48, func(i int) string { return fmt.Sprintf("t%d,b%d,%d,%d,%d", i/6%4, i%6, i*i%5, i%7, i) })
	says(t, complaint(put(t, "x.csv", twice), nil), "`Value` salt..chew and `Duplicates` mean")
	thin := rowsOf("taster,bread,salt,chew", 90, func(i int) string { return fmt.Sprintf("t%d,b%d,%d,%d", i%17, i%19, i*i%5, i) })
	says(t, complaint(put(t, "x.csv", thin), nil), "`Value` salt..chew")

	rng := rand.New(rand.NewPCG(1, 2))
	sparse := read(t, put(t, "x.csv", rowsOf("a,b,c,v", 60, func(int) string { return fmt.Sprintf("%d,%d,%d,1", rng.IntN(11), rng.IntN(13), rng.IntN(17)) })), nil)
	equal(t, strings.Contains(strings.Join(sparse.Warnings, ""), "`Value`"), false)
}

func TestRowNumbersUnderAnyName(t *testing.T) {
	counted := read(t, put(t, "x.csv", rowsOf("rownames,a,b,v", 24, func(i int) string { return fmt.Sprintf("%d,%d,%d,3", i+1, i%4, i/4) })), nil)
	equal(t, counted.Shape, tensor.Shape{4, 6})
	equal(t, counted.Warnings, nil)
	wide := put(t, "x.csv", rowsOf("rownames,a,x,y", 5, func(i int) string { return fmt.Sprintf("%d,s%d,%d.5,3", i+1, i, i) }))
	equal(t, read(t, wide, follow(t, complaint(wide, nil), "Value")).Shape, tensor.Shape{5, 2})
	// A long first mode looks like a count for a good while.
	long := read(t, put(t, "x.csv", rowsOf("t,a,b,v", 2000, func(i int) string { return fmt.Sprintf("%d,%d,%d,3", i%500, i/500%2, i/1000) })), nil)
	equal(t, long.Shape, tensor.Shape{500, 2, 2})
}

func TestRemediesWork(t *testing.T) {
	matrix := put(t, "x.csv", rowsOf("id,p,q,r", 4, func(i int) string { return fmt.Sprintf("s%d,%d.5,%d.25,%d", i, i, i, i) }))
	equal(t, read(t, matrix, follow(t, complaint(matrix, nil), "Shape")).Shape, tensor.Shape{4, 3})
	unlabelled := put(t, "x.csv", "p,q,r,s\n1.5,2,3,4\n1.5,6.5,7,8\n2.5,7.5,1,2\n")
	equal(t, read(t, unlabelled, follow(t, complaint(unlabelled, nil), "Shape")).Shape, tensor.Shape{3, 4})
	words := put(t, "x.csv", rowsOf("id,a,b,v", 24, func(i int) string { return fmt.Sprintf("n%d,x%d,y%d,3", i, i%4, i/4) }))
	equal(t, strings.Contains(complaint(words, nil), "`Shape`"), false)
	skipping := put(t, "x.csv", "a,b,v\n1,1,1\n2,2,2\n3,1,3\n4,2,4\n6,1,5\n6,2,6\n")
	equal(t, read(t, skipping, follow(t, complaint(skipping, nil), "IndexBase")).Shape, tensor.Shape{6, 2})
}

func TestRoundingALongTable(t *testing.T) {
	d := read(t, put(t, "x.csv", "t,a,v\n0.29,p,1\n0.31,q,2\n-0.01,p,3\n0.02,q,4\n"), &tensorio.Options{Round: 0.1})
	holds(t, d.Entries, tensor.Shape{2, 2}, 3, 4, 1, 2)
	equal(t, d.Modes[0].Labels, []string{"0", "0.3"})
}
