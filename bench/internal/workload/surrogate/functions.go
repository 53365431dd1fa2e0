package surrogate

import "math"

// All returns the standard functions.
func All() []Function {
	return []Function{
		{"borehole", 16, [][2]float64{{0.05, 0.15}, {100, 50_000}, {63_070, 115_600}, {990, 1110}, {63.1, 116}, {700, 820}, {1120, 1680}, {9855, 12_045}}, borehole},
		{"circuit", 16, [][2]float64{{50, 150}, {25, 70}, {0.5, 3}, {1.2, 2.5}, {0.25, 1.2}, {50, 300}}, circuit},
		{"piston", 16, [][2]float64{{30, 60}, {0.005, 0.02}, {0.002, 0.01}, {1000, 5000}, {90_000, 110_000}, {290, 296}, {340, 360}}, piston},
		{"friedman", 16, cube(5, 0, 1), friedman},
		{"corner", 16, cube(len(cornerSlopes), 0, 1), cornerPeak},
		{"hilbert", 32, cube(5, 0, 31), hilbert},
		{"diffusion", 24, cube(4, -1, 1), diffusion},
		{"ackley", 32, cube(6, -5, 5), ackley},
	}
}

// borehole is the flow of water through a hole between two aquifers, in m³ a year.
func borehole(x []float64) float64 {
	rw, r, tu, hu, tl, hl, length, kw := x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]
	log := math.Log(r / rw)
	return 2 * math.Pi * tu * (hu - hl) / (log * (1 + 2*length*tu/(log*rw*rw*kw) + tu/tl))
}

// circuit is the midpoint voltage of a push-pull amplifier without an output transformer.
func circuit(x []float64) float64 {
	rb1, rb2, rf, rc1, rc2, beta := x[0], x[1], x[2], x[3], x[4], x[5]
	vb1, load := 12*rb2/(rb1+rb2), beta*(rc2+9)
	return (vb1+0.74)*load/(load+rf) + 11.35*rf/(load+rf) + 0.74*rf*load/((load+rf)*rc1)
}

// piston is the seconds that a piston takes for a cycle.
func piston(x []float64) float64 {
	m, s, v0, k, p0, ta, t0 := x[0], x[1], x[2], x[3], x[4], x[5], x[6]
	a, gas := p0*s+19.62*m-k*v0/s, p0*v0/t0*ta
	v := s / (2 * k) * (math.Sqrt(a*a+4*k*gas) - a)
	return 2 * math.Pi * math.Sqrt(m/(k+s*s*gas/(v*v)))
}

func friedman(x []float64) float64 {
	return 10*math.Sin(math.Pi*x[0]*x[1]) + 20*(x[2]-0.5)*(x[2]-0.5) + 10*x[3] + 5*x[4]
}

// cornerSlopes make the function fall some 1,500-fold across the cube.
var cornerSlopes = []float64{0.45, 0.405, 0.36, 0.27, 0.225, 0.135}

// cornerPeak is Genz's (1 + a·x)^−(d+1).
func cornerPeak(x []float64) float64 {
	sum := 1.0
	for k, slope := range cornerSlopes {
		sum += slope * x[k]
	}
	return math.Pow(sum, -float64(len(x)+1))
}

func hilbert(x []float64) float64 {
	sum := 1.0
	for _, v := range x {
		sum += v
	}
	return 1 / sum
}

// diffusion is u(½), where −(a u′)′ = 1 with u(0) = u(1) = 0, and
// log a = 1.5 Σₖ xₖ sin(kπs) / k. Then u′ = (c − s) / a, and c makes u(1) vanish.
func diffusion(x []float64) float64 {
	const steps = 64 // of the midpoint rule

	var mass, moment [2]float64 // of 1/a, over each half
	for i := range steps {
		s, log := (float64(i)+0.5)/steps, 0.0
		for k, v := range x {
			log += 1.5 * v * math.Sin(float64(k+1)*math.Pi*s) / float64(k+1)
		}
		weight := math.Exp(-log) / steps
		mass[2*i/steps] += weight
		moment[2*i/steps] += weight * s
	}
	c := (moment[0] + moment[1]) / (mass[0] + mass[1])
	return c*mass[0] - moment[0]
}

// ackley has a cusp at the origin, and ten waves along each side: no polynomial suits it.
func ackley(x []float64) float64 {
	var squares, waves float64
	for _, v := range x {
		squares, waves = squares+v*v, waves+math.Cos(2*math.Pi*v)
	}
	d := float64(len(x))
	return 20 + math.E - 20*math.Exp(-0.2*math.Sqrt(squares/d)) - math.Exp(waves/d)
}
