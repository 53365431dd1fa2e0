// Heat is an oracle that solves the heat equation in a wall, for the
// parameters on each line of its input:
//
//	c ∂T/∂t = k ∂²T/∂x²    for 0 < x < L, with T = 0 at first
//	−k ∂T/∂x = q           at x = 0, the heated face
//	−k ∂T/∂x = h T         at x = L, the cooled face
//
// A line holds an alloy's name, L in m, h in W/(m²·K) and q in W/m². The answer
// is a series: the rise in temperature of the heated face, in K, after 20, 40, …, 600 s.
package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
)

const (
	intervals = 64 // in space
	// The series has so many values, so many seconds and time steps apart.
	reports, spacing, steps = 30, 20.0, 20
)

// An alloy has a conductivity k in W/(m·K), and a heat capacity c in J/(m³·K).
type alloy struct{ conductivity, capacity float64 }

var alloys = map[string]alloy{
	"steel":     {50, 3.8e6},
	"brass":     {110, 3.2e6},
	"aluminium": {200, 2.4e6},
	"copper":    {400, 3.4e6},
}

type wall struct {
	alloy
	thickness, cooling, flux float64
}

// rise returns T at x = 0, at each time of the series. It uses finite volumes, and
// second-order backward differences in time after one step of backward Euler.
func (w wall) rise() (series []float64) {
	var now, before [intervals + 1]float64
	for step := 1; step <= reports*steps; step++ {
		// ∂T/∂t ≈ (lead·T − past)/Δt
		lead, past := 1.0, now
		if step > 1 {
			lead = 1.5
			for i := range past {
				past[i] = 2*now[i] - before[i]/2
			}
		}
		if before, now = now, w.advance(spacing/steps, lead, past); step%steps == 0 {
			series = append(series, now[0])
		}
	}
	return series
}

// advance solves the tridiagonal system of one time step.
func (w wall) advance(dt, lead float64, past [intervals + 1]float64) (next [intervals + 1]float64) {
	dx := w.thickness / intervals
	link := w.conductivity / dx
	var ratio [intervals + 1]float64
	for i := range next {
		mass, loss, gain := w.capacity*dx/dt, 2*link, 0.0
		switch i {
		case 0:
			mass, loss, gain = mass/2, link, w.flux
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

// serve is the whole protocol: a line of values for each line, in order.
func serve(in io.Reader, out io.Writer) error {
	lines, values := bufio.NewScanner(in), bufio.NewWriter(out)
	for lines.Scan() {
		var w wall
		var name string
		if _, err := fmt.Sscan(lines.Text(), &name, &w.thickness, &w.cooling, &w.flux); err != nil {
			return fmt.Errorf("%q is not alloy, thickness, cooling and flux: %w", lines.Text(), err)
		}
		var known bool
		if w.alloy, known = alloys[name]; !known {
			return fmt.Errorf("%q is not steel, brass, aluminium or copper", name)
		}
		for _, v := range w.rise() {
			fmt.Fprint(values, v, " ")
		}
		fmt.Fprintln(values)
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
