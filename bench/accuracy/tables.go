package main

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"

	"github.com/tensordeli/tensordeli/tensor"
)

// checkPoints is how many fresh points a model of a solver is judged at.
const checkPoints = 4000

// A table has a row of parameters for each run, and its result.
type table struct {
	x [][]float64
	y []float64
}

// A box has the two ends of each parameter.
type box [][2]float64

func tabulate(x [][]float64, f func([]float64) float64) table {
	t := table{x: x}
	for _, row := range x {
		t.y = append(t.y, f(row))
	}
	return t
}

// levels returns the distinct values of a column, rising.
func (t table) levels(k int) (values []float64) {
	for _, row := range t.x {
		values = append(values, row[k])
	}
	slices.Sort(values)
	return slices.Compact(values)
}

func (t table) box() (b box) {
	for k := range t.x[0] {
		levels := t.levels(k)
		b = append(b, [2]float64{levels[0], levels[len(levels)-1]})
	}
	return b
}

func (b box) holds(point []float64) bool {
	for k, ends := range b {
		if point[k] < ends[0] || point[k] > ends[1] {
			return false
		}
	}
	return true
}

func parameterName(k int) string { return fmt.Sprint("x", k) }

func exactly(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }

// entries makes a mode of each column, whose labels are its levels.
func (t table) entries() *tensor.Entries {
	order := len(t.x[0])
	e := &tensor.Entries{Cells: tensor.Cells{Order: order, Index: make([]int32, order*len(t.x))}, Values: slices.Clone(t.y)}
	for k := range order {
		levels, mode := t.levels(k), tensor.Mode{Name: parameterName(k)}
		for _, v := range levels {
			mode.Labels = append(mode.Labels, exactly(v))
		}
		for c, row := range t.x {
			i, _ := slices.BinarySearch(levels, row[k])
			e.Cells.At(c)[k] = int32(i)
		}
		e.Shape, e.Modes = append(e.Shape, len(levels)), append(e.Modes, mode)
	}
	return e
}

// numbered returns the results as entries of order 1, whose index is the row.
func (t table) numbered() *tensor.Entries { return grid{tensor.Shape{len(t.y)}, t.y}.entries() }

// rows returns the parameters at cells of numbered.
func (t table) rows(cells tensor.Cells) (x [][]float64) {
	for _, i := range cells.Index {
		x = append(x, t.x[i])
	}
	return x
}

// write saves the table as CSV.
func (t table) write(path string) error {
	var text []byte
	for k := range t.x[0] {
		text = append(text, parameterName(k)+","...)
	}
	text = append(text, "y\n"...)
	for c, row := range t.x {
		for _, v := range row {
			text = append(text, exactly(v)+","...)
		}
		text = append(text, exactly(t.y[c])+"\n"...)
	}
	return os.WriteFile(path, text, 0o666)
}

// readRows returns the numbers under a CSV file's header, as rows × columns.
func readRows(path string) (grid, error) {
	f, err := os.Open(path)
	if err != nil {
		return grid{}, err
	}
	defer f.Close()
	records, err := csv.NewReader(f).ReadAll()
	if err != nil {
		return grid{}, fmt.Errorf("%s: %w", path, err)
	} else if len(records) < 2 {
		return grid{}, fmt.Errorf("%s has no rows", path)
	}
	g := grid{shape: tensor.Shape{len(records) - 1, len(records[0])}}
	for _, field := range slices.Concat(records[1:]...) {
		v, err := strconv.ParseFloat(field, 64)
		if err != nil {
			return grid{}, fmt.Errorf("%s: %w", path, err)
		}
		g.values = append(g.values, v)
	}
	return g, nil
}

// uniform draws independent points.
func (d dice) uniform(b box, count int) [][]float64 {
	x := make([][]float64, count)
	for c := range x {
		for _, ends := range b {
			x[c] = append(x[c], math.Min(ends[0]+(ends[1]-ends[0])*d.Float64(), ends[1]))
		}
	}
	return x
}

// hypercube draws a Latin hypercube: each parameter has one point in each of count equal steps.
func (d dice) hypercube(b box, count int) [][]float64 {
	x := make([][]float64, count)
	for _, ends := range b {
		for c, step := range d.Perm(count) {
			x[c] = append(x[c], ends[0]+(ends[1]-ends[0])*(float64(step)+d.Float64())/float64(count))
		}
	}
	return x
}
