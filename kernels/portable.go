package kernels

import "gonum.org/v1/gonum/mat"

// The portable loops take the columns a strip at a time, so that their
// buffers fit on the stack at any rank.
const stripWidth = 32

type strip [stripWidth]float64

// from returns the part of s that stands for the columns from start on.
func (s *strip) from(start, rank int) []float64 { return s[:min(stripWidth, rank-start)] }

func portableValues(dst, weights []float64, factors []*mat.Dense, index []int32, rank int) error {
	if err := checkIndex(factors, index); err != nil {
		return err
	}
	var buffer strip
	for c := range dst {
		sum := 0.0
		for start := 0; start < rank; start += stripWidth {
			z := buffer.from(start, rank)
			product(z, 1, factors, index[c*len(factors):], start)
			if weights != nil {
				multiply(z, z, weights[start:])
			}
			for _, v := range z {
				sum += v
			}
		}
		dst[c] = sum
	}
	return nil
}

// quad holds one strip of the products of four cells.
type quad [4]strip

// fill takes four cells from first on, each times its root, and zeros where there are fewer.
func (q *quad) fill(factors []*mat.Dense, index []int32, roots []float32, first, start, rank int) {
	for g := range q {
		if z, c := q[g].from(start, rank), first+g; c*len(factors) < len(index) {
			product(z, rootOf(roots, c), factors, index[c*len(factors):], start)
		} else {
			clear(z)
		}
	}
}

// addTo adds a·q[0] + b·q[1] + c·q[2] + d·q[3] to y.
func (q *quad) addTo(y []float64, a, b, c, d float64) {
	for j := range y[:min(len(y), stripWidth)] {
		y[j] += (a*q[0][j] + b*q[1][j]) + (c*q[2][j] + d*q[3][j])
	}
}

func portableGram(gram, rhs []float64, factors []*mat.Dense, index []int32, values []float64, roots []float32, rank int) error {
	if err := checkIndex(factors, index); err != nil {
		return err
	}
	clear(gram)
	clear(rhs)
	var rows, before quad
	for c := 0; c*len(factors) < len(index); c += len(rows) {
		for top := 0; top < rank; top += stripWidth {
			rows.fill(factors, index, roots, c, top, rank)
			if rhs != nil {
				var v [len(rows)]float64
				for g := range min(len(v), len(values)-c) {
					v[g] = rootOf(roots, c+g) * values[c+g]
				}
				rows.addTo(rhs[top:], v[0], v[1], v[2], v[3])
			}
			for start := 0; start <= top; start += stripWidth {
				columns := &rows
				if start < top {
					columns = &before
					columns.fill(factors, index, roots, c, start, rank)
				}
				for a := range rows[0].from(top, rank) {
					i := top + a
					columns.addTo(gram[i*rank+start:i*rank+i+1], rows[0][a], rows[1][a], rows[2][a], rows[3][a])
				}
			}
		}
	}
	for i := range rank {
		for j, v := range gram[i*rank : i*rank+i] {
			gram[j*rank+i] = v
		}
	}
	return nil
}

func portableSum(dst []float64, factors []*mat.Dense, index []int32, roots []float32) error {
	if err := checkIndex(factors, index); err != nil {
		return err
	}
	clear(dst)
	var buffer strip
	for c := range len(index) / len(factors) {
		for start := 0; start < len(dst); start += stripWidth {
			z := buffer.from(start, len(dst))
			product(z, weightOf(roots, c), factors, index[c*len(factors):], start)
			for l, v := range z {
				dst[start+l] += v
			}
		}
	}
	return nil
}

func portableGradient(dst, factors []*mat.Dense, index []int32, scale []float64, rank int) error {
	if err := checkIndex(factors, index); err != nil {
		return err
	}
	for c, s := range scale {
		spreadCell(dst, factors, index[c*len(factors):], s, rank)
	}
	return nil
}

func portableCurvature(dst, direction, factors []*mat.Dense, index []int32, roots []float32, rank int) error {
	if err := checkIndex(factors, index); err != nil {
		return err
	}
	for c := range len(index) / len(factors) {
		cell := index[c*len(factors):]
		spreadCell(dst, factors, cell, weightOf(roots, c)*tangentCell(direction, factors, cell, rank), rank)
	}
	return nil
}

// tangentCell returns the derivative of a cell's value along direction, by the product rule.
func tangentCell(direction, factors []*mat.Dense, cell []int32, rank int) float64 {
	sum := 0.0
	for start := 0; start < rank; start += stripWidth {
		var products, derivatives strip
		p, t := products.from(start, rank), derivatives.from(start, rank)
		fill(p, 1)
		for k, factor := range factors {
			if factor == nil {
				continue
			}
			f := row(factor, cell[k], start)
			multiply(t, t, f)
			if direction[k] != nil {
				addProduct(t, p, row(direction[k], cell[k], start))
			}
			multiply(p, p, f)
		}
		for _, v := range t {
			sum += v
		}
	}
	return sum
}

// spreadCell adds one cell's term of the gradient.
func spreadCell(dst, factors []*mat.Dense, cell []int32, scale float64, rank int) {
	for start := 0; start < rank; start += stripWidth {
		var before, after strip
		fill(before.from(start, rank), scale)
		fill(after.from(start, rank), 1)
		spreadModes(dst, factors, cell, start, before.from(start, rank), after.from(start, rank))
	}
}

// spreadModes is given the product of the rows before these modes, and
// multiplies after by their own rows. The recursion keeps one such prefix for
// each mode, which makes the cost linear in the order without a division.
func spreadModes(dst, factors []*mat.Dense, cell []int32, start int, before, after []float64) {
	for len(factors) > 0 && factors[0] == nil {
		dst, factors, cell = dst[1:], factors[1:], cell[1:]
	}
	if len(factors) == 0 {
		return
	}
	f := row(factors[0], cell[0], start)
	if len(factors) > 1 {
		var next strip
		multiply(next[:len(before)], before, f)
		spreadModes(dst[1:], factors[1:], cell[1:], start, next[:len(before)], after)
	}
	if dst[0] != nil {
		addProduct(row(dst[0], cell[0], start)[:len(before)], before, after)
	}
	multiply(after, after, f)
}

func rootOf(roots []float32, c int) float64 {
	if roots == nil {
		return 1
	}
	return float64(roots[c])
}

// weightOf is exact: the square of a float32 fits in a float64.
func weightOf(roots []float32, c int) float64 {
	root := rootOf(roots, c)
	return root * root
}

// product sets z to scale times the elementwise product of a cell's rows, from column start on.
func product(z []float64, scale float64, factors []*mat.Dense, cell []int32, start int) {
	fill(z, scale)
	for k, f := range factors {
		if f != nil {
			multiply(z, z, row(f, cell[k], start))
		}
	}
}

func row(m *mat.Dense, i int32, start int) []float64 { return m.RawRowView(int(i))[start:] }

func fill(z []float64, v float64) {
	for l := range z {
		z[l] = v
	}
}

// multiply sets z to x times y, which may be longer.
func multiply(z, x, y []float64) {
	x, y = x[:len(z)], y[:len(z)]
	for l := range z {
		z[l] = x[l] * y[l]
	}
}

// addProduct adds x times y, which may be longer, to z.
func addProduct(z, x, y []float64) {
	x, y = x[:len(z)], y[:len(z)]
	for l := range z {
		z[l] += x[l] * y[l]
	}
}
