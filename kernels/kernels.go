package kernels

import (
	"fmt"

	"gonum.org/v1/gonum/mat"
)

// Name returns the instruction set in use: "avx512", "avx2" or "go".
func Name() string { return "go" }

// Values sets dst[c] = Σ_l weights[l] Π_k factors[k][i_k, l] for each cell c.
// Nil weights are ones.
func Values(dst, weights []float64, factors []*mat.Dense, index []int32) error {
	rank, cells, err := check(factors, index)
	if err != nil {
		return err
	}
	if len(dst) != cells || weights != nil && len(weights) != rank {
		return fmt.Errorf("kernels: dst has %d values and weights %d; want %d and %d", len(dst), len(weights), cells, rank)
	}
	d := len(factors)
	var buf [32]float64
	for c := range dst {
		sum := 0.0
		for at := 0; at < rank; at += len(buf) {
			z := buf[:min(len(buf), rank-at)]
			product(z, factors, index[c*d:], at, -1)
			for l, v := range z {
				if weights != nil {
					v *= weights[at+l]
				}
				sum += v
			}
		}
		dst[c] = sum
	}
	return nil
}

// Gram sets gram = Σ z zᵀ (r×r, row-major) and rhs = Σ values[c] z, where z is the
// elementwise product of a cell's factor rows. With nil rhs and values it sets gram only.
func Gram(gram, rhs []float64, factors []*mat.Dense, index []int32, values []float64) error {
	rank, cells, err := check(factors, index)
	if err != nil {
		return err
	}
	if len(gram) != rank*rank || (rhs != nil || values != nil) && (len(rhs) != rank || len(values) != cells) {
		return fmt.Errorf("kernels: gram, rhs and values have lengths %d, %d and %d; want %d, %d and %d", len(gram), len(rhs), len(values), rank*rank, rank, cells)
	}
	clear(gram)
	clear(rhs)
	d := len(factors)
	var left, right [64]float64
	for c := range cells {
		for i0 := 0; i0 < rank; i0 += len(left) {
			x := left[:min(len(left), rank-i0)]
			product(x, factors, index[c*d:], i0, -1)
			if rhs != nil {
				for i, v := range x {
					rhs[i0+i] += values[c] * v
				}
			}
			for i, v := range x {
				axpy(gram[(i0+i)*rank+i0+i:], v, x[i:])
			}
			for j0 := i0 + len(left); j0 < rank; j0 += len(right) {
				y := right[:min(len(right), rank-j0)]
				product(y, factors, index[c*d:], j0, -1)
				for i, v := range x {
					axpy(gram[(i0+i)*rank+j0:], v, y)
				}
			}
		}
	}
	for i := range rank {
		for j := range i {
			gram[i*rank+j] = gram[j*rank+i]
		}
	}
	return nil
}

// Gradient adds Jᵀ·scale to dst: dst[k][i_k,:] += scale[c] ⊛_{j≠k} factors[j][i_j,:].
// A nil dst[k] is skipped.
func Gradient(dst, factors []*mat.Dense, index []int32, scale []float64) error {
	rank, cells, err := check(factors, index)
	if err != nil {
		return err
	}
	if err := checkLike("dst", dst, factors); err != nil {
		return err
	}
	if len(scale) != cells {
		return fmt.Errorf("kernels: scale has %d values for %d cells", len(scale), cells)
	}
	for c, s := range scale {
		spread(dst, factors, index[c*len(factors):], rank, s)
	}
	return nil
}

// Curvature adds JᵀJ·direction to dst. A nil direction[k] is zero and a nil dst[k] is skipped.
func Curvature(dst, direction, factors []*mat.Dense, index []int32) error {
	rank, cells, err := check(factors, index)
	if err != nil {
		return err
	}
	if err := checkLike("dst", dst, factors); err != nil {
		return err
	}
	if err := checkLike("direction", direction, factors); err != nil {
		return err
	}
	var buf [32]float64
	for c := range cells {
		cell, sum := index[c*len(factors):], 0.0
		for k, m := range direction {
			for at := 0; m != nil && at < rank; at += len(buf) {
				z := buf[:min(len(buf), rank-at)]
				product(z, factors, cell, at, k)
				for l, v := range m.RawRowView(int(cell[k]))[at : at+len(z)] {
					sum += v * z[l]
				}
			}
		}
		spread(dst, factors, cell, rank, sum)
	}
	return nil
}

func spread(dst, factors []*mat.Dense, cell []int32, rank int, scale float64) {
	var buf [32]float64
	for k, m := range dst {
		for at := 0; m != nil && at < rank; at += len(buf) {
			z := buf[:min(len(buf), rank-at)]
			product(z, factors, cell, at, k)
			axpy(m.RawRowView(int(cell[k]))[at:], scale, z)
		}
	}
}

func product(z []float64, factors []*mat.Dense, cell []int32, at, skip int) {
	for l := range z {
		z[l] = 1
	}
	for k, f := range factors {
		if f != nil && k != skip {
			for l, v := range f.RawRowView(int(cell[k]))[at : at+len(z)] {
				z[l] *= v
			}
		}
	}
}

func axpy(y []float64, a float64, x []float64) {
	y = y[:len(x)]
	for i, v := range x {
		y[i] += a * v
	}
}

func sound(m *mat.Dense) bool {
	raw := m.RawMatrix()
	return raw.Rows > 0 && raw.Cols > 0 && raw.Stride >= raw.Cols && len(raw.Data) >= raw.Cols && (len(raw.Data)-raw.Cols)/raw.Stride >= raw.Rows-1
}

func check(factors []*mat.Dense, index []int32) (rank, cells int, err error) {
	for k, f := range factors {
		if f == nil {
			continue
		}
		rows, cols := f.Dims()
		if !sound(f) || rank != 0 && cols != rank {
			return 0, 0, fmt.Errorf("kernels: factor %d is empty, malformed or of another rank", k)
		}
		rank = cols
		for at := k; at < len(index); at += len(factors) {
			if i := int(index[at]); i < 0 || i >= rows {
				return 0, 0, fmt.Errorf("kernels: cell %d has index %d in mode %d, which has %d rows", at/len(factors), i, k, rows)
			}
		}
	}
	if rank == 0 || len(index)%len(factors) != 0 {
		return 0, 0, fmt.Errorf("kernels: need a factor and whole cells; got %d modes and %d indices", len(factors), len(index))
	}
	return rank, len(index) / len(factors), nil
}

func checkLike(name string, list, factors []*mat.Dense) error {
	if len(list) != len(factors) {
		return fmt.Errorf("kernels: %s has %d matrices for %d modes", name, len(list), len(factors))
	}
	for k, m := range list {
		if m != nil && (factors[k] == nil || !sound(m) || m.RawMatrix().Rows != factors[k].RawMatrix().Rows || m.RawMatrix().Cols != factors[k].RawMatrix().Cols) {
			return fmt.Errorf("kernels: %s[%d] does not have the shape of its factor", name, k)
		}
	}
	return nil
}
