// Heat is an oracle that solves the heat equation in a wall, for the material
// parameters on each line of its input:
//
//	c ∂T/∂t = k ∂²T/∂x²    for 0 < x < L, with T = 0 at first
//	−k ∂T/∂x = q           at x = 0, the heated face
//	−k ∂T/∂x = h T         at x = L, the cooled face
//
// A line holds k in W/(m·K), c in J/(m³·K), h in W/(m²·K) and a time in s.
// The answer is the rise in temperature of the heated face by then, in K.
package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
)

const (
	thickness = 0.05 // L, in m
	flux      = 1e5  // q, in W/m²
	intervals = 64   // in space
	steps     = 100  // in time
)

type wall struct{ conductivity, capacity, cooling float64 }

// rise returns T at x = 0 and time t. It uses finite volumes, and second-order
// backward differences in time after one step of backward Euler.
func (w wall) rise(t float64) float64 {
	var now, before [intervals + 1]float64
	for step := range steps {
		// ∂T/∂t ≈ (lead·T − past)/Δt
		lead, past := 1.0, now
		if step > 0 {
			lead = 1.5
			for i := range past {
				past[i] = 2*now[i] - before[i]/2
			}
		}
		before, now = now, w.advance(t/steps, lead, past)
	}
	return now[0]
}

// advance solves the tridiagonal system of one time step.
func (w wall) advance(dt, lead float64, past [intervals + 1]float64) (next [intervals + 1]float64) {
	const dx = thickness / intervals
	link := w.conductivity / dx
	var ratio [intervals + 1]float64
	for i := range next {
		mass, loss, gain := w.capacity*dx/dt, 2*link, 0.0
		switch i {
		case 0:
			mass, loss, gain = mass/2, link, flux
		case intervals:
			mass, loss = mass/2, link+w.cooling
		}
		diagonal := lead*mass + loss
		if i > 0 {
			diagonal -= link * ratio[i-1]
			gain += link * next[i-1]
		}
		ratio[i], next[i] = link/diagonal, (mass*past[i]+gain)/diagonal
	}
	for i := intervals - 1; i >= 0; i-- {
		next[i] += ratio[i] * next[i+1]
	}
	return next
}

// serve is the whole protocol: a value for each line, in order.
func serve(in io.Reader, out io.Writer) error {
	lines, values := bufio.NewScanner(in), bufio.NewWriter(out)
	for lines.Scan() {
		var w wall
		var t float64
		if _, err := fmt.Sscan(lines.Text(), &w.conductivity, &w.capacity, &w.cooling, &t); err != nil {
			return fmt.Errorf("%q is not conductivity, capacity, cooling and time: %w", lines.Text(), err)
		}
		fmt.Fprintln(values, w.rise(t))
	}
	if err := lines.Err(); err != nil {
		return err
	}
	return values.Flush()
}

func main() {
	if err := serve(os.Stdin, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "heat:", err)
		os.Exit(1)
	}
}
