// Package models builds small models of every kind without a fit. Each comes with its value and standard deviation
// at any point, from the formulas of docs/models.md and none of the code that evaluates a model.
package models

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/legendre"
	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/tensor"
)

// A Known is a model and its truth. A point has an x from 0 to 2, a y from 1 to 100, and the index of an alloy.
type Known struct {
	*tensor.Model
	At func(point []float64) (value, std float64)
}

var (
	xs     = []float64{0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2}
	ys     = []float64{1, 2, 5, 10, 20, 50, 100}
	alloys = []float64{0, 1, 2}
)

// Cells returns all cells of m, the last index fastest, and the point of each.
func Cells(m *tensor.Model) (cells tensor.Cells, points [][]float64) {
	shape := m.Shape()
	cells.Order = len(shape)
	for at := range int(shape.Size()) {
		cell, point := make([]int32, len(shape)), make([]float64, len(shape))
		for k, side := range slices.Backward(shape) {
			cell[k], point[k], at = int32(at%side), float64(at%side), at/side
			if numbers := m.Modes[k].Numbers(); numbers != nil {
				point[k] = numbers[cell[k]]
			}
		}
		cells.Index, points = append(cells.Index, cell...), append(points, point)
	}
	return cells, points
}

// Points returns random ones.
func Points(count int, seed uint64) (points [][]float64) {
	rng := rand.New(rand.NewPCG(seed, 1))
	for range count {
		points = append(points, []float64{2 * rng.Float64(), math.Pow(100, rng.Float64()), float64(rng.IntN(len(alloys)))})
	}
	return points
}

func tabulate(numbers []float64, row func(float64) []float64) *mat.Dense {
	var all []float64
	for _, x := range numbers {
		all = append(all, row(x)...)
	}
	return mat.NewDense(len(numbers), len(all)/len(numbers), all)
}

func labels(numbers []float64) (texts []string) {
	for _, x := range numbers {
		texts = append(texts, strconv.FormatFloat(x, 'g', -1, 64))
	}
	return texts
}

// place returns that of a coordinate in mode k.
func place(k int, x float64) []float64 {
	return [][]float64{{x / 2}, {math.Log10(x) / 2}, {x / 2, x * x / 4, -x / 3}}[k]
}

// Polynomial returns a model of rank 2 whose factors in x and in the logarithm of y are cubics. Its error is in that of x.
func Polynomial() Known {
	const noise = 0.05
	inX, inY := mat.NewDense(4, 2, []float64{1, 0.5, 0.5, -0.25, 0.125, 0.25, 0, 0.5}), mat.NewDense(4, 2, []float64{1, 0.25, -0.25, 1, 0.125, 0, 0.25, -0.5})
	drawn, none := mat.NewDense(4, 2, []float64{0.01, 0, 0, 0.02, 0.03, 0, 0, -0.01}), mat.NewDense(4, 2, nil)
	cubics := func(k int, coefficients *mat.Dense) func(float64) []float64 {
		return func(x float64) []float64 {
			u, row := 2*place(k, x)[0]-1, mat.NewVecDense(2, nil)
			row.MulVec(coefficients.T(), mat.NewVecDense(4, []float64{1, math.Sqrt(3) * u, math.Sqrt(5) * (3*u*u - 1) / 2, math.Sqrt(7) * (5*u*u - 3) * u / 2}))
			return row.RawVector().Data
		}
	}
	ofAlloy := func(i float64) []float64 { return []float64{1 + i/4, 1 - i} }
	m := &tensor.Model{
		CP: tensor.CP{Weights: []float64{2, 0.5}, Factors: []*mat.Dense{tabulate(xs, cubics(0, inX)), tabulate(ys, cubics(1, inY)), tabulate(alloys, ofAlloy)}},
		Modes: []tensor.Mode{
			{Name: "x", Labels: labels(xs), Interval: tensor.Linear}, {Name: "y", Labels: labels(ys), Interval: tensor.Logarithmic},
			{Name: "alloy", Labels: []string{"brass", "iron", "tin"}},
		},
		Series: []*legendre.Series{{From: 0, To: 2, Factor: inX, Draws: []*mat.Dense{drawn}}, {From: 1, To: 100, Log: true, Factor: inY, Draws: []*mat.Dense{none}}, nil},
		Variance: &tensor.Variance{
			Noise: [][]float64{slices.Repeat([]float64{noise}, len(xs)), nil, nil}, Draws: [][]*mat.Dense{{tabulate(xs, cubics(0, drawn)), nil, nil}},
		},
		Report: tensor.Report{
			Status: tensor.Approximate, HoldoutError: new(0.02), HoldoutRMSE: new(0.06), HoldoutR2: new(0.9984), LowRankError: new(0.02),
			HoldoutCells: 40, Shape: tensor.Shape{len(xs), len(ys), len(alloys)}, Rank: 2, Method: "auto", SmoothModes: []int{0, 1},
		},
	}
	return Known{m, func(p []float64) (float64, float64) {
		with := func(first *mat.Dense) float64 {
			a, b, c := cubics(0, first)(p[0]), cubics(1, inY)(p[1]), ofAlloy(p[2])
			return 2*a[0]*b[0]*c[0] + 0.5*a[1]*b[1]*c[1]
		}
		return with(inX), math.Hypot(noise, with(drawn))
	}}
}

