package tensorio_test

import (
	"archive/zip"
	"io"
	"maps"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/testkit/models"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

var goldenTerms = map[string]string{"polynomial": "model-v1-series", "region": "model-v1-region", "blend": "model-v2", "parts": "model-v2-parts",
	"table": "model-v2-table", "confined": "model-v2-confined"}

func everyKind() map[string]models.Known {
	all := models.All()
	all["table"], all["confined"] = models.Confined(models.Table()), models.Confined(models.Polynomial())
	return all
}

// members returns the arrays of an .npz file, as .npy files.
func members(t *testing.T, path string) map[string][]byte {
	t.Helper()
	archive, err := zip.OpenReader(path)
	must(t, err)
	defer archive.Close()
	arrays := map[string][]byte{}
	for _, member := range archive.File {
		r, err := member.Open()
		must(t, err)
		arrays[strings.TrimSuffix(member.Name, ".npy")], err = io.ReadAll(r)
		must(t, err)
	}
	return arrays
}

func somePoints(m *tensor.Model) [][]float64 {
	points := models.Points(30, 5)
	for c := range points {
		points[c] = append(points[c], float64(c%3))[:len(m.Factors)]
	}
	return points
}

// readsAs checks the model of a file between its labels, where all its arrays count.
func readsAs(t *testing.T, path string, known models.Known) *tensor.Model {
	t.Helper()
	m, err := tensorio.ReadModel(path)
	must(t, err)
	s, err := tensor.NewSurrogate(m)
	must(t, err)
	points := somePoints(m)
	values, err := s.Predict(points)
	must(t, err)
	stds, err := s.Std(points)
	must(t, err)
	failing, err := s.Failing(points)
	must(t, err)
	for c, point := range points {
		value, std := known.At(point)
		over := models.Function(point) - 4
		met := math.Abs(values[c]-value)+math.Abs(stds[c]-std) < 1e-9 || math.IsNaN(value) && math.IsNaN(values[c]) && math.IsNaN(stds[c])
		if !met || math.Abs(over) > 0.3 && failing[c] != (known.Region != nil && over > 0) {
			t.Fatalf("%s has %v ± %v at %v, failing %v; want %v ± %v", path, values[c], stds[c], point, failing[c], value, std)
		}
	}
	equal(t, []any{m.Domain, m.Bounds, m.Limits}, []any{known.Domain, known.Bounds, known.Limits})
	equal(t, m.Report.LowRankError, known.Report.LowRankError)
	return m
}

func TestFilesOfEveryKindOfModel(t *testing.T) {
	for name, known := range everyKind() {
		for _, ext := range []string{".npz", ".mat"} {
			readsAs(t, filepath.Join("testdata", goldenTerms[name]+ext), known)
			path := filepath.Join(t.TempDir(), name+ext)
			must(t, tensorio.WriteModel(path, known.Model))
			written := slurp(t, path)
			must(t, tensorio.WriteModel(path, readsAs(t, path, known)))
			equal(t, slurp(t, path) == written, true)
			if ext == ".npz" {
				says(t, strings.ReplaceAll(written, "\x00", ""), `{"format_version":`+goldenTerms[name][len("model-v"):][:1])
				arrays := members(t, path)
				arrays["journal"], arrays["part_7_notes"] = npy(t, "|u1", "False", "3,", []byte("abc")), npy(t, "|S2", "False", "", []byte("ab"))
				readsAs(t, put(t, "more.npz", npz(t, arrays)), known)
			}
		}
	}
}

// MATLAB drops a last side of 1, and has no vectors.
func TestASeriesOfRankOneAndATermWithOnlyAReach(t *testing.T) {
	m := models.Blend().Model
	first := func(a *mat.Dense) *mat.Dense { return a.Slice(0, a.RawMatrix().Rows, 0, 1).(*mat.Dense) }
	m.Weights, m.Variance.Draws[0][0], m.Local.Term.Process, m.Local.Term.Share = m.Weights[:1], first(m.Variance.Draws[0][0]), nil, 1
	for k, s := range m.Series {
		if m.Factors[k] = first(m.Factors[k]); s != nil {
			s.Factor, s.Draws[0] = first(s.Factor), first(s.Draws[0])
		}
	}
	s, err := tensor.NewSurrogate(m)
	must(t, err)
	for _, name := range []string{"m.npz", "m.mat"} {
		path := filepath.Join(t.TempDir(), name)
		must(t, tensorio.WriteModel(path, m))
		readsAs(t, path, models.Known{Model: m, At: func(point []float64) (float64, float64) {
			values, _ := s.Predict([][]float64{point})
			stds, _ := s.Std([][]float64{point})
			return values[0], stds[0]
		}})
	}
}

// use reads a file, and asks all that can be asked of its model.
func use(t *testing.T, content []byte) (*tensor.Model, error) {
	t.Helper()
	m, err := tensorio.ReadModel(put(t, "m.npz", content))
	if err != nil {
		says(t, err.Error(), "m.npz")
		equal(t, strings.Contains(err.Error(), "%!") || strings.Contains(err.Error(), "panic"), false)
		return nil, err
	}
	s, err := tensor.NewSurrogate(m)
	must(t, err)
	points := somePoints(m)[:2]
	_, err = s.Predict(points)
	_, stdErr := s.Std(points)
	_, failingErr := s.Failing(points)
	for _, err := range []error{err, stdErr, failingErr} {
		if err != nil && strings.Contains(err.Error(), "panic") {
			t.Fatal(err)
		}
	}
	return m, nil
}

func TestDamagedArraysOfALocalTerm(t *testing.T) {
	spare := regexp.MustCompile(`(series|noise|draws)_\d$`)
	for golden, own := range map[string]string{"model-v2": `[a-z0]$`, "model-v2-parts": `meta|loadings|part_1_.*[s0]$`, "model-v1-region": `region_.*[s0]$`,
		"model-v2-table": `meta|table|domain|limit`} {
		path := filepath.Join("testdata", golden+".npz")
		whole := members(t, path)
		for name := range whole {
			if !regexp.MustCompile(own).MatchString(name) {
				continue
			}
			arrays := maps.Clone(whole)
			delete(arrays, name)
			m, err := use(t, npz(t, arrays))
			switch {
			case !spare.MatchString(name):
				equal(t, name+" may be lost: "+strconv.FormatBool(err == nil), name+" may be lost: false")
			case !strings.Contains(name, "series"):
				equal(t, m.Variance == nil, true)
			}
			for _, damaged := range [][]byte{
				npy(t, "|u1", "False", "0, 2", []byte{}), npy(t, "|S2", "False", "", []byte("ab")), npy(t, "|u1", "False", "", []byte{1}),
				npy(t, "|u1", "False", "5, 11", make([]byte, 55)), whole[name][:len(whole[name])-8],
			} {
				arrays[name] = damaged
				if _, err := use(t, npz(t, arrays)); err == nil {
					t.Errorf("%s is read with %.80q for %s", golden, damaged, name)
				}
			}
		}
		for _, ext := range []string{".npz", ".mat"} {
			content := slurp(t, filepath.Join("testdata", golden+ext))
			for end := 0; end < len(content)-8; end += 499 {
				if m, err := tensorio.ReadModel(put(t, "m"+ext, content[:end])); err == nil && golden != "model-v1-region" {
					t.Errorf("the first %d bytes of %s%s are read as %v", end, golden, ext, m.Shape())
				}
			}
		}
	}
}

func TestDamagedMetaOfALocalTerm(t *testing.T) {
	for golden, changes := range map[string][][2]string{
		"model-v2": {
			{`"format_version":2`, `"format_version":1`}, {`"local":`, `"other":`}, {`"term":`, `"other":`}, {`"process":`, `"other":`},
			{`"term":{"share":0.25`, `"term":{"share":2`}, {`"rate":5`, `"rate":5e3`}, {`"kernel":[`, `"kernel":[{},`}, {`"log":[`, `"log":[true,`},
			{`"trust":1.25`, `"trust":-1`}, {`"to":2`, `"to":0`}, {`"from":1,`, `"from":-1,`}, {`"series":[`, `"series":[null,null,`}, {`"nugget":0.001`, `"nugget":"x"`},
		},
		"model-v2-parts": {{`"mode":3`, `"mode":4`}, {`"mode":3`, `"mode":0`}, {`"parts":[`, `"parts":[{},`}, {`"parts":`, `"other":`}, {`"rest":0.01`, `"rest":-1`}},
		"model-v2-table": {
			{`"table":true`, `"table":false`}, {`"limits":2`, `"limits":3`}, {`"limits":2`, `"limits":-1`}, {`"variable":2`, `"variable":3`}, {`"high":4`, `"high":1`},
		},
		"model-v2-confined": {{`"format_version":2`, `"format_version":1`}},
		"model-v1-region":   {{`"region":{`, `"region":{"region":{},`}},
	} {
		arrays := members(t, filepath.Join("testdata", golden+".npz"))
		meta := strings.ReplaceAll(string(arrays["meta"]), "\x00", "")
		meta = meta[strings.Index(meta, `{"format_version"`):]
		for _, change := range slices.Concat([][2]string{{}}, changes) {
			says(t, meta, change[0])
			text := strings.Replace(meta, change[0], change[1], 1)
			arrays["meta"] = npy(t, "|S"+strconv.Itoa(len(text)), "False", "", []byte(text))
			if _, err := use(t, npz(t, arrays)); (err == nil) != (change[0] == "") {
				t.Errorf("%s with %s for %s: %v", golden, change[1], change[0], err)
			}
		}
	}
}

func TestWhatUsesTheWholeModelAndWhatItsComponents(t *testing.T) {
	known, path := models.Blend(), filepath.Join(t.TempDir(), "x.npy")
	cells, points := models.Cells(known.Model)
	_, err := tensorio.WriteFilled(path, &tensorio.Data{}, known.Model)
	must(t, err)
	filled := read(t, path, nil).Values
	must(t, tensorio.WriteStd(path, nil, known.Model))
	stds := read(t, path, nil).Values
	aligned, err := tensorio.AlignModel(known.Model, &tensorio.Data{Entries: &tensor.Entries{Shape: known.Shape(), Modes: known.Modes}})
	must(t, err)
	equal(t, aligned.Report.HoldoutError, known.Report.LowRankError)
	components, err := aligned.Predict(cells)
	must(t, err)
	for c, point := range points {
		value, std := known.At(point)
		low, _ := models.Polynomial().At(point)
		if !(math.Abs(filled[c]-value)+math.Abs(stds[c]-std)+math.Abs(components[c]-low) < 1e-9) {
			t.Fatalf("at %v: got %v ± %v and %v, want %v ± %v and %v", point, filled[c], stds[c], components[c], value, std, low)
		}
	}
}
