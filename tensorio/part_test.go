package tensorio_test

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
)

func TestSelectAndExclude(t *testing.T) {
	sites, days := []string{"Aarau", `"Bern, CH"`, "Chur"}, []string{"2024-01-15 08:00", "2024-01-15 20:00", "2024-02-01 08:00"}
	path := put(t, "x.csv", rowsOf("site,day,nm,v", 36, func(i int) string {
		return fmt.Sprintf("%s,%s,%d,%d", sites[i/12], days[i/4%3], 250+10*(i%4), i)
	}))
	for _, c := range []struct {
		selected, excluded string
		shape              tensor.Shape
		first, last        float64
	}{
		{"nm=255:270", "", tensor.Shape{3, 3, 2}, 1, 34},
		{"NM=270:255", "", tensor.Shape{3, 3, 2}, 1, 34},
		{"2=:250|2=280.0", "", tensor.Shape{3, 3, 2}, 0, 35},
		{"site=Bern, CH", "", tensor.Shape{1, 3, 4}, 12, 23},
		{`site=Chur,"Bern, CH"`, "nm=270:", tensor.Shape{2, 3, 2}, 12, 33},
		{"site=Aarau:Chur", "site=Aarau", tensor.Shape{2, 3, 4}, 12, 35},
		{"day=2024-01-01:2024-01-15", "", tensor.Shape{3, 2, 4}, 0, 31},
		{"day=2024-01-15 12:00:2024-02-01 08:00", "", tensor.Shape{3, 2, 4}, 4, 35},
	} {
		items := func(list string) []string { return strings.FieldsFunc(list, func(r rune) bool { return r == '|' }) }
		d := read(t, path, &tensorio.Options{Select: items(c.selected), Exclude: items(c.excluded)})
		must(t, d.Validate())
		equal(t, d.Shape, c.shape)
		equal(t, []float64{float64(d.Len()), d.Values[0], d.Values[d.Len()-1]}, []float64{c.shape.Size(), c.first, c.last})
	}
	for item, message := range map[string]string{"nm=255": "names no label", "nm=1:2": "names no label", "site=A:C": "Aarau", "depth=1": `"site", "day"`, "nm": "MODE=", "nm=": "no list"} {
		refused(t, path, &tensorio.Options{Select: []string{item}}, "`Select`", message)
	}
	refused(t, path, &tensorio.Options{Exclude: []string{"nm=:"}}, "leaves no index")
}

// saved writes every cell's value, last index fastest, to an .npy file.
func saved(t *testing.T, shape tensor.Shape, values ...float64) string {
	t.Helper()
	e := &tensor.Entries{Shape: shape, Cells: tensor.Cells{Order: len(shape)}, Values: values}
	cell := make([]int32, len(shape))
	for range values {
		e.Cells.Index = append(e.Cells.Index, cell...)
		dense.Next(cell, shape, dense.RowMajor(len(shape)))
	}
	path := filepath.Join(t.TempDir(), "x.npy")
	_, err := tensorio.Write(path, &tensorio.Data{Entries: e})
	must(t, err)
	return path
}

func TestOpenAndReadChooseAlike(t *testing.T) {
	path := saved(t, tensor.Shape{3, 3}, 1, 2, 3, 4, 5, 6, 7, 8, 9)
	o := &tensorio.Options{Select: []string{"0=1:2"}, Exclude: []string{"1=1"}, Known: saved(t, tensor.Shape{3, 3}, 1, 1, 1, 1, 1, 0, 1, 1, 1)}
	d := read(t, path, o)
	holds(t, d.Entries, tensor.Shape{2, 2}, 4, nan, 7, 9)
	equal(t, d.Modes, []tensor.Mode{{Labels: []string{"1", "2"}}, {Labels: []string{"0", "2"}}})
	f, err := tensorio.Open(path, o)
	must(t, err)
	defer f.Close()
	var got []float64
	must(t, f.Read(t.Context(), tensor.Cells{Order: 2, Index: []int32{0, 0, 0, 1, 1, 0, 1, 1}}, func(_ int, values []float64) error {
		got = append(got, values...)
		return nil
	}))
	equal(t, got, []float64{4, nan, 7, 9})
	equal(t, f.Modes, d.Modes)
}

