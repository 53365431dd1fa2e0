package tensorio_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func TestListForms(t *testing.T) {
	const body = "2 3 -1.5e-40\n1 1 7\n"
	var zipped bytes.Buffer
	z := gzip.NewWriter(&zipped)
	_, err := z.Write([]byte(body))
	must(t, err)
	must(t, z.Close())
	for name, content := range map[string]string{
		"plain.tns":    body,
		"plain.txt":    body,
		"plain.tns.gz": zipped.String(),
		"comments.tns": "\ufeff# made by hand\n\n 2\t3  -1.5e-40 # last\r\n% between\r\n1 2 nan\n1 1 +7",
		"mac.tns":      strings.ReplaceAll(body, "\n", "\r"),
		"floats.tns":   "2.000e+00 3.000e+00 -1.5D-40\n1.0 1.0 7.\n",
		"sides.txt":    "2\n2 3\n" + body,
		"count.tns":    "2 2\n2 3\n" + body,
		"toolbox.txt":  "sptensor\n2\n2 3\n2\n" + body,
		"zero.tns":     "1 2 -1.5e-40\n0 0 7\n",
	} {
		t.Run(name, func(t *testing.T) {
			d := read(t, put(t, name, content), nil)
			holds(t, d.Entries, tensor.Shape{2, 3}, 7, nan, nan, nan, nan, -1.5e-40)
			equal(t, len(d.Warnings) > 0, name == "zero.tns")
		})
	}
}

func TestBadLists(t *testing.T) {
	for content, message := range map[string]string{
		"1 1 1\n2 2\n":                       ":2:",
		"1 1 1\n2 2 2 2\n":                   ":2:",
		"1 1 1\n-2 2 2\n":                    `:2: "-2" is no index`,
		"1 1 1\n1.5 2 2\n":                   `:2: "1.5" is no index`,
		"1 1 1\n2 2 1e999\n":                 ":2: cell (1, 1) is infinite",
		"1 1 1\n2 2 1,5\n":                   "`Decimal`",
		"1 1 1\n2 2000000000 1\n":            "limit",
		"2 2 1\n# c\n1 1 1\n2 2 3\n":         ":4: cell (1, 1) is also on line 1",
		"2\n2 2\n1 3 1\n":                    ":3: index 3 is out of range for mode 1",
		"sptensor\n2\n2 2\n9999999\n1 1 1\n": "cut off",
		"# nothing\n":                        "no entries",
		strings.Repeat("1 ", 70):             "limit",
	} {
		refused(t, put(t, "x.tns", content), nil, "x.tns", message)
	}
	refused(t, put(t, "x.tns", "1 1 1\n0 1 2\n"), &tensorio.Options{IndexBase: new(1)}, ":2:", "`IndexBase` 0")
}

func TestDuplicateRules(t *testing.T) {
	path := put(t, "x.tns", "1 2 4\n1 1 9\n1 2 nan\n1 2 1\n1 2 nan\n")
	for rule, want := range map[string]float64{"mean": 2.5, "sum": 5, "last": 1} {
		holds(t, read(t, path, &tensorio.Options{Duplicates: rule}).Entries, tensor.Shape{1, 2}, 9, want)
	}
}

// A long list spans many blocks, and 50¹² cells do not fit in one word.
func TestLongShuffledList(t *testing.T) {
	for _, shape := range []tensor.Shape{{30, 40, 50}, {1, 100_000_000, 3}, slices.Repeat(tensor.Shape{50}, 12)} {
		rng := rand.New(rand.NewPCG(1, 2))
		const count = 25_000
		var content []byte
		want, cell := map[string]float64{}, make([]int32, len(shape))
		for i := range count {
			for k := rng.IntN(len(shape)); k < len(shape); k++ { // Many cells share their first indices.
				cell[k] = rng.Int32N(int32(shape[k]))
			}
			v := rng.NormFloat64()
			want[fmt.Sprint(cell)] = v
			content = fmt.Appendln(content, strings.Trim(fmt.Sprint(cell), "[]"), v)
			if i%5000 == 0 {
				content = append(content, "\n# note\n"...)
			}
		}
		o := &tensorio.Options{Shape: shape, IndexBase: new(0), Duplicates: "last"}
		d := read(t, put(t, "x.tns", content), o)
		equal(t, d.Len(), len(want))
		for i, v := range d.Values {
			if v != want[fmt.Sprint(d.Cells.At(i))] || i > 0 && slices.Compare(d.Cells.At(i-1), d.Cells.At(i)) >= 0 {
				t.Fatalf("shape %v: entry %d, %v = %v, is wrong or out of order", shape, i, d.Cells.At(i), v)
			}
		}
		refused(t, put(t, "x.tns", append(content, "oops\n"...)), o, fmt.Sprintf(":%d:", count+11))
	}
}
