package main

import (
	"math"
	"slices"
)

// A landscape is a standard test function of optimisation, with its least value.
type landscape struct {
	name   string
	ranges [][2]float64
	budget int
	least  float64
	at     func(x []float64) float64
}

var landscapes = []landscape{
	{"Branin", [][2]float64{{-5, 10}, {0, 15}}, 40, 5 / (4 * math.Pi), branin},
	{"six-hump camel", [][2]float64{{-3, 3}, {-2, 2}}, 40, -1.0316284535, camel},
	{"Hartmann 3", slices.Repeat([][2]float64{{0, 1}}, 3), 40, -3.86278, hartmann(
		[][]float64{{3, 10, 30}, {0.1, 10, 35}, {3, 10, 30}, {0.1, 10, 35}},
		[][]float64{{0.3689, 0.1170, 0.2673}, {0.4699, 0.4387, 0.7470}, {0.1091, 0.8732, 0.5547}, {0.0381, 0.5743, 0.8828}})},
	{"Rosenbrock 4", slices.Repeat([][2]float64{{-2, 2}}, 4), 60, 0, rosenbrock},
	{"Ackley 4", slices.Repeat([][2]float64{{-4, 7}}, 4), 60, 0, ackley}, // The minimum is off the centre, where a design may start.
	{"Hartmann 6", slices.Repeat([][2]float64{{0, 1}}, 6), 80, -3.32237, hartmann(
		[][]float64{{10, 3, 17, 3.5, 1.7, 8}, {0.05, 10, 17, 0.1, 8, 14}, {3, 3.5, 1.7, 10, 17, 8}, {17, 8, 0.05, 10, 0.1, 14}},
		[][]float64{
			{0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886}, {0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991},
			{0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650}, {0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381},
		})},
}

func square(x float64) float64 { return x * x }

func branin(x []float64) float64 {
	return square(x[1]-5.1/square(2*math.Pi)*square(x[0])+5/math.Pi*x[0]-6) + 10*(1-1/(8*math.Pi))*math.Cos(x[0]) + 10
}

func camel(x []float64) float64 {
	a, b := square(x[0]), square(x[1])
	return (4-2.1*a+a*a/3)*a + x[0]*x[1] + 4*(b-1)*b
}

// hartmann returns a sum of four Gaussian wells.
func hartmann(rates, centres [][]float64) func([]float64) float64 {
	return func(x []float64) (sum float64) {
		for well, depth := range []float64{1, 1.2, 3, 3.2} {
			exponent := 0.0
			for k, v := range x {
				exponent += rates[well][k] * square(v-centres[well][k])
			}
			sum -= depth * math.Exp(-exponent)
		}
		return sum
	}
}

func rosenbrock(x []float64) (sum float64) {
	for k, v := range x[:len(x)-1] {
		sum += 100*square(x[k+1]-v*v) + square(1-v)
	}
	return sum
}

func ackley(x []float64) float64 {
	squares, cosines := 0.0, 0.0
	for _, v := range x {
		squares, cosines = squares+v*v/float64(len(x)), cosines+math.Cos(2*math.Pi*v)/float64(len(x))
	}
	return 20 + math.E - 20*math.Exp(-0.2*math.Sqrt(squares)) - math.Exp(cosines)
}

// inCube returns the function at a point of the unit cube.
func (l landscape) inCube(u []float64) float64 {
	x := make([]float64, len(l.ranges))
	for k, ends := range l.ranges {
		x[k] = ends[0] + u[k]*(ends[1]-ends[0])
	}
	return l.at(x)
}
