package main

import (
	"math"
	"strings"
	"testing"
)

// series is the exact solution: the steady state, less a cosine for each root
// of λ tan λ = hL/k.
func series(w wall, t float64) float64 {
	biot := w.cooling * thickness / w.conductivity
	fourier := w.conductivity * t / (w.capacity * thickness * thickness)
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
	return sum * flux * thickness / w.conductivity
}

func TestSolverAgreesWithTheSeries(t *testing.T) {
	for _, w := range []wall{{10, 4e6, 100}, {10, 2e6, 5000}, {400, 2e6, 5000}, {400, 4e6, 100}, {60, 3e6, 700}} {
		for _, time := range []float64{10, 100, 1000} {
			if got, want := w.rise(time), series(w, time); !(math.Abs(got/want-1) < 3e-3) {
				t.Errorf("%+v at %v s: %v K, want %v", w, time, got, want)
			}
		}
	}
}

func TestServeRefusesAShortLine(t *testing.T) {
	if err := serve(strings.NewReader("1 2 3\n"), new(strings.Builder)); err == nil {
		t.Error("three numbers passed for four")
	}
}
