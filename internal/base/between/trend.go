package between

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
)

// A trend is a series in the polynomials that are orthonormal on the points:
//
//	norm_d · q_d(u) = (u − centre_d) · q_{d−1}(u) − norm_{d−1} · q_{d−2}(u).
//
// The empty one is 0.
type trend []term

type term struct {
	centre, norm float64
	// coefficients has a row for this degree and, before it, for each lower one.
	coefficients []float64
}

func (t trend) at(row []float64, u float64) {
	if len(t) == 0 {
		clear(row)
		return
	}
	var basis [maxDegree + 2]float64
	before, q := 0.0, 1/t[0].norm
	basis[0] = q
	for d := 1; d < len(t); d++ {
		inverse := 1 / t[d].norm // The next degree need not wait for this division.
		before, q = q, (u-t[d].centre)*inverse*q-t[d-1].norm*inverse*before
		basis[d] = q
	}
	dense.Combine(row, basis[:len(t)], t[len(t)-1].coefficients, len(row))
}

// A regression is a least-squares trend whose degree rises one at a time.
type regression struct {
	points    []float64
	trend     trend
	basis     [][]float64 // each polynomial at the points
	residuals *mat.Dense
	// own and next are the hat matrix's diagonal, and the one beside it.
	own, next []float64
}

func newRegression(points []float64, rows *mat.Dense) *regression {
	return &regression{points: points, residuals: mat.DenseCopyOf(rows), own: make([]float64, len(points)), next: make([]float64, len(points))}
}

// raise adds the next degree, by Arnoldi's process.
func (r *regression) raise() {
	n, columns := r.residuals.Dims()
	q, t, own := slices.Repeat([]float64{1}, n), term{}, make([]float64, columns)
	if len(r.basis) > 0 {
		t.coefficients = r.trend[len(r.trend)-1].coefficients
		last := r.basis[len(r.basis)-1]
		t.centre = floats.Dot(floats.MulTo(q, r.points, last), last)
		for i, u := range r.points {
			q[i] = (u - t.centre) * last[i]
		}
	}
	for range 2 { // The second pass takes out the rounding of the first.
		for _, earlier := range r.basis {
			floats.AddScaled(q, -floats.Dot(q, earlier), earlier)
		}
	}
	t.norm = floats.Norm(q, 2)
	floats.Scale(1/t.norm, q)
	for i := range q {
		floats.AddScaled(own, q[i], r.residuals.RawRowView(i))
	}
	for i := range q {
		floats.AddScaled(r.residuals.RawRowView(i), -q[i], own)
		r.own[i] += q[i] * q[i]
		r.next[i] += q[i] * q[min(i+1, n-1)]
	}
	t.coefficients = append(t.coefficients, own...)
	r.trend, r.basis = append(r.trend, t), append(r.basis, q)
}

// miss sets dst to what the trend, and a line through the residuals of the two
// neighbours, miss inner row i by if both are made without it. Leaving it out adds
// Hⱼᵢ·rᵢ/(1 − Hᵢᵢ) to residual j.
func (r *regression) miss(dst []float64, i int) {
	const rounding = 1e-13 // of a leverage; with less to spare, a row is met only by bending to it
	share := (r.points[i] - r.points[i-1]) / (r.points[i+1] - r.points[i-1])
	gain := (1 - (1-share)*r.next[i-1] - share*r.next[i]) / (1 - r.own[i])
	if 1-r.own[i] < rounding {
		gain = math.Inf(1)
	}
	floats.ScaleTo(dst, gain, r.residuals.RawRowView(i))
	floats.AddScaled(dst, share-1, r.residuals.RawRowView(i-1))
	floats.AddScaled(dst, -share, r.residuals.RawRowView(i+1))
}
