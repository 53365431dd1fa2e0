package list

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// The kinds of text that hold every cell. All but the last are Tensor Toolbox's.
const (
	Tensor      = "tensor"
	Matrix      = "matrix"
	Ktensor     = "ktensor"
	MarketArray = "MatrixMarket array"
)

// DenseKind returns the kind of text that head opens, or "".
func DenseKind(head string) string {
	first, rest, _ := strings.Cut(strings.TrimSpace(head), "\n")
	second, _, _ := strings.Cut(strings.TrimSpace(rest), "\n")
	if m := parseBanner(first); m != nil && m.layout == "array" {
		return MarketArray
	}
	if kind := strings.ToLower(strings.TrimSpace(first)); slices.Contains([]string{Tensor, Matrix, Ktensor}, kind) && number.Digits(strings.TrimSpace(second)) {
		return kind
	}
	return ""
}

// Array is a block of numbers, with NaN for a gap.
type Array struct {
	Shape  tensor.Shape
	Axes   []int // the modes, from the slowest to the fastest
	Values []float64
}

// numbers reads text whose line ends matter only in its headers.
type numbers struct {
	*lines
	gaps   number.Gaps
	widest int // the most numbers on a line so far
}

// shape reads a line with the order and a line with the sides.
func (n *numbers) shape() (tensor.Shape, error) {
	order, _ := counts(n.next())
	sides, ok := counts(n.next())
	if !ok || !slices.Equal(order, []int{len(sides)}) {
		return nil, cmp.Or(n.err(), fault.At(n.number, "a line with the order and a line with that many sides must end here"))
	}
	return sides, tensor.Shape(sides).Validate()
}

// values reads whole lines, up to count numbers. Memory grows with what is there.
func (n *numbers) values(count float64) (values []float64, err error) {
	if err := limit.CheckEntries(int64(min(count, 1<<62))); err != nil {
		return nil, err
	}
	for float64(len(values)) < count {
		found := n.next()
		if n.widest = max(n.widest, len(found)); found == nil || float64(len(values)+len(found)) > count {
			return nil, cmp.Or(n.err(), fault.At(n.number, "the header promises %.0f numbers, but there are %d up to here; the file is cut off, or its sides need correcting", count, len(values)+len(found)))
		}
		for _, field := range found {
			v, ok := number.Plain(field)
			if n.gaps.Word(field) || ok && n.gaps.Value(v) {
				v = math.NaN()
			} else if !ok {
				return nil, &fault.Located{Line: n.number, Err: errors.New(number.Refusal(field))}
			}
			values = append(values, v)
		}
	}
	return values, nil
}

func (n *numbers) finish() error {
	if n.next() != nil {
		return fault.At(n.number, "this line is past the last number that the header promises; correct the sides, or delete the rest")
	}
	return n.err()
}

// ReadDense reads text of any kind but Ktensor.
func ReadDense(r *io.SectionReader, kind string, gaps number.Gaps, notes *fault.Notes) (a *Array, err error) {
	n := &numbers{lines: newLines(r, 0, 0), gaps: gaps}
	if kind == MarketArray {
		return n.marketArray()
	}
	n.next()
	order, a := newLines(r, n.end, 0), &Array{}
	if a.Shape, err = n.shape(); err != nil {
		return nil, err
	}
	if a.Values, err = n.values(a.Shape.Size()); err != nil {
		return nil, err
	}
	a.Axes = dense.ColumnMajor(len(a.Shape))
	// Of a matrix, pyttb writes the rows and MATLAB the columns, one number a line.
	// All that tells them apart is the space that MATLAB puts after the order.
	switch order.next(); {
	case kind == Tensor:
		notes.Tell("the first index runs fastest")
	case n.widest > 1:
		a.Axes = dense.RowMajor(len(a.Shape))
		notes.Tell("the numbers come row by row")
	case strings.Contains(order.scanner.Text(), " "):
		notes.Warn("order-guessed", "the numbers were taken column by column, as MATLAB writes a matrix; if they come row by row, delete the space on the second line")
	default:
		a.Axes = dense.RowMajor(len(a.Shape))
		notes.Warn("order-guessed", "the numbers were taken row by row, as pyttb writes a matrix; if they come column by column, change the first line to tensor")
	}
	return a, n.finish()
}

// ReadKtensor reads the weights of a model and its factors, which come row by row.
func ReadKtensor(r *io.SectionReader) (weights []float64, factors []*Array, err error) {
	n := &numbers{lines: newLines(r, 0, 0)}
	n.next()
	shape, err := n.shape()
	if err != nil {
		return nil, nil, err
	}
	rank, _ := counts(n.next())
	if len(rank) != 1 || rank[0] < 1 || rank[0] > tensor.MaxRank {
		return nil, nil, fault.At(n.number, "the fourth line of ktensor text must hold a rank from 1 to the limit of %d", tensor.MaxRank)
	}
	if weights, err = n.values(float64(rank[0])); err != nil {
		return nil, nil, err
	}
	for k, side := range shape {
		f, kind := &Array{Shape: tensor.Shape{side, rank[0]}}, n.next()
		if sides, err := n.shape(); err != nil || !slices.Equal(kind, []string{Matrix}) || !slices.Equal(sides, f.Shape) {
			return nil, nil, fault.At(n.number, "the header of factor %d must end here: the word matrix, the order 2, and the sides %d %d", k, side, rank[0])
		}
		if f.Values, err = n.values(f.Shape.Size()); err != nil {
			return nil, nil, fmt.Errorf("factor %d: %w", k, err)
		}
		factors = append(factors, f)
	}
	return weights, factors, n.finish()
}
