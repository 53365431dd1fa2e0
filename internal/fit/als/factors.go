package als

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
)

// Factors is a model of the scaled values, with the weights spread over the
// modes. Its matrices lie one after another in Data.
type Factors struct {
	Rank  int
	Data  []float64
	Modes []*mat.Dense
}

// NewFactors returns zero factors.
func NewFactors(shape tensor.Shape, rank int) *Factors {
	rows := 0
	for _, side := range shape {
		rows += side
	}
	f := &Factors{Rank: rank, Data: make([]float64, rows*rank)}
	rest := f.Data
	for _, side := range shape {
		f.Modes = append(f.Modes, mat.NewDense(side, rank, rest[:side*rank]))
		rest = rest[side*rank:]
	}
	return f
}

func (f *Factors) shape() tensor.Shape { return (&tensor.CP{Factors: f.Modes}).Shape() }

// Clone returns a copy.
func (f *Factors) Clone() *Factors {
	g := NewFactors(f.shape(), f.Rank)
	copy(g.Data, f.Data)
	return g
}

// Select returns a copy of the given components, of which there is at least one.
func (f *Factors) Select(components []int) *Factors {
	g := NewFactors(f.shape(), len(components))
	for row := range len(f.Data) / f.Rank {
		for to, l := range components {
			g.Data[row*g.Rank+to] = f.Data[row*f.Rank+l]
		}
	}
	return g
}

// Join returns the components of f followed by those of g.
func (f *Factors) Join(g *Factors) *Factors {
	both := NewFactors(f.shape(), f.Rank+g.Rank)
	for k, m := range both.Modes {
		m.Augment(f.Modes[k], g.Modes[k])
	}
	return both
}

// Import returns cp on the problem's scale, and inside its constraints.
func (p *Problem) Import(cp *tensor.CP) *Factors {
	normal := cp.Normalized()
	if normal == nil {
		return NewFactors(p.Shape, 1)
	}
	f := NewFactors(p.Shape, normal.Rank())
	for l, w := range normal.Weights {
		normal.Weights[l] = math.Pow(w/p.Scale, 1/float64(len(p.Shape)))
	}
	for k, m := range f.Modes {
		m.Copy(normal.Factors[k])
		scaleColumns(m, normal.Weights)
	}
	p.Constrain(f)
	return f
}

// Export returns a copy of f on the scale of the entries.
func (p *Problem) Export(f *Factors) *tensor.CP {
	return &tensor.CP{Weights: slices.Repeat([]float64{p.Scale}, f.Rank), Factors: f.Clone().Modes}
}

// Constrain moves f to nearby factors that obey the constraints. A column that
// is mostly negative hands its sign to a free mode, if there is one.
func (p *Problem) Constrain(f *Factors) {
	free := slices.Index(p.nonNeg, false)
	for k, m := range f.Modes {
		if !p.nonNeg[k] {
			continue
		}
		signs := make([]float64, f.Rank)
		for l := range signs {
			signs[l] = math.Copysign(1, mat.Sum(m.ColView(l)))
		}
		scaleColumns(m, signs)
		if free >= 0 {
			scaleColumns(f.Modes[free], signs)
		}
	}
	p.clip(f)
}

func (p *Problem) clip(f *Factors) {
	for k, m := range f.Modes {
		if p.nonNeg[k] {
			data := m.RawMatrix().Data
			for i, v := range data {
				data[i] = max(v, 0)
			}
		}
	}
}

// deadSize is the RMS value under which a component is set to 0, well before
// its numbers become subnormal and slow.
const deadSize = 1e-30

// Balance gives each component the same norm in every mode, which leaves the
// model as it is and minimises the penalty. It returns each component's root
// mean square over all cells.
func (f *Factors) Balance() []float64 {
	order := len(f.Modes)
	squares := make([]float64, order*f.Rank)
	logCells := 0.0
	for k, m := range f.Modes {
		raw, sums := m.RawMatrix(), squares[k*f.Rank:(k+1)*f.Rank]
		logCells += math.Log(float64(raw.Rows))
		for at := 0; at < len(raw.Data); at += f.Rank {
			for l, v := range raw.Data[at : at+len(sums)] {
				sums[l] += v * v
			}
		}
	}
	sizes := make([]float64, f.Rank)
	for l := range sizes {
		logSquare := 0.0
		for k := range order {
			logSquare += math.Log(squares[k*f.Rank+l])
		}
		if size := math.Exp((logSquare - logCells) / 2); size > deadSize {
			sizes[l] = size
		}
		for k := range order {
			scale := 0.0
			if sizes[l] > 0 {
				scale = math.Sqrt(math.Exp(logSquare/float64(order)) / squares[k*f.Rank+l])
			}
			squares[k*f.Rank+l] = scale
		}
	}
	for k, m := range f.Modes {
		scaleColumns(m, squares[k*f.Rank:(k+1)*f.Rank])
	}
	return sizes
}

func scaleColumns(m *mat.Dense, scales []float64) {
	data := m.RawMatrix().Data
	for at := 0; at < len(data); at += len(scales) {
		row := data[at : at+len(scales)]
		for l, s := range scales {
			row[l] *= s
		}
	}
}
