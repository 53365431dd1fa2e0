package page

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
)

// A Slice holds an index for each mode, and Free for the two that vary.
type Slice []int

// Free marks a mode that varies in a Slice.
const Free = -1

// Validate reports whether s is a slice of a tensor of the given shape.
func (s Slice) Validate(shape tensor.Shape) error {
	if len(s) != len(shape) {
		return fmt.Errorf("the slice names %d modes, but shape %v has %d", len(s), shape, len(shape))
	}
	for k, i := range s {
		if i < Free || i >= shape[k] {
			return fmt.Errorf("index %d is out of range for mode %d, which runs from 0 to %d", i, k, shape[k]-1)
		}
	}
	if n := len(s.free()); n != 2 {
		return fmt.Errorf("a slice varies 2 modes, not %d", n)
	}
	return nil
}

func (s Slice) free() []int {
	var modes []int
	for k, i := range s {
		if i == Free {
			modes = append(modes, k)
		}
	}
	return modes
}

func (s Slice) contains(cell []int32) bool {
	for k, i := range s {
		if i != Free && i != int(cell[k]) {
			return false
		}
	}
	return true
}

// chooseSlices returns a slice for each pair of the four longest modes, narrow
// ones last. Nothing says which pair is the picture that the tensor's owner knows.
// A surrogate's strongest modes, if they are given, are taken instead.
func chooseSlices(m *tensor.Model, data *tensor.Entries, strongest ...int) []Slice {
	shape := m.Shape()
	modes := make([]int, len(shape))
	for k := range modes {
		modes[k] = k
	}
	slices.SortStableFunc(modes, func(a, b int) int { return cmp.Compare(shape[b], shape[a]) })
	if len(strongest) > 1 {
		modes = slices.Clone(strongest)
	}
	for len(modes) > 4 || len(modes) > 2 && shape[modes[len(modes)-1]] == 1 {
		modes = modes[:len(modes)-1]
	}
	slices.Sort(modes)
	var chosen []Slice
	for i, down := range modes {
		for _, across := range modes[i+1:] {
			chosen = append(chosen, strongestSlice(m, data, down, across))
		}
	}
	shorter := func(s Slice) int { return min(shape[s.free()[0]], shape[s.free()[1]]) }
	slices.SortStableFunc(chosen, func(a, b Slice) int { return cmp.Compare(shorter(b), shorter(a)) })
	return chosen
}

// strongestSlice fixes one mode after another where the known values add up
// to most in size or, lacking any, where the leading component peaks.
func strongestSlice(m *tensor.Model, data *tensor.Entries, down, across int) Slice {
	s := Slice(slices.Repeat([]int{Free}, len(m.Factors)))
	for k, side := range m.Shape() {
		if k == down || k == across {
			continue
		}
		mass := make([]float64, side)
		for c := 0; data != nil && c < data.Len(); c++ {
			if cell := data.Cells.At(c); s.contains(cell) {
				mass[cell[k]] += math.Abs(data.Values[c])
			}
		}
		if floats.Max(mass) == 0 {
			for i := range mass {
				mass[i] = math.Abs(m.Factors[k].At(i, 0))
			}
		}
		for _, i := range given.At(m.Unseen, k) {
			mass[i] = -1
		}
		s[k] = floats.MaxIdx(mass)
	}
	return s
}

// sliceRow shows one slice: known, completed, standard deviation and residual.
type sliceRow struct {
	Title, Caption string
	Figures        []figure
	Columns        int
}

func (d *drawing) sliceRows() ([]sliceRow, error) {
	chosen := d.Slices
	if len(chosen) == 0 {
		chosen = chooseSlices(d.Model, d.Data, d.strongest...)
	}
	rows := make([]sliceRow, len(chosen))
	for i, s := range chosen {
		var err error
		if rows[i], err = d.sliceRow(s); err != nil {
			return nil, err
		}
	}
	return rows, nil
}

func (d *drawing) sliceRow(s Slice) (sliceRow, error) {
	const deviation = "Standard deviation"
	free := s.free()
	valueCost, stdCost := costs(d.Model)
	f, coarse := newFrame(d.axes[free[0]], d.axes[free[1]], affordable(valueCost)), newFrame(d.axes[free[0]], d.axes[free[1]], affordable(stdCost))
	row := sliceRow{Title: sliceTitle(s, d.axes)}
	if f.down.step > 1 || f.across.step > 1 {
		row.Caption = fmt.Sprintf("A pixel stands for %s×%s cells. ", Count(f.down.step), Count(f.across.step))
	}
	completed, err := d.Model.Predict(f.centres(s))
	if err != nil {
		return row, err
	}
	maps := []heatMap{{"Completed", completed, sequential(completed)}}
	if d.Model.HasStd() {
		std, err := d.Model.Std(coarse.centres(s))
		if err != nil {
			return row, err
		}
		maps = append(maps, heatMap{deviation, std, fromZero(std)})
		if coarse != f {
			row.Caption += fmt.Sprintf("A pixel of the standard deviation stands for %s×%s. ", Count(coarse.down.step), Count(coarse.across.step))
		}
	}
	if d.Data != nil && !d.runs {
		e := d.Data.Select(func(i int) bool { return s.contains(d.Data.Cells.At(i)) })
		misses, err := d.Model.Predict(e.Cells)
		if err != nil {
			return row, err
		}
		floats.SubTo(misses, e.Values, misses)
		known, residual := f.means(e.Cells, e.Values), f.means(e.Cells, misses)
		maps[0].scale = sequential(slices.Concat(known, completed))
		if maps = slices.Insert(maps, 0, heatMap{"Known", known, maps[0].scale}); !d.holdsData() {
			maps = append(maps, heatMap{"Residual", residual, diverging(residual)})
		}
		row.Caption += fmt.Sprintf("Known cells: %s.", Share(e.Len(), tensor.Shape{f.down.side(), f.across.side()}))
	}
	columns := third
	if len(maps)%2 == 0 {
		columns = quarter
	}
	for _, h := range maps {
		own := f
		if h.title == deviation {
			own = coarse
		}
		picture, err := own.draw(h, columns)
		if err != nil {
			return row, err
		}
		row.Figures, row.Columns = append(row.Figures, picture), row.Columns+columns
	}
	return row, nil
}

func sliceTitle(s Slice, axes []*modeAxis) string {
	var free, fixed []string
	for k, i := range s {
		if i == Free {
			free = append(free, axes[k].name)
		} else {
			fixed = append(fixed, axes[k].name+" = "+axes[k].label(i))
		}
	}
	title := strings.Join(free, " × ")
	if len(fixed) > 0 {
		title += ", at " + strings.Join(fixed, ", ")
	}
	return title
}
