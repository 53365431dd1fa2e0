package poly

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// entriesOf returns f at random cells, whose indices it gets as numbers from 0 to 1.
func entriesOf(shape tensor.Shape, count int, seed uint64, f func(x []float64) float64) *tensor.Entries {
	e, x := &tensor.Entries{Shape: shape, Cells: planted.Cells(shape, count, seed)}, make([]float64, len(shape))
	for c := range e.Cells.Len() {
		for k, i := range e.Cells.At(c) {
			x[k] = float64(i) / float64(shape[k]-1)
		}
		e.Values = append(e.Values, f(x))
	}
	return e
}

func fitterOf(e *tensor.Entries, o fit.Options) *fitter {
	return newFitter(pattern.New(e, o.Smooth), o)
}

func learnt(t *testing.T, e *tensor.Entries, o fit.Options) *fitter {
	t.Helper()
	l := fitterOf(e, o)
	if err := l.grow(t.Context(), nil); err != nil {
		t.Fatal(err)
	}
	return l
}

func TestTheBasisIsOrthonormalAndPolynomial(t *testing.T) {
	positions := []float64{1, 2, 2.5, 4, 7, 7.1, 9}
	basis := newBasis(len(positions), positions)
	for a := range positions {
		for b := range positions {
			var product, moment float64
			for i, x := range positions {
				product += basis.At(a, i) * basis.At(b, i) / float64(len(positions))
				moment += basis.At(a, i) * math.Pow(x/9, float64(b))
			}
			if math.Abs(product) > 1e-12 && a != b || a == b && math.Abs(product-1) > 1e-12 || b < a && math.Abs(moment) > 1e-12 {
				t.Errorf("degrees %d and %d have the product %g, and the moment %g", a, b, product, moment)
			}
		}
	}
}

func TestFewerEntriesThanRowsGiveAnExactModel(t *testing.T) {
	shape := tensor.Shape{200, 200, 200}
	f := func(x []float64) float64 { return math.Exp(x[0]-x[1])*(1+x[2]) + math.Sin(2*x[1]) }
	l := learnt(t, entriesOf(shape, 150, 1, f), fit.Options{})
	if miss := measure.Error(l.posterior(0).CP, entriesOf(shape, 2000, 2, f), 1); !(miss < 1e-8) || !slices.Equal(l.smooth(), []int{0, 1, 2}) {
		t.Errorf("the error is %g, and the smooth modes are %v", miss, l.smooth())
	}
}

// One over a sum is a sum of exponentials, which differ little from each other.
func TestNearlyParallelComponentsAreFittedClosely(t *testing.T) {
	shape := slices.Repeat(tensor.Shape{12}, 5)
	f := func(x []float64) float64 { return 1 / (1 + x[0] + x[1] + x[2] + x[3] + x[4]) }
	const seeds = 8
	miss := 1.0
	for seed := range uint64(seeds) {
		e := entriesOf(shape, 1000, seed, f) // four for each coefficient
		miss *= math.Pow(measure.Error(learnt(t, e, fit.Options{MaxRank: 4, Seed: seed}).posterior(0).CP, e, 1), 1.0/seeds)
	}
	if !(miss < 1e-5) {
		t.Errorf("the entries are missed by %.2g", miss)
	}
}

func TestNewDegreesDoNotCrowdOutThoseInUse(t *testing.T) {
	f := func(x []float64) float64 {
		return (2 + x[0] - x[1]) * (1 + x[2]) / (1 + (4+x[3])*(5+x[4])/(1+x[5])/(2+x[6]))
	}
	l := learnt(t, entriesOf(slices.Repeat(tensor.Shape{100}, 7), 150, 1, f), fit.Options{MaxRank: 4})
	m := l.best.clone()
	miss := func() float64 { return measure.RMS(l.residuals(l.factors(m, m.coefficients))) }
	before := miss()
	for _, variances := range m.byDegree {
		for degree := mostDegrees / 4; degree < len(variances); degree++ {
			variances[degree] = 1e6
		}
	}
	if l.choose(m); len(m.terms) < l.mostTerms() || miss() > 100*before {
		t.Errorf("%d terms of %d miss by %.2g, and before by %.2g", len(m.terms), l.mostTerms(), miss(), before)
	}
}

