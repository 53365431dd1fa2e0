package tensorio_test

import (
	"archive/zip"
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func npy(t testing.TB, descr, fortran, shape string, values any) []byte {
	var order binary.ByteOrder = binary.LittleEndian
	if descr[0] == '>' {
		order = binary.BigEndian
	}
	data, err := binary.Append(nil, order, values)
	must(t, err)
	return tensorio.NPYFile(fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", descr, fortran, shape), data)
}

func npz(t testing.TB, arrays map[string][]byte) []byte {
	var b bytes.Buffer
	archive := zip.NewWriter(&b)
	for name, content := range arrays {
		w, err := archive.Create(name + ".npy")
		must(t, err)
		_, err = w.Write(content)
		must(t, err)
	}
	must(t, archive.Close())
	return b.Bytes()
}

func TestNPYTypes(t *testing.T) {
	for descr, c := range map[string]struct {
		stored any
		want   []float64
	}{
		">f8": {[]float64{1, -2, nan, 1e300}, []float64{1, -2, nan, 1e300}},
		"<f4": {[]float32{1, -2, -999.9, 0.5}, []float64{1, -2, nan, 0.5}},
		"<f2": {[]uint16{0x3c00, 0xc000, 0x7e00, 1}, []float64{1, -2, nan, math.Ldexp(1, -24)}},
		">i2": {[]int16{1, -2, 3, -32768}, []float64{1, -2, 3, -32768}},
		"<i8": {[]int64{1, -2, 3, -1 << 63}, []float64{1, -2, 3, -1 << 63}},
		"<u8": {[]uint64{1, 2, 3, 1 << 63}, []float64{1, 2, 3, 1 << 63}},
		"|b1": {[]bool{true, false, true, true}, []float64{1, 0, 1, 1}},
	} {
		o, w := &tensorio.Options{Missing: []string{"-999.9"}}, c.want
		holds(t, read(t, put(t, "x.npy", npy(t, descr, "False", "2, 2", c.stored)), o).Entries, tensor.Shape{2, 2}, w...)
		holds(t, read(t, put(t, "x.npy", npy(t, descr, "True", "2, 2", c.stored)), o).Entries, tensor.Shape{2, 2}, w[0], w[2], w[1], w[3])
	}
	flat := put(t, "x.npy", npy(t, "|u1", "False", "6,", []byte{1, 2, 3, 4, 5, 6}))
	holds(t, read(t, flat, &tensorio.Options{Shape: tensor.Shape{2, 3}}).Entries, tensor.Shape{2, 3}, 1, 2, 3, 4, 5, 6)
	holds(t, read(t, flat, nil).Entries, tensor.Shape{6, 1}, 1, 2, 3, 4, 5, 6)
	refused(t, flat, &tensorio.Options{Shape: tensor.Shape{2, 2}}, "`Shape`")
	refused(t, put(t, "x.npy", npy(t, "<c16", "False", "1, 1", []float64{1, 2})), nil, "complex")
	refused(t, put(t, "x.npy", npy(t, "|O", "False", "1, 1", []byte{1})), nil, "pickled")
}

func TestChoiceOfArray(t *testing.T) {
	matrix, axis := npy(t, "|u1", "False", "2, 2", []byte{1, 2, 3, 4}), npy(t, "|u1", "False", "2,", []byte{40, 50})
	one := put(t, "x.npz", npz(t, map[string][]byte{"a": matrix, "nm": axis}))
	d := read(t, one, &tensorio.Options{Labels: map[int]string{1: one + ":nm"}})
	holds(t, d.Entries, tensor.Shape{2, 2}, 1, 2, 3, 4)
	equal(t, d.Modes[1].Labels, []string{"40", "50"})

	two := put(t, "x.npz", npz(t, map[string][]byte{"a": matrix, "out": npy(t, "|b1", "False", "2, 2", []byte{0, 1, 0, 0})}))
	refused(t, two, nil, "a (2×2 uint8)", "out (2×2 bool)", "`Var`")
	refused(t, two, &tensorio.Options{Var: "c"}, "`Var` c")
	holds(t, read(t, two, &tensorio.Options{Var: "a", Mask: two + ":out"}).Entries, tensor.Shape{2, 2}, 1, nan, 3, 4)

	sparse := npz(t, map[string][]byte{"coords": npy(t, "|u1", "False", "2, 2", []byte{0, 1, 1, 0}), "data": axis, "shape": npy(t, "|u1", "False", "2,", []byte{2, 2})})
	holds(t, read(t, put(t, "x.npz", sparse), nil).Entries, tensor.Shape{2, 2}, nan, 40, 50, nan)
}

func TestASparseArchiveMaySayThatItHasGaps(t *testing.T) {
	for fill, warnings := range map[float64]int{0: 1, nan: 0} {
		d := read(t, put(t, "x.npz", npz(t, map[string][]byte{
			"coords": npy(t, "|u1", "False", "2, 2", []byte{0, 1, 1, 0}), "data": npy(t, "|u1", "False", "2,", []byte{40, 50}),
			"shape": npy(t, "|u1", "False", "2,", []byte{2, 2}), "fill_value": npy(t, "<f8", "False", "", fill),
			"labels_1": npy(t, "<U1", "False", "2,", []int32{'y', 'x'}),
		})), nil)
		equal(t, d.Modes, []tensor.Mode{{}, {Labels: []string{"y", "x"}}})
		equal(t, len(d.Warnings), warnings)
	}
}

func TestMATObjects(t *testing.T) {
	d := read(t, put(t, "x.mat", tensorio.SptensorFile(t)), nil)
	equal(t, d.Entries, &tensor.Entries{Shape: tensor.Shape{2, 3, 5}, Cells: tensor.Cells{Order: 3, Index: []int32{0, 0, 3, 1, 2, 0}}, Values: []float64{9, 7}})
	warned(t, d, "sparse-gaps")

	d = read(t, put(t, "x.mat", tensorio.Packed(t, tensorio.DatasetFile(t))), &tensorio.Options{Var: "D"})
	holds(t, d.Entries, tensor.Shape{2, 3}, 1, 3, 5, 2, 4, 6)
	equal(t, d.Modes, []tensor.Mode{{Labels: []string{"ax", "by"}}, {Name: "nm", Labels: []string{"30", "20", "10"}}})
	warned(t, d, "dataset-exclusions", "`Exclude` nm=20")

	damaged := tensorio.Packed(t, tensorio.DatasetFile(t))
	damaged[len(damaged)-1]++
	refused(t, put(t, "x.mat", damaged), nil, "damaged")
}

func TestFilesSavedByMATLAB(t *testing.T) {
	for _, version := range []string{"6.1_SOL2", "6.5.1_GLNX86", "7.4_GLNX86"} { // reshape(1:24, [2 3 4])
		d := read(t, testenv.Data(t, "mat/test3dmatrix_"+version+".mat"), nil)
		equal(t, d.Len(), 24)
		for i, v := range d.Values {
			c := d.Cells.At(i)
			equal(t, v, float64(1+c[0]+2*c[1]+6*c[2]))
		}
	}
	refused(t, testenv.Data(t, "mat/testhdf5_7.4_GLNX86.mat"), nil, "save -v7")
	refused(t, testenv.Data(t, "mat/testcomplex_7.4_GLNX86.mat"), &tensorio.Options{Var: "testcomplex"}, `"testcomplex"`, "is complex")

	dorrit := read(t, testenv.Data(t, "dorrit.mat"), &tensorio.Options{Var: "EEM.data"})
	equal(t, dorrit.Shape, tensor.Shape{27, 551, 24})
	equal(t, []string{dorrit.Modes[0].Labels[0], dorrit.Modes[1].Name, dorrit.Modes[2].Labels[1]}, []string{"PAM", "Emission", "205"})

	object, text := read(t, testenv.Data(t, "aminoacids.mat"), nil), read(t, testenv.Data(t, "aminoacid_data.txt"), nil)
	if !slices.Equal(object.Cells.Index, text.Cells.Index) || !slices.EqualFunc(object.Values, text.Values, func(a, b float64) bool { return math.Abs(a-b) < 1e-3 }) {
		t.Error("the Tensor Toolbox object and the sptensor text differ")
	}
}

func TestENVI(t *testing.T) {
	for interleave, stored := range map[string][]int16{ // 100·line + 10·sample + band
		"bsq": {0, 10, 100, 110, 1, 11, 101, -1},
		"BIL": {0, 10, 1, 11, 100, 110, 101, -1},
		"bip": {0, 1, 10, 11, 100, 101, 110, -1},
	} {
		header := put(t, "c.hdr", "ENVI\r\ndescription = {lines = 9\r\n}\r\nsamples = 2\r\nLines  = 2\r\nbands = 2\r\nheader offset = 3\r\n"+
			"data type = 2\r\nbyte order = 1\r\ndata ignore value = -1\r\nwavelength = {400.5,\r\n 500}\r\ninterleave = "+interleave)
		refused(t, header, nil, "no cube")
		content, err := binary.Append([]byte("xyz"), binary.BigEndian, stored)
		must(t, err)
		cube := strings.TrimSuffix(header, "hdr") + "dat"
		must(t, os.WriteFile(cube, content, 0o600))
		for _, path := range []string{header, cube} {
			d := read(t, path, nil)
			holds(t, d.Entries, tensor.Shape{2, 2, 2}, 0, 1, 10, 11, 100, 101, 110, nan)
			equal(t, d.Modes[2].Labels, []string{"400.5", "500"})
			equal(t, ask(t, path, nil, 1, 1, 1, 1, 0, 1, 0, 1, 0), []float64{nan, 101, 10})
		}
		must(t, os.Truncate(cube, 18))
		refused(t, header, nil, "cut off")
	}
}

// ask reads cells through Open.
func ask(t *testing.T, path string, o *tensorio.Options, index ...int32) []float64 {
	t.Helper()
	f, err := tensorio.Open(path, o)
	must(t, err)
	values := make([]float64, len(index)/len(f.Shape))
	must(t, f.Read(context.Background(), tensor.Cells{Order: len(f.Shape), Index: index}, func(start int, v []float64) error {
		copy(values[start:], v)
		return nil
	}))
	must(t, f.Close())
	return values
}

func allocated(do func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	do()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestOpenReadsOnlyWhatIsAsked(t *testing.T) {
	head := npy(t, "<f8", "True", "500, 500, 500", []float64{1.5, 2.5, 3.5})
	path := put(t, "x.npy", head)
	must(t, os.Truncate(path, int64(len(head))-24+8*500*500*500)) // a hole, which takes no disk
	o := &tensorio.Options{Mask: put(t, "mask.tns", "3 1 1 1\n")}
	if size := allocated(func() {
		equal(t, ask(t, path, o, 499, 499, 499, 1, 0, 0, 2, 0, 0, 0, 0, 0), []float64{0, 2.5, nan, 1.5})
	}); size > 4<<20 {
		t.Errorf("four cells took %d bytes", size)
	}
	equal(t, ask(t, put(t, "x.tns", "2 2 4\n1 2 3\n"), nil, 1, 1, 0, 0, 0, 1), []float64{4, nan, 3})
}

func TestClaimedSizesAllocateNothing(t *testing.T) {
	huge := npy(t, "<f8", "False", "90000, 90000, 90000", make([]float64, 8))
	claim := tensorio.MATFile(t, tensorio.MATArray(6, "a", 16000, 16000, tensorio.MATPart(9, make([]byte, 64))))
	long := slices.Clone(claim)
	binary.LittleEndian.PutUint32(long[132:], 1<<31)
	nested := tensorio.MATArray(6, "", 1, 1, tensorio.MATPart(2, []byte{1}))
	for range 40 {
		nested = tensorio.MATArray(1, "c", 1, 1, nested)
	}
	for name, content := range map[string][]byte{
		"x.npy":      huge,
		"x.npz":      npz(t, map[string][]byte{"a": huge}),
		"header.npy": []byte("\x93NUMPY\x02\x00\xff\xff\xff\x7f{"),
		"sides.mat":  claim,
		"long.mat":   long,
		"packed.mat": tensorio.Packed(t, long),
		"cells.mat":  tensorio.MATFile(t, tensorio.MATArray(1, "c", 1<<30, 1<<30)),
		"nested.mat": tensorio.MATFile(t, nested),
	} {
		path := put(t, name, content)
		if size := allocated(func() { refused(t, path, nil, filepath.Base(path)) }); size > 1<<20 {
			t.Errorf("%s took %d bytes", name, size)
		}
	}
}
