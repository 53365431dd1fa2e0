package tensorio_test

import (
	"errors"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// uncertainModel is the small model with all that the first release lacked.
func uncertainModel() *tensor.Model {
	m := tensorio.SmallModel()
	m.Report.MeasuredError, m.Report.SmoothModes, m.Report.Outliers = new(0.25), []int{1}, 1
	m.Report.Notices = []tensor.Notice{{Code: "index-unseen", Text: m.Report.Warnings[0]}}
	m.Variance = &tensor.Variance{
		Units: [][]float64{{2, 0.5}, nil, nil}, Noise: [][]float64{nil, {0.1, 1, 0.3}, {1, 2}}, Floor: 0.25, Power: 1,
		Draws: [][]*mat.Dense{
			{mat.NewDense(2, 2, []float64{0.01, -0.02, 0.03, 0.04}), mat.NewDense(3, 2, []float64{0.05, 0.06, 0, 0, -0.07, 0.08}), nil},
			{mat.NewDense(2, 2, []float64{-0.09, 0.1, 0.11, 0.12}), mat.NewDense(3, 2, []float64{0.13, -0.14, 0, 0, 0.15, 0.16}), nil},
		},
	}
	return m
}

// stdEverywhere returns a model's standard deviations, the last index fastest.
func stdEverywhere(t *testing.T, m *tensor.Model) []float64 {
	t.Helper()
	shape, cells := m.Shape(), tensor.Cells{Order: 3}
	for at := range int(shape.Size()) {
		cells.Index = append(cells.Index, int32(at/shape[2]/shape[1]), int32(at/shape[2]%shape[1]), int32(at%shape[2]))
	}
	std, err := m.Std(cells)
	must(t, err)
	return std
}

func TestModelFilesWithAVariance(t *testing.T) {
	for _, name := range []string{"model-v1-variance.npz", "model-v1-variance.mat"} {
		golden, path := filepath.Join("testdata", name), filepath.Join(t.TempDir(), name)
		back, err := tensorio.ReadModel(golden)
		must(t, err)
		equal(t, back, uncertainModel())
		must(t, tensorio.WriteModel(path, back))
		first := slurp(t, path)
		back, err = tensorio.ReadModel(path)
		must(t, err)
		equal(t, back, uncertainModel())
		back.Report.Seconds = 12
		must(t, tensorio.WriteModel(path, back))
		equal(t, slurp(t, path) == first, true)

		sparse := uncertainModel()
		sparse.Variance.Draws[0][0], sparse.Variance.Units = nil, nil
		for _, v := range []*tensor.Variance{sparse.Variance, {}} {
			sparse.Variance = v
			must(t, tensorio.WriteModel(path, sparse))
			back, err = tensorio.ReadModel(path)
			must(t, err)
			equal(t, stdEverywhere(t, back), stdEverywhere(t, sparse))
		}
	}
}

func TestADamagedVariance(t *testing.T) {
	with := func(name string, array []byte) (*tensor.Model, error) {
		arrays := members(t, "testdata/model-v1-variance.npz")
		if arrays[name] = array; array == nil {
			delete(arrays, name)
		}
		return tensorio.ReadModel(put(t, "m.npz", npz(t, arrays)))
	}
	m, err := with("draws_1", nil)
	must(t, err)
	equal(t, m.Variance == nil, true)
	_, err = with("draws_1", npy(t, "|u1", "False", "1, 3, 2", make([]byte, 6)))
	fails(t, err, "draws_1", "as many draws")
	_, err = with("draws_0", npy(t, "|u1", "False", "2, 4, 1", make([]byte, 8)))
	fails(t, err, "draws_0")
	_, err = with("units_0", npy(t, "|u1", "False", "3,", []byte{1, 1, 1}))
	fails(t, err, "units for 3 indices")
}

func TestAlignModelCarriesTheVariance(t *testing.T) {
	m := uncertainModel()
	m.Report.NonNeg = []int{0, 2}
	frame := &tensor.Entries{Shape: tensor.Shape{3, 2, 2}, Modes: []tensor.Mode{
		{Name: "dose", Labels: []string{"2", "7", "-1"}}, {Name: "site", Labels: []string{"Zürich", "=Bern"}}, {},
	}}
	aligned, err := tensorio.AlignModel(m, &tensorio.Data{Entries: frame})
	must(t, err)
	must(t, aligned.Validate())
	s := stdEverywhere(t, m)
	want := slices.Concat(s[10:12], s[4:6], []float64{nan, nan, nan, nan}, s[6:8], s[0:2])
	for i, got := range stdEverywhere(t, aligned) {
		if math.IsNaN(got) != math.IsNaN(want[i]) || math.Abs(got-want[i]) > 1e-14 {
			t.Errorf("cell %d has %v, want %v", i, got, want[i])
		}
	}
	equal(t, aligned.Report.SmoothModes, []int{0})
	equal(t, aligned.Report.NonNeg, []int{1, 2})
	equal(t, m.Report.SmoothModes, []int{1})
}

func TestFilledStd(t *testing.T) {
	m := uncertainModel()
	for _, ext := range extensions {
		path := filepath.Join(t.TempDir(), "x"+ext)
		must(t, tensorio.WriteStd(path, nil, m))
		holds(t, read(t, path, nil).Entries, m.Shape(), stdEverywhere(t, m)...)
		if ext == ".csv" {
			says(t, slurp(t, path), "site,dose,mode_2,std\n", "\nZürich,0.5,0,\n")
		}
		equal(t, errors.Is(tensorio.WriteStd(path, nil, tensorio.SmallModel()), tensor.ErrNoVariance), true)
	}
}

func TestOutliersTable(t *testing.T) {
	m, path := uncertainModel(), filepath.Join(t.TempDir(), "x.csv")
	m.Factors[0].Set(1, 1, 0.5)
	m.Factors[2].Set(0, 1, -2)
	e := &tensor.Entries{Shape: m.Shape(), Cells: tensor.Cells{Order: 3, Index: []int32{1, 2, 0}}, Values: []float64{99}}
	must(t, tensorio.WriteOutliers(path, e, m))
	equal(t, slurp(t, path), "site,dose,mode_2,value,model\nZürich,2,0,99,-0.5\n")
	m.Modes = nil
	must(t, tensorio.WriteOutliers(path, e, m))
	equal(t, slurp(t, path), "index_0,index_1,index_2,value,model\n1,2,0,99,-0.5\n")
	must(t, tensorio.WriteOutliers(path, nil, m))
	equal(t, slurp(t, path), "index_0,index_1,index_2,value,model\n")
	e.Shape, e.Cells.Index[0] = tensor.Shape{9, 9, 9}, 5
	fails(t, tensorio.WriteOutliers(path, e, m), "out of range")
}