// The model misses some of the new entries, far out, by many times its noise.
func TestARefitToMoreEntriesIsNoWorse(t *testing.T) {
	const count, first = 160, 130
	shape := slices.Repeat(tensor.Shape{count}, 4)
	f := func(x []float64) float64 { return math.Sqrt(1+3*x[0]) * (1 + x[1]) / (1 + x[2] + (1+x[3])/(1+2*x[0])) }
	gaps := entriesOf(shape, 2000, 99, f)
	for seed := range uint64(4) {
		l := fitterOf(entriesOf(shape, count, seed, f), fit.Options{MaxRank: 6})
		if err := l.grow(t.Context(), func(c int) bool { return c < first }); err != nil {
			t.Fatal(err)
		}
		before := measure.Error(l.posterior(0).CP, gaps, 1)
		if err := l.refit(t.Context(), nil); err != nil {
			t.Fatal(err)
		}
		if after := measure.Error(l.posterior(0).CP, gaps, 1); !(after < 2*before) {
			t.Errorf("seed %d: the error went from %.2g to %.2g", seed, before, after)
		}
	}
}

func TestAModeWithoutOrderCanStandBesideSmoothOnes(t *testing.T) {
	shape, strengths := tensor.Shape{40, 6, 40}, []float64{1, 3, 0.5, 2.5, 0.7, 1.9}
	f := func(x []float64) float64 { return strengths[int(math.Round(5*x[1]))] * math.Exp(x[0]) / (2 + x[2]) }
	l := learnt(t, entriesOf(shape, 120, 1, f), fit.Options{})
	if miss := measure.Error(l.posterior(0).CP, entriesOf(shape, 2000, 2, f), 1); !(miss < 1e-6) || !slices.Equal(l.smooth(), []int{0, 2}) {
		t.Errorf("the error is %g, and the smooth modes are %v", miss, l.smooth())
	}
}

func TestLookTellsSmoothFromRandomFactors(t *testing.T) {
	shape := tensor.Shape{30, 30, 30, 30}
	for seed := range uint64(4) {
		for want, e := range map[bool]*tensor.Entries{
			true:  entriesOf(shape, 56, seed, func(x []float64) float64 { return math.Log(1 + x[0] + 2*x[1]*x[2] + x[3]) }),
			false: planted.New(planted.Spec{Shape: shape, Rank: 5, Positive: true, Seed: seed}).Entries(planted.Cells(shape, 56, seed)),
		} {
			smooth, err := fitterOf(e, fit.Options{}).look(t.Context(), nil)
			if smooth != want || err != nil {
				t.Errorf("seed %d: got %v and %v, want %v", seed, smooth, err, want)
			}
		}
	}
}

func TestTheModelDoesNotDependOnTheThreads(t *testing.T) {
	e := entriesOf(tensor.Shape{20, 20, 20}, 3*block, 1, func(x []float64) float64 { return 1 / (1 + x[0] + x[1]*x[2]) })
	one, three := learnt(t, e, fit.Options{MaxRank: 2, Threads: 1}), learnt(t, e, fit.Options{MaxRank: 2, Threads: 3})
	if !slices.Equal(one.best.coefficients, three.best.coefficients) {
		t.Error("the coefficients differ")
	}
}

// The Jacobian is formed in one way, and never in the other.
func TestBothWaysGiveTheSameCurvature(t *testing.T) {
	for _, shape := range []tensor.Shape{{9, 14, 5}, {6, 3, 11, 7, 4}, {5, 300, 6}} { // The last has indices without entries.
		e := entriesOf(shape, 400, 1, func(x []float64) float64 { return 1 / (0.1 + x[0] + x[1]*x[2] + x[len(x)-1]) })
		l := learnt(t, e, fit.Options{MaxRank: 4})
		factors := l.factors(l.best, l.best.coefficients)
		count := len(l.best.terms)
		want, got := mat.NewDense(count, count, nil), mat.NewDense(count, count, slices.Repeat([]float64{math.NaN()}, count*count))
		if err := l.curvatureByEntries(want, l.best, factors); err != nil {
			t.Fatal(err)
		}
		err := l.curvatureByIndices(got, l.best, factors)
		if err != nil || l.best.rank < 3 || slices.Min(l.roots) == 1 {
			t.Fatalf("rank %d, least root %g, error %v", l.best.rank, slices.Min(l.roots), err)
		}
		for a := range l.best.terms {
			for b := range a + 1 {
				// The roots of the weights have single precision there.
				if !(math.Abs(got.At(a, b)-want.At(a, b)) <= 1e-6*math.Sqrt(want.At(a, a)*want.At(b, b))) {
					t.Fatalf("shape %v: terms %v and %v have %g, not %g", shape, l.best.terms[a], l.best.terms[b], got.At(a, b), want.At(a, b))
				}
			}
		}
	}
}