// Function is what the processes have seen.
func Function(p []float64) float64 {
	return math.Sin(3*p[0]+math.Log(p[1])) + math.Exp(p[0]/2)*(2+p[2]/3)
}

func square(x float64) float64 { return x * x }

func covariance(kernel []local.Likeness, a, b []float64) float64 {
	product := 1.0
	for k, l := range kernel {
		here, there := place(k, a[k]), place(k, b[k])
		r, apart := l.Rate*math.Abs(here[0]-there[0]), 0.0
		for i := 1; i < len(here); i++ {
			apart += square(here[i] - there[i])
		}
		matern := (l.Rough*(1+r) + (1-l.Rough)*(105+105*r+45*r*r+10*r*r*r+r*r*r*r)/105) * math.Exp(-r)
		alike := (1 - l.Same) * matern * math.Exp(-apart/2)
		if a[k] == b[k] {
			alike += l.Same
		}
		product *= 1 - l.Weight + l.Weight*alike
	}
	return 10 + product
}

// process returns one that has seen Function at some runs, and its mean and standard deviation at a point.
func process(kernel []local.Likeness, runs [][]float64, noise float64) (*local.Process, func([]float64) (float64, float64)) {
	n, p := len(runs), &local.Process{Kernel: kernel, Mean: 3, Scale: 1.5, Noise: noise, Nugget: noise}
	gram, values := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	for i, a := range runs {
		for j, b := range runs[:i] {
			gram.SetSym(i, j, covariance(kernel, a, b))
		}
		gram.SetSym(i, i, covariance(kernel, a, a)+noise)
		values.SetVec(i, Function(a)-p.Mean)
	}
	var cholesky mat.Cholesky
	cholesky.Factorize(gram)
	solve := func(b *mat.VecDense) *mat.VecDense {
		x := mat.NewVecDense(n, nil)
		_ = cholesky.SolveVecTo(x, b) // It may warn of the condition, and still solves.
		return x
	}
	coefficients := solve(values)
	p.Coefficients = coefficients.RawVector().Data
	for k := range kernel {
		p.Anchors = append(p.Anchors, tabulate(mat.Col(nil, k, mat.NewDense(n, len(kernel), slices.Concat(runs...))), func(x float64) []float64 { return place(k, x) }))
	}
	return p, func(point []float64) (float64, float64) {
		row := mat.NewVecDense(n, nil)
		for i, run := range runs {
			row.SetVec(i, covariance(kernel, point, run))
		}
		return p.Mean + mat.Dot(row, coefficients), p.Scale * math.Sqrt(noise+max(11-mat.Dot(row, solve(row)), 0))
	}
}

