package vector

import "math"

// A Decay is the function Floor + Polynomial(r)·exp(−r) of the distance r to each of some places.
type Decay struct {
	Floor      float64
	Polynomial [5]float64 // by rising powers
	// Up and Down are exp(±X). A pair of places then has exp(−r) as a product, which is ten times as fast as the function.
	X, Up, Down []float64
}

// point is a place with its function. kernels/asmgen/decay.go repeats its layout.
type point struct {
	x, up, down, floor float64
	polynomial         [5]float64
}

// Place sets place i.
func (d *Decay) Place(i int, x float64) { d.X[i], d.Up[i], d.Down[i] = x, math.Exp(x), math.Exp(-x) }

// Factor returns Polynomial(r).
func (d *Decay) Factor(r float64) float64 {
	p := &d.Polynomial
	return p[0] + r*(p[1]+r*(p[2]+r*(p[3]+r*p[4])))
}

// fall returns exp(−r) for a point and place j.
func (d *Decay) fall(p *point, j int) float64 {
	if p.x < d.X[j] {
		return p.up * d.Down[j]
	}
	return p.down * d.Up[j]
}

// Times multiplies dst by the function of the distances from x to the first places.
func (d *Decay) Times(dst []float64, x float64) {
	up := math.Exp(x)
	p := &point{x, up, 1 / up, d.Floor, d.Polynomial}
	if n := len(dst); lanes > 0 && n > 0 {
		decay(&dst[0], &d.X[:n][0], &d.Up[:n][0], &d.Down[:n][0], 8*n, p)
		return
	}
	for j := range dst {
		dst[j] *= d.Floor + d.Factor(math.Abs(x-d.X[j]))*d.fall(p, j)
	}
}

// Moments are sums over pairs of places, of a weight over the function: Plain as it is, and
// ByPower times exp(−r) and each power of r.
type Moments struct {
	Plain   float64
	ByPower [6]float64
}

// Add takes a pair, with its weight over the function.
func (m *Moments) Add(weight, r, fall float64) {
	m.Plain += weight
	fall *= weight
	for power := range m.ByPower {
		m.ByPower[power] += fall
		fall *= r
	}
}

// Moments returns those for the weights below the diagonal of a square matrix. Floor must be above 0.
func (d *Decay) Moments(weights []float64) (m Moments) {
	var sums [1 + len(m.ByPower)][8]float64
	for i, n := 1, len(d.X); i < n; i++ {
		p, row := &point{d.X[i], d.Up[i], d.Down[i], d.Floor, d.Polynomial}, weights[i*n:i*n+i]
		if lanes > 0 {
			decayMoments(&row[0], &d.X[0], &d.Up[0], &d.Down[0], 8*i, p, &sums[0][0])
			continue
		}
		for j, weight := range row {
			r, fall := math.Abs(p.x-d.X[j]), d.fall(p, j)
			m.Add(weight/(d.Floor+d.Factor(r)*fall), r, fall)
		}
	}
	for lane := range lanes {
		m.Plain += sums[0][lane]
		for power := range m.ByPower {
			m.ByPower[power] += sums[1+power][lane]
		}
	}
	return m
}
