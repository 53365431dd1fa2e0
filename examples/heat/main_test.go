package main

import (
	"math"
	"strings"
	"testing"
)

// exact is the exact solution: the steady state, less a cosine for each root
// of λ tan λ = hL/k.
func exact(w wall, t float64) float64 {
	biot := w.cooling * w.thickness / w.conductivity
	fourier := w.conductivity * t / (w.capacity * w.thickness * w.thickness)
	sum := 1 + 1/biot
	for n := range 200 {
		low, high := float64(n)*math.Pi, (float64(n)+0.5)*math.Pi
		for range 60 {
			if middle := (low + high) / 2; middle*math.Tan(middle) < biot {
				low = middle
			} else {
				high = middle
			}
		}
		sum -= math.Exp(-low*low*fourier) * 2 / (low * (low + math.Sin(low)*math.Cos(low)))
	}
	return sum * w.flux * w.thickness / w.conductivity
}

func TestSolverAgreesWithTheExactSolution(t *testing.T) {
	steel, copper := alloys["steel"], alloys["copper"]
	for _, w := range []wall{{steel, 0.05, 100, 8e4}, {steel, 0.01, 5000, 1e5}, {copper, 0.05, 5000, 1e5}, {copper, 0.01, 100, 1.2e5}} {
		series := w.rise()
		for i, time := range map[int]float64{0: 20, 4: 100, 29: 600} {
			if got, want := series[i], exact(w, time); !(math.Abs(got/want-1) < 3e-3) {
				t.Errorf("%+v at %v s: %v K, want %v", w, time, got, want)
			}
		}
	}
}

func TestServeRefusesABadLine(t *testing.T) {
	for _, line := range []string{"steel 0.02 300", "wood 0.02 300 1e5"} {
		if err := serve(strings.NewReader(line), new(strings.Builder)); err == nil {
			t.Errorf("%q passed", line)
		}
	}
}
