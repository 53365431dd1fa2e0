package local

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/vector"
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

// excess is by how much the polynomial of order 9/2 exceeds that of order 3/2, which is 1 + r. Each kernel
// is its polynomial times exp(−r).
var excess = [...]float64{2: 3.0 / 7, 3: 2.0 / 21, 4: 1.0 / 105}

// A Column holds the places of many cells in one mode, ready to be compared with another place.
type Column struct {
	Likeness
	// Places has a row for each distinct place, in the order in which they first come. Of holds
	// each cell's row, or is nil if no two cells share one.
	Places *mat.Dense
	Of     []int32
	// Decay is the correlation without points and Same, at Rate times the positions.
	vector.Decay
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
	c.Floor, c.Polynomial = max(1-l.Weight, 1e-300), [...]float64{1, 1, 4: 0}
	floats.AddScaled(c.Polynomial[:], 1-l.Rough, excess[:])
	floats.Scale(l.Weight*(1-l.Same), c.Polynomial[:])
	for i := range c.X {
		c.Place(i, c.scaled(c.Places.At(i, 0)))
	}
}

// Slopes returns the derivatives of a function by the numbers of the Likeness. The moments' weights are its
// derivatives by the logarithms of the correlations.
func (c *Column) Slopes(m vector.Moments) Likeness {
	smooth, more, byLogRate := 1-c.Rough, floats.Dot(excess[:], m.ByPower[:len(excess)]), -m.ByPower[2]
	for power, factor := range excess {
		byLogRate += smooth * factor * (float64(power)*m.ByPower[power] - m.ByPower[power+1])
	}
	near, matern := c.Weight*(1-c.Same), m.ByPower[0]+m.ByPower[1]+smooth*more
	return Likeness{Weight: (1-c.Same)*matern - m.Plain, Rate: near * byLogRate / (c.Rate + 1e-300), Rough: -near * more, Same: -c.Weight * matern}
}

func (c *Column) scaled(position float64) float64 { return c.Rate * (position - 0.5) }

// Times multiplies dst by the correlations of a place with the first distinct ones.
func (c *Column) Times(dst, place []float64) {
	x := c.scaled(place[0])
	if len(place) == 1 && c.Same == 0 {
		c.Decay.Times(dst, x)
		return
	}
	up := math.Exp(x)
	for j := range dst {
		if there := c.Places.RawRowView(j); there[0] != place[0] {
			dst[j] *= c.Floor + c.Factor(math.Abs(x-c.X[j]))*min(up*c.Down[j], c.Up[j]/up)*Alike(there, place)
		}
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