func TestAModelThatIsStuckIsReplacedAndAGoodOneKept(t *testing.T) {
	f := func(x []float64) float64 { return 1 / (1 + x[0] + x[1]*x[2]) }
	shape := tensor.Shape{20, 20, 20}
	e, checks := entriesOf(shape, 150, 1, f), entriesOf(shape, 500, 2, f)
	l := learnt(t, e, fit.Options{MaxRank: 1})
	stuck := measure.Error(l.posterior(0).CP, checks, 1)
	l.o.MaxRank = 6
	if err := l.reconsider(t.Context(), nil); err != nil || measure.Error(l.posterior(0).CP, checks, 1) > stuck/20 {
		t.Fatalf("the error went from %.2g to %.2g (%v)", stuck, measure.Error(l.posterior(0).CP, checks, 1), err)
	}
	good := l.best
	l.o.MaxRank = 1
	if err := l.reconsider(t.Context(), nil); err != nil || l.best != good {
		t.Errorf("a model of rank %d has displaced a better one (%v)", l.best.rank, err)
	}
}

func TestEntriesOnFibresDoNotHideTheErrorAtTheGaps(t *testing.T) {
	const scattered, side = 60, 16
	shape := slices.Repeat(tensor.Shape{side}, 5)
	f := func(x []float64) float64 { return (2 + x[0] - x[1]) / (1 + (4+x[2])/(1+x[3])/(2+x[4])) }
	all, told := entriesOf(shape, 2000, 9, f), 1.0
	for seed := range uint64(3) {
		e := entriesOf(shape, scattered, seed, f)
		for fibre := range 4 * len(shape) {
			for i := range int32(side) {
				cell, x := slices.Clone(e.Cells.At(fibre/len(shape))), []float64{}
				cell[fibre%len(shape)] = i
				for _, index := range cell {
					x = append(x, float64(index)/(side-1))
				}
				e.Cells.Index, e.Values = append(e.Cells.Index, cell...), append(e.Values, f(x))
			}
		}
		l := fitterOf(e, fit.Options{MaxRank: 8})
		l.isTypical = func(c int) bool { return c < scattered }
		if err := l.grow(t.Context(), nil); err != nil {
			t.Fatal(err)
		}
		told *= math.Cbrt(l.leftOut() / measure.Error(l.posterior(0).CP, all, 1))
	}
	if told < 0.01 {
		t.Errorf("the error left out is %.2g times that at the gaps", told)
	}
}

func TestAStepIsAPlateauAndAFaceOfZerosIsNot(t *testing.T) {
	for name, c := range map[string]struct {
		f    func(x []float64) float64
		want bool
	}{
		"faces": {func(x []float64) float64 { return x[0] * (1 - x[1]) / (1 + x[2] + x[3]) }, false},
		"step":  {func(x []float64) float64 { return math.Floor(x[2] + x[3]) }, true},
		"kink":  {func(x []float64) float64 { return max(0, x[0]+x[2]-1) }, true},
	} {
		for seed := range uint64(5) {
			e := entriesOf(tensor.Shape{5, 5, 16, 16}, 64, seed, c.f)
			l := fitterOf(e, fit.Options{})
			if _, err := l.look(t.Context(), nil); err != nil || l.hasPlateau() != c.want {
				t.Errorf("%s, seed %d: plateau is %v; %v", name, seed, l.hasPlateau(), err)
			}
		}
	}
}

// Every polynomial is largest at the ends of its range, so a single miss there pulls at all of them.
func TestManyMissesBringADegreeBackAndOneDoesNot(t *testing.T) {
	const count, side, degree = 400, 200, 12
	for seed := range uint64(6) {
		e := entriesOf(tensor.Shape{side, side, side}, count, seed, func(x []float64) float64 { return (1 + x[0]) * (2 - x[1]) * (1 + x[2]*x[2]) })
		l, last := learnt(t, e, fit.Options{Rank: 1, Smooth: []int{0, 1, 2}, Seed: seed}), 0
		for c := range count {
			if e.Cells.At(c)[0] > e.Cells.At(last)[0] {
				last = c
			}
		}
		// revived returns the degrees of mode 0 that come back once the values are off by some shares.
		revived := func(share func(c int) float64) (degrees []int) {
			off, m := *l, l.best.clone()
			off.y = slices.Clone(l.y)
			for c := range off.y {
				off.y[c] *= 1 + share(c)
			}
			off.revive(m, false)
			for d, variance := range m.byDegree[0] {
				if variance > l.best.byDegree[0][d] {
					degrees = append(degrees, d)
				}
			}
			return degrees
		}
		if degrees := revived(func(c int) float64 { return map[int]float64{last: 0.1}[c] }); len(degrees) > 0 {
			t.Errorf("seed %d: one miss brings back %d degrees", seed, len(degrees))
		}
		basis := newBasis(side, floats.Span(make([]float64, side), 0, 1))
		if degrees := revived(func(c int) float64 { return 0.01 * basis.At(degree, int(e.Cells.At(c)[0])) }); !slices.Contains(degrees, degree) || len(degrees) > 3 {
			t.Errorf("seed %d: a ripple of degree %d brings back %v", seed, degree, degrees)
		}
	}
}
