package kernels

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func requireError(t *testing.T, what string, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Fatalf("%s: got error %v, want one with %q", what, err, part)
	}
}

func TestBadIndexIsNamed(t *testing.T) {
	atLevels(t, func(t *testing.T) {
		for _, rank := range []int{1, 7, 12, 20, 33, 44, 57} {
			order := 3 + rank%2
			p := newProblem(rank, order, 6, 99, false, plain)
			for n, at := range []int{0, 4, 8, 9, 13, 146, 287, 288, 292, 296} {
				good, bad := p.index[at], []int32{-1, 6, math.MaxInt32, math.MinInt32}[(n+rank)%4]
				p.index[at] = bad
				for _, op := range operations {
					_, err := op.run(p)
					requireError(t, op.name, err, fmt.Sprintf("cell %d has index %d in mode %d", at/order, bad, at%order))
				}
				p.index[at] = good
			}
		}
	})
}

func TestMalformedMatrixIsRefused(t *testing.T) {
	malformed := map[string]*mat.Dense{
		"empty":           {},
		"short data":      rawMatrix(5, 4, 4, plain(20)[:19]),
		"no data":         rawMatrix(5, 4, 4, nil),
		"long stride":     rawMatrix(5, 4, 5, plain(20)),
		"short stride":    rawMatrix(5, 4, 3, plain(20)),
		"negative stride": rawMatrix(5, 4, -4, plain(20)),
		"wrapping stride": rawMatrix(5, 4, math.MaxInt/2+5, plain(20)),
		"negative rows":   rawMatrix(-5, 4, 4, plain(20)),
		"other rank":      rawMatrix(5, 3, 3, plain(15)),
	}
	atLevels(t, func(t *testing.T) {
		for name, m := range malformed {
			p := newProblem(4, 3, 5, 10, false, plain)
			with := []*mat.Dense{p.factors[0], m, p.factors[2]}
			requireError(t, name, Gradient(with, p.factors, p.index, p.values), "dst[1]")
			requireError(t, name, Curvature(with, p.direction, p.factors, p.index), "dst[1]")
			requireError(t, name, Curvature(p.dst, with, p.factors, p.index), "direction[1]")
			p.factors = with
			for _, op := range operations {
				_, err := op.run(p)
				requireError(t, name, err, "factors[1]")
			}
		}
	})
}

func TestWrongSizeIsNamed(t *testing.T) {
	p := newProblem(4, 3, 5, 10, false, plain)
	f, index := p.factors, p.index
	for part, err := range map[string]error{
		"at least one factor":  Values(nil, nil, make([]*mat.Dense, 3), nil),
		"must not be nil":      Values(nil, nil, nil, index),
		"index has length 29":  Values(plain(10), nil, f, index[:29]),
		"dst has length 9":     Values(plain(9), nil, f, index),
		"weights has length 0": Values(plain(10), []float64{}, f, index),
		"gram has length 15":   Gram(plain(15), nil, f, index, nil),
		"rhs has length 0":     Gram(plain(16), nil, f, index, p.values),
		"values has length 0":  Gram(plain(16), plain(4), f, index, nil),
		"scale has length 9":   Gradient(p.dst, f, index, plain(9)),
		"dst has length 3":     WeightedSum(plain(3), f, index, nil),
		"roots has length 0":   WeightedSum(plain(4), f, index, []float32{}),
		"roots has length 8":   WeightedGram(plain(16), nil, f, index, nil, p.roots[:8]),
		"roots has length 9":   WeightedCurvature(p.dst, p.direction, f, index, p.roots[:9]),
		"dst has 2 matrices":   Gradient(p.dst[:2], f, index, p.values),
		"dst[0] must be nil":   Gradient(p.dst, []*mat.Dense{nil, f[1], f[2]}, index, p.values),
		"direction[2] is 4×4":  Curvature(p.dst, []*mat.Dense{nil, nil, mat.NewDense(4, 4, nil)}, f, index),
	} {
		requireError(t, "wrong size", err, part)
	}
}

func TestOneRowMayHaveAnyStride(t *testing.T) {
	atLevels(t, func(t *testing.T) {
		p := newProblem(5, 3, 1, 4, false, plain)
		p.factors[1] = rawMatrix(1, 5, math.MaxInt/2+1, p.factors[1].RawRowView(0))
		p.direction[1], p.dst[1] = nil, nil
		for _, op := range operations {
			got, err := op.run(p)
			must(t, err)
			requireClose(t, op.name, got, op.want(p))
		}
	})
}
