package main

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// A dataSet is a file of docs/data.md. It is read once.
type dataSet struct {
	file, mask string
	options    tensorio.Options
	// shown, if set, is the data under a published mask. The grid then has both, along a new first mode.
	shown *dataSet

	mu   sync.Mutex
	grid grid
}

var (
	amino    = &dataSet{file: "claus.mat", options: tensorio.Options{Var: "X", Shape: tensor.Shape{5, 201, 61}}}
	dorrit   = &dataSet{file: "dorrit.mat", options: tensorio.Options{Var: "EEM.data"}}
	pines    = &dataSet{file: "Indian_pines_corrected.npy"}
	kinetic  = &dataSet{file: "Kinetic.npy", mask: "Kinetic_missing.npy"}
	il2      = &dataSet{file: "IL2_Response_Tensor.npy"}
	hangzhou = &dataSet{file: "hangzhou.mat", options: tensorio.Options{Var: "tensor", Missing: []string{"0"}}}
	nyc      = &dataSet{file: "nyc.mat", options: tensorio.Options{Var: "tensor", Missing: []string{"0"}}}
)

func (s *dataSet) load(folder string) (grid, error) {
	if s == nil {
		return grid{}, nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.grid.values == nil && filepath.Ext(s.file) == ".csv" && s.options.Value == "" {
		var err error
		s.grid, err = readRows(filepath.Join(folder, s.file))
		return s.grid, err
	}
	if s.grid.values == nil {
		if s.mask != "" {
			s.options.Mask = filepath.Join(folder, s.mask)
		}
		data, err := tensorio.Read(filepath.Join(folder, s.file), &s.options)
		if err != nil {
			return grid{}, err
		}
		masked, err := s.shown.load(folder)
		if err != nil {
			return grid{}, err
		}
		if s.shown != nil && !slices.Equal(masked.shape, data.Shape) {
			return grid{}, fmt.Errorf("%s has shape %v, but its masked form has %v", s.file, data.Shape, masked.shape)
		}
		if s.grid = gridOf(data.Entries); s.shown != nil {
			s.grid = grid{slices.Concat(tensor.Shape{2}, data.Shape), append(s.grid.values, masked.values...)}
		}
	}
	return s.grid, nil
}

func realProblems() []problem {
	const group = "real"
	from := func(name string, data *dataSet, percent float64, seeds int) problem {
		return problem{group, fmt.Sprintf("%s-%g%%", name, percent), seeds, data, func(d dice, x grid) (task, error) {
			return task{truth: x, shown: d.share(x, percent/100)}, nil
		}}
	}
	traffic := func(name string, data *dataSet, hide func(d dice, x grid) grid) problem {
		return problem{group, name, 1, data, func(d dice, x grid) (task, error) {
			return task{truth: x, shown: hide(d, x), figures: []figure{rmse, mape}}, nil
		}}
	}
	cells := func(d dice, x grid) grid { return d.share(x, 0.6) }
	lose := func(group func(cell []int32) [2]int32) func(dice, grid) grid {
		return func(d dice, x grid) grid { return d.lose(x, 0.3, group) }
	}
	// A blackout takes six steps of time from every place.
	blackouts := lose(func(c []int32) [2]int32 { return [2]int32{c[1], c[2] / 6} })
	// Hangzhou is stations × days × times, and NYC zones × zones × hours.
	return []problem{
		from("amino", amino, 1, 5),
		from("amino", amino, 10, 3),
		{group, "amino-10%-shuffled", 3, amino, func(d dice, x grid) (task, error) {
			emission, excitation := d.Perm(x.shape[1]), d.Perm(x.shape[2])
			shuffled := newGrid(x.shape, func(c []int32) float64 {
				return x.at([]int32{c[0], int32(emission[c[1]]), int32(excitation[c[2]])})
			})
			return task{truth: shuffled, shown: d.share(shuffled, 0.1)}, nil
		}},
		from("dorrit", dorrit, 2, 2),
		from("dorrit", dorrit, 10, 1),
		from("pines", pines, 1, 1),
		from("kinetic", kinetic, 3, 2),
		from("il2", il2, 70, 3),
		traffic("hangzhou-cells", hangzhou, cells),
		traffic("hangzhou-days", hangzhou, lose(fibre)),
		traffic("hangzhou-blackouts", hangzhou, blackouts),
		traffic("hangzhou-glitches", hangzhou, func(d dice, x grid) grid {
			largest := floats.Max(slices.DeleteFunc(slices.Clone(x.values), math.IsNaN))
			return d.spoil(cells(d, x), 0.01, func(float64) float64 { return largest * (1 + 2*d.Float64()) })
		}),
		traffic("nyc-cells", nyc, cells),
		traffic("nyc-days", nyc, lose(func(c []int32) [2]int32 { return [2]int32{c[0]<<16 | c[1], c[2] / 24} })),
		{group, "nyc-blackouts", 1, nyc, func(d dice, x grid) (task, error) {
			// An hour without entries would stay a gap, so this takes routes × days × hours.
			days := grid{tensor.Shape{x.shape[0] * x.shape[1], x.shape[2] / 24, 24}, x.values}
			return traffic("", nyc, blackouts).draw(d, days)
		}},
	}
}
