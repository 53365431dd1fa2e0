package list

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/text"
)

// banner is the first line of a MatrixMarket file.
type banner struct{ layout, field, symmetry string }

// parseBanner returns nil for any other line.
func parseBanner(line string) *banner {
	words := strings.Fields(strings.ToLower(strings.TrimPrefix(line, text.BOM)))
	if len(words) == 0 || strings.TrimLeft(words[0], "%") != "matrixmarket" || words[0][0] != '%' {
		return nil
	}
	words = append(words, "", "", "", "")
	return &banner{words[2], words[3], cmp.Or(words[4], "general")}
}

// mirror returns the factor by which an entry gives the one across the
// diagonal, or 0 if all are listed.
func (b *banner) mirror(shape tensor.Shape) (float64, error) {
	factor, known := map[string]float64{"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}[b.symmetry]
	switch {
	case b.field == "complex":
		return 0, errors.New("the matrix is complex; save its real part or its modulus")
	case b.field == "pattern":
		return 0, errors.New("this MatrixMarket file is a pattern, which has no values; save it as a real matrix")
	case !known:
		return 0, fmt.Errorf("the banner's symmetry is %s, but must be general, symmetric or skew-symmetric", fault.Quote(b.symmetry))
	case factor != 0 && (len(shape) != 2 || shape[0] != shape[1]):
		return 0, fmt.Errorf("the banner says %s, but shape %v is no square; correct it to general", b.symmetry, shape)
	}
	return factor, nil
}

// readMarketSizes reads the line of the sides and the number of entries.
func (h *header) readMarketSizes(l *lines, found []string) (err error) {
	sizes, ok := counts(found)
	if !ok || len(sizes) < 3 {
		return fault.At(l.number, "after its banner, a MatrixMarket file needs the rows, the columns and the number of entries")
	}
	h.shape, h.count, h.base = sizes[:len(sizes)-1], int64(sizes[len(sizes)-1]), new(1)
	h.mirror, err = h.market.mirror(h.shape)
	return err
}

// reflect adds the entries across the diagonal.
func reflect(e *tensor.Entries, factor float64) {
	for i, v := range e.Values {
		if cell := e.Cells.At(i); cell[0] != cell[1] {
			e.Cells.Index, e.Values = append(e.Cells.Index, cell[1], cell[0]), append(e.Values, factor*v)
		}
	}
}

// marketArray reads a matrix column by column; of a symmetric one, the lower triangle.
func (n *numbers) marketArray() (*Array, error) {
	var b *banner
	n.comment = func(line string) { b = cmp.Or(b, parseBanner(line)) }
	sides, ok := counts(n.next())
	if !ok || b == nil {
		return nil, fault.At(n.number, "after its banner, a MatrixMarket array needs the rows and the columns")
	}
	a := &Array{Shape: sides, Axes: dense.ColumnMajor(len(sides))}
	factor, err := b.mirror(a.Shape)
	if err = cmp.Or(err, a.Shape.Validate()); err != nil {
		return nil, err
	}
	side, count := sides[0], a.Shape.Size()
	if factor != 0 {
		count = (count + factor*float64(side)) / 2 // A skew matrix leaves its diagonal out.
	}
	if a.Values, err = n.values(count); err != nil || factor == 0 {
		return a, cmp.Or(err, n.finish())
	}
	stored := a.Values
	a.Values = make([]float64, side*side)
	for j := range side {
		for i := j; i < side; i++ {
			if i > j || factor > 0 {
				a.Values[j*side+i], a.Values[i*side+j], stored = stored[0], factor*stored[0], stored[1:]
			}
		}
	}
	return a, n.finish()
}
