package noise

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/stat/distuv"
)

// A student takes the logarithm of a square to minus that of its chance under Student's distribution, and
// back. The distribution's own functions take ten times as long, and a fit asks for them at every few sweeps.
type student struct{ forth, back interp.AkimaSpline }

var students sync.Map // by their degrees of freedom

func studentOf(degrees float64) *student {
	const first, step, least = -2, 0.125, 1e-290
	if s, known := students.Load(degrees); known {
		return s.(*student)
	}
	var squares, surprises []float64
	for x := float64(first); x < octaves/2; x += step {
		chance := 2 * distuv.StudentsT{Sigma: 1, Nu: degrees}.CDF(-math.Exp(x/2))
		if chance < least {
			break
		}
		squares, surprises = append(squares, x), append(surprises, -math.Log(chance))
	}
	s := &student{}
	_, _ = s.forth.Fit(squares, surprises), s.back.Fit(surprises, squares) // Both always give nil.
	students.Store(degrees, s)
	return s
}
