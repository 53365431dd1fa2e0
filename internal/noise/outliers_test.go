package noise

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestTheTablesHaveStudentsTails(t *testing.T) {
	for _, degrees := range []float64{1.5, 3, 4.86, 8, 26, 190} {
		table, truth := studentOf(degrees), distuv.StudentsT{Sigma: 1, Nu: degrees}
		for size := 0.6; size < 1e30 && truth.CDF(-size) > 1e-250; size *= 1.07 {
			logSquare, surprise := 2*math.Log(size), -math.Log(2*truth.CDF(-size))
			if got := table.forth.Predict(logSquare); !(math.Abs(got/surprise-1) < 1e-3) {
				t.Fatalf("%g degrees: %.3g has the chance %.4g, not %.4g", degrees, size, math.Exp(-got), math.Exp(-surprise))
			}
			if got := math.Exp(table.back.Predict(surprise) / 2); !(math.Abs(got/size-1) < 1e-3) {
				t.Fatalf("%g degrees: the chance %.3g belongs to %.4g, not %.4g", degrees, math.Exp(-surprise), size, got)
			}
		}
	}
}

// cutOff returns how many of some squares lie beyond the cutoff of all.
func cutOff(some, others []float64, tails Tails) (count int) {
	h := NewHistogram()
	for _, squares := range [][]float64{some, others} {
		for _, square := range squares {
			h.Add(square)
		}
	}
	cutoff := h.Cutoff(tails)
	for _, square := range some {
		if square >= cutoff {
			count++
		}
	}
	return count
}

func studentSquares(rng *rand.Rand, count int, degrees, unit float64) (squares []float64) {
	for range count {
		v := distuv.StudentsT{Sigma: unit, Nu: degrees, Src: rng}.Rand()
		squares = append(squares, v*v)
	}
	return squares
}

// Between the degrees of freedom that are tried, the heaviest tails often lose their few largest values.
func TestHardlyAnyOfStudentsNoiseIsCutOff(t *testing.T) {
	const seeds, count = 40, 2000
	for _, c := range []struct {
		tails   Tails
		degrees float64
	}{{Heavy, 1.5}, {Heavy, 2}, {Heavy, 6}, {Moderate, 3}, {Moderate, 4}, {Light, 8}, {Light, 1000}} {
		lost := 0
		for seed := range uint64(seeds) {
			lost += cutOff(studentSquares(rand.New(rand.NewPCG(seed, 1)), count, c.degrees, 1), nil, c.tails)
		}
		if lost > seeds*count/1000 {
			t.Errorf("%+v: %d values of %d are cut off", c, lost, seeds*count)
		}
	}
}

func TestPlantedOutliersAreCutOffInAnyUnit(t *testing.T) {
	const count, planted = 2000, 40
	for _, tails := range []Tails{Heavy, Moderate, Light} {
		for seed := range uint64(20) {
			rng, unit := rand.New(rand.NewPCG(seed, 1)), math.Pow(10, 2*float64(seed)-20)
			sound, wrong := studentSquares(rng, count, 10, unit), make([]float64, planted)
			for c := range wrong {
				wrong[c] = 900 * unit * unit * math.Pow(1e4, rng.Float64()) // 30 to 3,000 times the noise
			}
			if found, lost := cutOff(wrong, sound, tails), cutOff(sound, wrong, tails); found < planted || lost > count/200 {
				t.Errorf("tails %g, seed %d: %d outliers of %d are cut off, and %d sound entries", tails, seed, found, planted, lost)
			}
		}
	}
}

func TestEqualResidualsAreNotCutOff(t *testing.T) {
	for _, squares := range [][]float64{nil, {1}, {0, 0, 0}, {2, 2, 2}} {
		if cutOff(squares, nil, Heavy) > 0 {
			t.Errorf("some of %v are cut off", squares)
		}
	}
}
