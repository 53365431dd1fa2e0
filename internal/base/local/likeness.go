package local

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// A Likeness is the kernel of one mode. An index has a place: its position x from 0 to 1, and for
// names a learnt point u beside it. With r = Rate·|x − x′|, two places have the correlation
//
//	1 − Weight + Weight · ((1 − Same) · Matérn(r) · exp(−|u − u′|²/2) + Same · [x = x′]).
//
// A Weight of 0 drops the mode, and small ones make the product over the modes a sum. Matérn(r) is
// the kernel of order 9/2, with the share Rough of that of order 3/2.
type Likeness struct {
	Weight float64 `json:"weight"`
	Rate   float64 `json:"rate"`
	Rough  float64 `json:"rough"`
	Same   float64 `json:"same"`
}

// HighestRate keeps exp(Rate·x) within the range of a float.
const HighestRate = 1000

// Smoother returns by how much the polynomial of order 9/2 exceeds that of order 3/2, which is
// 1 + r, and the derivative of that excess. Each kernel is its polynomial times exp(−r).
func Smoother(r float64) (excess, slope float64) {
	const c2, c3, c4 = 3.0 / 7, 2.0 / 21, 1.0 / 105
	return r * r * (c2 + r*(c3+r*c4)), r * (2*c2 + r*(3*c3+r*4*c4))
}

// A Column holds the places of many cells in one mode, ready to be compared with another place.
type Column struct {
	Likeness
	// Places has a row for each distinct place, in the order in which they first come. Of holds
	// each cell's row, or is nil if no two cells share one.
	Places *mat.Dense
	Of     []int32
	// X is Rate times the position, and Up and Down are exp(±X). A pair of places then has
	// exp(−r) as a product, which is ten times as fast as the function.
	X, Up, Down []float64
}

// NewColumn returns that of the given places, one for each cell. It has yet to be given a Likeness.
func NewColumn(places *mat.Dense) *Column {
	count, width := places.Dims()
	c, rows := &Column{Of: make([]int32, count)}, map[float64]int32{}
	var distinct []float64
	for i := range count {
		place := places.RawRowView(i)
		row, met := rows[place[0]]
		if !met {
			row = int32(len(rows))
			rows[place[0]], distinct = row, append(distinct, place...)
		}
		c.Of[i] = row
	}
	if c.Places = mat.NewDense(len(rows), width, distinct); len(rows) == count {
		c.Of = nil
	}
	c.X, c.Up, c.Down = make([]float64, len(rows)), make([]float64, len(rows)), make([]float64, len(rows))
	return c
}

// Use sets the column's Likeness.
func (c *Column) Use(l Likeness) {
	c.Likeness = l
	for i := range c.X {
		c.X[i] = c.scaled(c.Places.At(i, 0))
		c.Up[i], c.Down[i] = math.Exp(c.X[i]), math.Exp(-c.X[i])
	}
}

func (c *Column) scaled(position float64) float64 { return c.Rate * (position - 0.5) }

// Times multiplies dst by the correlations of a place with the first distinct ones.
func (c *Column) Times(dst, place []float64) {
	x := c.scaled(place[0])
	up, down := math.Exp(x), math.Exp(-x)
	xs, ups, downs := c.X[:len(dst)], c.Up[:len(dst)], c.Down[:len(dst)]
	rest, near, smooth := 1-c.Weight, c.Weight*(1-c.Same), 1-c.Rough
	width := c.Places.RawMatrix().Cols
	if width == 1 && c.Same == 0 {
		for j, other := range xs {
			r := math.Abs(x - other)
			excess, _ := Smoother(r)
			dst[j] *= rest + near*(1+r+smooth*excess)*min(up*downs[j], down*ups[j])
		}
		return
	}
	for j, other := range xs {
		r, there := math.Abs(x-other), c.Places.RawRowView(j)
		if there[0] == place[0] {
			continue
		}
		excess, _ := Smoother(r)
		dst[j] *= rest + near*(1+r+smooth*excess)*min(up*downs[j], down*ups[j])*Alike(there, place)
	}
}

// Alike returns exp(−|u − u′|²/2) for two places.
func Alike(a, b []float64) float64 {
	if len(a) == 1 {
		return 1
	}
	square := 0.0
	for i, u := range a[1:] {
		square += (u - b[1+i]) * (u - b[1+i])
	}
	return math.Exp(-square / 2)
}

// TimesEach multiplies dst by the correlations of a place with each cell's. It overwrites scratch,
// which is as long.
func (c *Column) TimesEach(dst, place, scratch []float64) {
	if c.Of == nil {
		c.Times(dst, place)
		return
	}
	distinct := Ones(scratch[:len(c.X)])
	c.Times(distinct, place)
	for j, row := range c.Of[:len(dst)] {
		dst[j] *= distinct[row]
	}
}

// Ones fills dst with them, and returns it.
func Ones(dst []float64) []float64 {
	for j := range dst {
		dst[j] = 1
	}
	return dst
}

// Gram sets the lower triangle of the n×n matrix dst to the product of the columns' correlations.
func Gram(dst []float64, n int, columns []*Column) {
	Ones(dst)
	for _, c := range columns {
		if c.Of == nil {
			for i := range n {
				c.Times(dst[i*n:i*n+i], c.Places.RawRowView(i))
			}
			continue
		}
		side := len(c.X)
		table := Ones(make([]float64, side*side))
		for a := range side {
			c.Times(table[a*side:(a+1)*side], c.Places.RawRowView(a))
		}
		for i, a := range c.Of {
			row, from := dst[i*n:i*n+i], table[int(a)*side:]
			for j, b := range c.Of[:i] {
				row[j] *= from[b]
			}
		}
	}
}