func withTerm(t *local.Term) Known {
	known := Polynomial()
	for k, numbers := range [][]float64{xs, ys, alloys} {
		t.Places = append(t.Places, tabulate(numbers, func(x float64) []float64 { return place(k, x) }))
	}
	t.Log, known.Local = []bool{false, true, false}, &tensor.Local{Term: t}
	known.Report.LowRankError = new(0.08)
	known.Report.Learners = []tensor.LearnerTrial{{Name: "kernel", Share: 1 - t.Share, HoldoutError: new(0.03)}, {Name: "polynomial", Share: t.Share, HoldoutError: new(0.08)}, {Name: "sweeps"}}
	return known
}

// Blend returns a model with a quarter of Polynomial, a process that has seen 20 runs, and a reach.
func Blend() Known {
	const share, trust, tested = 0.25, 1.25, 0.3
	kernel, runs := []local.Likeness{{Weight: 0.9, Rate: 5, Rough: 0.2}, {Weight: 0.6, Rate: 3}, {Weight: 0.4, Same: 0.3}}, Points(20, 1)
	runs[1][0], runs[2][0] = 0.5, 0.5
	p, own := process(kernel, runs, 1e-3)
	reach, doubt := process([]local.Likeness{{Weight: 1, Rate: 2}, {Weight: 1, Rate: 2}, {Weight: 0.1, Same: 1}}, runs[:6], 1e-4)
	reach.Coefficients = nil
	low := withTerm(&local.Term{Share: share, Process: p, Trust: trust, Reach: reach, Tested: tested})
	return Known{low.Model, func(point []float64) (float64, float64) {
		a, stdA := low.At(point)
		b, stdB := own(point)
		_, far := doubt(point)
		variance := square(share*stdA+(1-share)*stdB) + 2*square(share*(1-share)*(a-b))
		return share*a + (1-share)*b, math.Sqrt(trust*trust*variance + max(far*far-tested*tested, 0))
	}}
}

// Interpolant returns a model that is all process, with long lengths and next to no noise. Its coefficients are huge.
func Interpolant(runs int) Known {
	p, at := process([]local.Likeness{{Weight: 0.2, Rate: 0.5}, {Weight: 0.2, Rate: 0.5}, {Weight: 0.1, Same: 0.1}}, Points(runs, 2), 1e-10)
	return Known{withTerm(&local.Term{Process: p, Trust: 1}).Model, at}
}

// Parts returns the sum of Blend and Polynomial, each times a column of loadings along a fourth mode with the given labels.
func Parts(names []string, loadings *mat.Dense) Known {
	const rest = 0.01
	parts, whole := []Known{Blend(), Polynomial()}, Polynomial().Model
	whole.Local, whole.Series = &tensor.Local{Mode: 3, Loadings: loadings, Rest: rest}, nil
	for _, part := range parts {
		m := &tensor.Model{CP: part.CP, Variance: part.Variance, Series: append(part.Series, nil), Local: part.Local}
		m.Factors = append(m.Factors, mat.NewDense(1, 2, []float64{1, 1}))
		m.Variance.Noise, m.Variance.Draws[0] = append(m.Variance.Noise, nil), append(m.Variance.Draws[0], nil)
		if m.Local != nil {
			t := m.Local.Term
			t.Places, t.Log = append(t.Places, mat.NewDense(1, 1, nil)), append(t.Log, false)
			for _, p := range []*local.Process{t.Process, t.Reach} {
				p.Kernel, p.Anchors = append(p.Kernel, local.Likeness{}), append(p.Anchors, mat.NewDense(p.Len(), 1, nil))
			}
		}
		whole.Local.Parts = append(whole.Local.Parts, m)
	}
	both := tabulate(mat.Col(nil, 0, loadings), func(x float64) []float64 { return []float64{x, x} })
	both.Apply(func(i, _ int, x float64) float64 { return x + loadings.At(i, 1) }, both)
	whole.Factors, whole.Modes, whole.Variance = append(whole.Factors, both), append(whole.Modes, tensor.Mode{Name: "output", Labels: names}), &tensor.Variance{}
	whole.Report.Shape, whole.Report.LowRankError = whole.Shape(), new(0.08)
	return Known{whole, func(point []float64) (value, std float64) {
		std = rest
		for j, part := range parts {
			own, deviation := part.At(point)
			loading := loadings.At(int(point[3]), j)
			value, std = value+loading*own, math.Hypot(std, loading*deviation)
		}
		return value, std
	}}
}

