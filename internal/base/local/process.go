package local

import (
	"errors"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/internal/base/vector"
)

// Level is the prior variance of a constant that a process has beside its kernel, whose own is 1.
const Level = 10

// MostAnchors bounds those of a process. Its variance takes time in their square at each point.
const MostAnchors = 3000

// A Process is a Gaussian process that has seen some entries, its anchors. With k the product of
// the modes' correlations plus [Level], it has at a point x
//
//	the mean      Mean + Σₐ Coefficients[a] · k(x, a), and
//	the variance  Scale² · (Noise + ρ(x) · (k(x, x) − kᵀ(K + Nugget·I)⁻¹k)), with ρ from the Surprises.
//
// It is safe for concurrent use, and must not change once it has been used.
type Process struct {
	Kernel []Likeness `json:"kernel"`
	Mean   float64    `json:"mean"`
	Scale  float64    `json:"scale"`
	Noise  float64    `json:"noise"`
	// Nugget is less than Noise where each anchor stands for several entries.
	Nugget float64 `json:"nugget"`
	// Anchors holds their places in each mode, as rows.
	Anchors      []*mat.Dense `json:"-"`
	Coefficients []float64    `json:"-"`
	// Surprises, if set, holds for each anchor the square of what the process would miss it by without it, over the
	// variance that it would expect. Their mean is about 1.
	Surprises []float64 `json:"-"`

	prepare, factorize sync.Once
	columns            []*Column
	root               []float64 // the Cholesky factor of K + Nugget·I; nil if there is none
}

// WithoutNoise returns the process with the variance of its mean alone. The two share their arrays.
func (p *Process) WithoutNoise() *Process {
	return &Process{Kernel: p.Kernel, Mean: p.Mean, Scale: p.Scale, Nugget: p.Nugget, Anchors: p.Anchors, Coefficients: p.Coefficients, Surprises: p.Surprises}
}

// UseRoot gives p the lower Cholesky factor of its covariance, by rows, where the caller has it already.
func (p *Process) UseRoot(root []float64) { p.factorize.Do(func() { p.root = root }) }

// Len returns the number of anchors.
func (p *Process) Len() int { return p.Anchors[0].RawMatrix().Rows }

// Columns returns those of the anchors.
func (p *Process) Columns() []*Column {
	p.prepare.Do(func() {
		for k, places := range p.Anchors {
			p.columns = append(p.columns, NewColumn(places))
			p.columns[k].Use(p.Kernel[k])
		}
	})
	return p.columns
}

// Covariance returns K + Nugget·I, by rows.
func (p *Process) Covariance() []float64 {
	n := p.Len()
	k := make([]float64, n*n)
	Gram(k, n, p.Columns())
	Complete(k, k, n, p.Nugget)
	return k
}

// Complete sets dst to the covariance for a [Gram] matrix, which may be dst itself.
func Complete(dst, gram []float64, n int, nugget float64) {
	for i := range n {
		for j, v := range gram[i*n : i*n+i] {
			dst[i*n+j], dst[j*n+i] = v+Level, v+Level
		}
		dst[i*n+i] = 1 + Level + nugget
	}
}

// Row sets dst to k(x, a) for the cell whose indices have the given places. It overwrites scratch.
func (p *Process) Row(dst []float64, places []*mat.Dense, cell []int32, scratch []float64) {
	Ones(dst)
	for k, c := range p.Columns() {
		c.TimesEach(dst, places[k].RawRowView(int(cell[k])), scratch)
	}
	floats.AddConst(Level, dst)
}

var errIndefinite = errors.New("the covariance of the model's local term is not positive definite; fit the model again")

// batch is the number of points that share one pass over the Cholesky factor.
const batch = 32

// At sets means and stds, of which either may be nil, for the cells of index.
func (p *Process) At(means, stds []float64, places []*mat.Dense, index []int32) error {
	n, order := p.Len(), len(p.Kernel)
	if stds != nil && p.factor() == nil {
		return errIndefinite
	}
	parallel.Spans(0, len(index)/order, 4*batch, func(first, last int) {
		rows, white, scratch := make([]float64, batch*n), make([]float64, batch*n), make([]float64, n)
		for lo := first; lo < last; lo += batch {
			hi := min(lo+batch, last)
			for c := lo; c < hi; c++ {
				row := rows[(c-lo)*n:][:n]
				if p.Row(row, places, index[c*order:], scratch); means != nil {
					means[c] = p.Mean + floats.Dot(row, p.Coefficients)
				}
				if stds != nil {
					stds[c] = p.roughness(row)
				}
			}
			if stds == nil {
				continue
			}
			told := make([]float64, hi-lo)
			for column := range slices.Chunk(p.whiten(rows[:(hi-lo)*n], white), hi-lo) {
				floats.Add(told, floats.MulTo(column, column, column))
			}
			for c := lo; c < hi; c++ {
				stds[c] = p.Scale * math.Sqrt(p.Noise+stds[c]*max(1+Level-told[c-lo], 0))
			}
		}
	})
	return nil
}

// roughness returns ρ at the point of a row: the mean of the Surprises, with weights that fall as the cube of 1 − correlation.
// A function can be far rougher in some places than in others, and one kernel serves them all. The weights count
// as so many anchors as they are even, beside two of the usual kind.
func (p *Process) roughness(row []float64) float64 {
	const usual, tiny = 2, 1e-12
	var weights, squares, sum float64
	for a, surprise := range p.Surprises {
		apart := max(1+Level-row[a], tiny)
		weight := 1 / (apart * apart * apart)
		weights, squares, sum = weights+weight, squares+weight*weight, sum+weight*surprise
	}
	if weights == 0 {
		return 1
	}
	return (usual + sum*weights/squares) / (usual + weights*weights/squares)
}

// Posterior returns the covariance of the errors at the cells of index, in units of Scale².
func (p *Process) Posterior(places []*mat.Dense, index []int32) (*mat.Dense, error) {
	n, order := p.Len(), len(p.Kernel)
	count, at := len(index)/order, &Process{Kernel: p.Kernel}
	if p.factor() == nil {
		return nil, errIndefinite
	}
	for k, all := range places {
		rows := mat.NewDense(count, p.Anchors[k].RawMatrix().Cols, nil)
		for c := range count {
			copy(rows.RawRowView(c), all.RawRowView(int(index[c*order+k])))
		}
		at.Anchors = append(at.Anchors, rows)
	}
	covariance, rows := at.Covariance(), make([]float64, count*n)
	parallel.Spans(0, count, batch, func(lo, hi int) {
		for c := lo; c < hi; c++ {
			p.Row(rows[c*n:][:n], places, index[c*order:], make([]float64, n))
		}
	})
	white := vector.Dense(p.whiten(rows, make([]float64, len(rows))), n, count)
	vector.Mul(vector.Dense(covariance, count, count), vector.Subtract, white.T(), white)
	return mat.NewDense(count, count, covariance), nil
}

func (p *Process) factor() []float64 {
	p.factorize.Do(func() {
		if n, root := p.Len(), p.Covariance(); vector.Cholesky(vector.Dense(root, n, n)) {
			p.root = root
		}
	})
	return p.root
}

// whiten returns the inverse of the Cholesky factor times each of some rows, as columns in the given space.
func (p *Process) whiten(rows, space []float64) []float64 {
	n := p.Len()
	columns := vector.Dense(space[:len(rows)], n, len(rows)/n)
	vector.Copy(columns, vector.Dense(rows, columns.Cols, n).T())
	vector.Solve(vector.Dense(p.root, n, n), vector.Lower, columns)
	return columns.Data
}
