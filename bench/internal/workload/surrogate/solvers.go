package surrogate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Solvers returns functions that are not nearly separable, or have many parameters.
func Solvers() []Function {
	const side = 24
	bars := [][2]float64{{50, 130}, {20, 70}, {50, 130}, {15, 60}, {30, 100}, {250, 600}, {250, 600}, {-200, 200}}
	return []Function{
		{"wing", side, [][2]float64{{150, 200}, {220, 300}, {6, 10}, {-10, 10}, {16, 45}, {0.5, 1}, {0.08, 0.18}, {2.5, 6}, {1700, 2500}, {0.025, 0.08}}, wing},
		{"deflection", side, bars, func(x []float64) float64 { deflection, _ := truss(x); return deflection }},
		{"stress", side, bars, func(x []float64) float64 { _, stress := truss(x); return stress }},
		{"reactor", side, [][2]float64{{335, 365}, {335, 365}, {8000, 10_500}, {110, 190}, {7, 22}}, reactor},
		{"resonance", side, [][2]float64{{1.5, 2.5}, {600, 1000}, {5, 16}, {10, 30}}, resonance},
		{"ridge", side, cube(6, -1, 1), ridge},
		{"4-of-20", side, cube(20, 0, 1), fourOfTwenty},
		{"all-of-15", side, cube(15, -2, 2), allOfFifteen},
	}
}

// wing is the weight of a light aircraft's wing, in pounds.
func wing(x []float64) float64 {
	area, fuel, aspect, cos, pressure := x[0], x[1], x[2], math.Cos(x[3]*math.Pi/180), x[4]
	taper, thickness, load, gross, paint := x[5], x[6], x[7], x[8], x[9]
	return 0.036*math.Pow(area, 0.758)*math.Pow(fuel, 0.0035)*math.Pow(aspect/(cos*cos), 0.6)*math.Pow(pressure, 0.006)*
		math.Pow(taper, 0.04)*math.Pow(100*thickness/cos, -0.3)*math.Pow(load*gross, 0.49) + area*paint
}

// The truss is a cantilever of two bays, each braced both ways. Its last two joints are on the wall.
var (
	joints = [][2]float64{{4, 0}, {4, 3}, {8, 0}, {8, 3}, {0, 0}, {0, 3}} // in m
	// A bar has two joints, and the number of the parameter that is its area.
	trussBars = [][3]int{{5, 1, 0}, {1, 3, 1}, {0, 2, 1}, {4, 0, 2}, {0, 1, 3}, {2, 3, 3}, {1, 2, 3}, {0, 3, 3}, {5, 0, 4}, {4, 1, 4}}
)

// truss returns the sag of the tip in m, and the largest stress in kN/cm². The parameters are five
// areas in cm², the loads in kN that hang from the two lower joints, and a pull on the upper tip.
func truss(x []float64) (deflection, stress float64) {
	const modulus, free = 21_000, 8 // steel's, in kN/cm²; the coordinates that can move
	stiffness, strains := mat.NewSymDense(free, nil), mat.NewDense(len(trussBars), free, nil)
	for b, bar := range trussBars {
		from, to := joints[bar[0]], joints[bar[1]]
		length, strain := math.Hypot(to[0]-from[0], to[1]-from[1]), make([]float64, 2*len(joints))
		for k := range 2 {
			along := (to[k] - from[k]) / (length * length)
			strain[2*bar[0]+k], strain[2*bar[1]+k] = -along, along
		}
		strains.SetRow(b, strain[:free])
		stiffness.SymRankOne(stiffness, modulus*x[bar[2]]*length, strains.RowView(b))
	}
	var moves, strained mat.VecDense
	if moves.SolveVec(stiffness, mat.NewVecDense(free, []float64{0, -x[5], 0, 0, 0, -x[6], x[7], 0})) != nil {
		return math.NaN(), math.NaN()
	}
	strained.MulVec(strains, &moves)
	return -moves.AtVec(5), modulus * mat.Norm(&strained, math.Inf(1))
}

// reactor is the highest temperature, in kelvin, of a cooled batch with a first-order reaction, which
// ignites or does not: c′ = −kc and T′ = rise·kc − cooling·(T − wall), with k = exp(activation·(1/355 − 1/T)).
// A step solves each of the two effects exactly, so it is stable through the ignition.
func reactor(x []float64) float64 {
	const steps, step = 800, 0.001
	temperature, wall, activation, rise, kept := x[0], x[1], x[2], x[3], math.Exp(-x[4]*step)
	fuel, highest := 1.0, temperature
	for range steps {
		spent := -fuel * math.Expm1(-step*math.Exp(activation*(1.0/355-1/temperature)))
		fuel, temperature = fuel-spent, wall+(temperature+rise*spent-wall)*kept
		highest = max(highest, temperature)
	}
	return highest
}

// resonance is the amplitude of a driven mass on a spring with a damper, over that at rest.
func resonance(x []float64) float64 {
	mass, spring, damper, frequency := x[0], x[1], x[2], x[3]
	return spring / math.Hypot(spring-mass*frequency*frequency, damper*frequency)
}

// ridge is a step across one oblique direction, and a shallow valley along another.
func ridge(x []float64) float64 {
	across := 0.35*x[0] + 0.55*x[1] - 0.45*x[2] + 0.3*x[3] + 0.4*x[4] - 0.35*x[5]
	along := 0.5*x[0] - 0.3*x[1] + 0.25*x[2] + 0.55*x[3] - 0.35*x[4] - 0.4*x[5]
	return math.Atan(3*across) + 0.25*along*along
}

// fourOfTwenty depends on its other sixteen parameters only faintly.
func fourOfTwenty(x []float64) float64 {
	a, b, c, d := x[1], x[6], x[12], x[18]
	sum := 2 + math.Cos(2.5*a-3*c) + 1.5*b*math.Sqrt(0.2+a+d) + d*d/(0.6+c)
	for _, v := range x {
		sum += 0.008 * v
	}
	return sum
}

// allOfFifteen has the form of Oakley and O'Hagan's function, a·x + b·sin x + c·cos x + xᵀMx, with
// effects that grow along the parameters. Sines of whole numbers stand for random coefficients.
func allOfFifteen(x []float64) (sum float64) {
	for i, v := range x {
		n := float64(i + 1)
		sum += n / 30 * ((1+math.Sin(n*n))*v + (1+math.Sin(2*n*n))*math.Sin(v) + (1+math.Sin(3*n*n))*math.Cos(v))
		for j, w := range x {
			sum += 0.1 * math.Sin(n*n*float64(j+4)+float64(j*j)) * v * w
		}
	}
	return sum
}

func cube(order int, low, high float64) [][2]float64 {
	return slices.Repeat([][2]float64{{low, high}}, order)
}