func TestScatter(t *testing.T) {
	o := &tensorio.Options{Scatter: &tensorio.Scatter{Emission: "0", Excitation: "1", Width: 10}}
	d := read(t, put(t, "x.csv", ",200,250\n209,1,2\n210,3,4\n389,5,6\n390,7,8\n410,9,10\n411,11,12\n"), o)
	holds(t, d.Entries, tensor.Shape{6, 2}, nan, nan, 3, nan, 5, 6, nan, 8, nan, 10, 11, 12)
	refused(t, saved(t, tensor.Shape{1, 2}, 1, 2), o, "`Labels` 0=FILE")
}

func TestADatasetsExclusionsCanBeApplied(t *testing.T) {
	path := put(t, "x.mat", tensorio.DatasetFile(t))
	d := read(t, path, follow(t, complaint(path, nil), "Exclude"))
	holds(t, d.Entries, tensor.Shape{2, 2}, 1, 5, 2, 6)
	equal(t, d.Warnings, nil)
}

func TestGapMarkers(t *testing.T) {
	shape := tensor.Shape{2, 4}
	for _, values := range [][]float64{
		{0, 0, 0, 0, -1, 2, 3, 4},
		{-9999, -9999, -9999, -9999, 10, 2, 9000, 4},
		{65535, 65535, 65535, 65535, 1, 2, 4000, 4},
		{-1, -1, -1, -1, 280, 282, 283, 284},
	} {
		path := saved(t, shape, values...)
		d := read(t, path, follow(t, complaint(path, nil), "Missing"))
		equal(t, d.Values, values[4:])
		equal(t, d.Warnings, nil)
	}
	for _, values := range [][]float64{{0, 0, 0, 1, 0, 2, 3, 4}, {-9999, 1, 2, 3, 4, 5, 6, 7}, {999, 999, 900, 3, 4, 5, 6, 7}, {0, 0, 0, 0, 1, 1, 0, 1}} {
		equal(t, complaint(saved(t, shape, values...), nil), "")
	}
	data, known := saved(t, shape, 0, 0, 1, 2, 3, 0, 4, 5), saved(t, shape, 0, 0, 1, 1, 1, 0, 1, 1)
	says(t, complaint(data, &tensorio.Options{Mask: known}), "inverted", "`Known`")
	equal(t, complaint(data, &tensorio.Options{Known: known}), "")
}

func TestZeroFibresAmongTrueZeros(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	shape, values := tensor.Shape{40, 30, 4}, make([]float64, 4800)
	for c := range values {
		values[c] = max(rng.NormFloat64()+0.5, 0) // About one short fibre in a hundred is all zeros.
	}
	equal(t, complaint(saved(t, shape, values...), nil), "")
	for i := range shape[0] {
		values[i*120+7] = 0
	}
	says(t, complaint(saved(t, shape, values...), nil), "along mode 0 from cell (0, 1, 3)")
}

func TestOpenSeeksGapMarkers(t *testing.T) {
	opened := func(path string, o *tensorio.Options) string {
		f, err := tensorio.Open(path, o)
		must(t, err)
		must(t, f.Close())
		return strings.Join(f.Warnings, "\n")
	}
	shape := tensor.Shape{3, 200, 150}
	for _, marker := range []float64{0, -9999} {
		rng := rand.New(rand.NewPCG(1, 2))
		values, known := make([]float64, 90_000), make([]float64, 90_000)
		for c := range values {
			if values[c] = marker; c/150%7 != 3 {
				values[c], known[c] = 1+rng.Float64(), 1
			}
		}
		path, mask := saved(t, shape, values...), saved(t, shape, known...)
		equal(t, opened(path, follow(t, opened(path, nil), "Missing")), "")
		equal(t, opened(path, &tensorio.Options{Known: mask}), "")
		equal(t, opened(path, &tensorio.Options{Select: []string{"1=0:1"}, Exclude: []string{"0=1"}}), "")
		says(t, opened(path, &tensorio.Options{Mask: mask}), "inverted")
	}
}