// Failing returns Polynomial with a region, in which runs fail where Function is over 4.
func Failing() Known {
	p, _ := process([]local.Likeness{{Weight: 0.9, Rate: 5}, {Weight: 0.9, Rate: 5}, {Weight: 0.05, Same: 0.1}}, Points(60, 2), 1e-4)
	known, region := Polynomial(), withTerm(&local.Term{Process: p, Trust: 1})
	for i := range p.Coefficients {
		p.Coefficients[i] *= -1
	}
	p.Mean = 4.5 - p.Mean
	known.Region = &tensor.Model{CP: region.CP, Local: region.Local}
	return known
}

// Table returns a model whose table holds Function at the labels, with a hundredth of it for a deviation.
func Table() Known {
	known := Polynomial()
	table := &local.Table{Shape: known.Shape()}
	_, points := Cells(known.Model)
	for _, point := range points {
		table.Values, table.Stds = append(table.Values, Function(point)), append(table.Stds, Function(point)/100)
	}
	known.Local, known.Report.LowRankError = &tensor.Local{Table: table}, new(0.08)
	return Known{known.Model, func(p []float64) (value, std float64) {
		for i, x := range xs {
			for j, y := range ys {
				value += hat(xs, i, p[0], func(x float64) float64 { return x }) * hat(ys, j, p[1], math.Log) * Function([]float64{x, y, p[2]})
			}
		}
		return value, value / 100
	}}
}

// hat returns at x the function that is 1 at label i, 0 at the others, and straight between them on some scale.
func hat(labels []float64, i int, x float64, scale func(float64) float64) float64 {
	other := i + 1
	if x < labels[i] || other == len(labels) {
		other = i - 1
	}
	return max(1-(scale(x)-scale(labels[i]))/(scale(labels[other])-scale(labels[i])), 0)
}

// Confined returns another model with a domain that lacks iron beyond an x of 1.5, and with bounds. At one cell, its
// value is known to be less than it was.
func Confined(free Known) Known {
	m, limited := *free.Model, []float64{xs[2], ys[2], 0}
	limit, _ := free.At(limited)
	m.Domain = &tensor.Mask{Shape: tensor.Shape{len(xs), 1, len(alloys)}}
	for at := range len(xs) * len(alloys) {
		m.Domain.Marks = append(m.Domain.Marks, at%len(alloys) != 1 || xs[at/len(alloys)] <= 1.5)
	}
	m.Bounds = []tensor.Bound{{Low: 1.5, High: math.Inf(1)}, {Low: math.Inf(-1), High: 4, Variable: new(2)}}
	m.Limits = []tensor.Limit{{Cell: []int32{8, 0, 1}, Value: 3, Above: true}, {Cell: []int32{2, 2, 0}, Value: limit}}
	return Known{&m, func(p []float64) (float64, float64) {
		value, std := free.At(p)
		switch {
		case p[2] == 1 && p[0] > 1.5:
			return math.NaN(), math.NaN()
		case p[2] == 2:
			value = min(value, 4)
		case slices.Equal(p, limited): // It is half of a normal distribution.
			value, std = value-std*math.Sqrt(2/math.Pi), std*math.Sqrt(1-2/math.Pi)
		}
		return max(value, 1.5), std
	}}
}

// All returns one model of each kind that is smooth, by name.
func All() map[string]Known {
	return map[string]Known{
		"polynomial": Polynomial(), "blend": Blend(), "region": Failing(),
		"parts": Parts([]string{"lift", "drag", "both"}, mat.NewDense(3, 2, []float64{1, 0, 0, 2, 0.5, -1})),
	}
}
