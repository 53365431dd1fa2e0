package poly

import (
	"os"
	"strconv"
)

func knob(name string, v float64) float64 {
	if s := os.Getenv(name); s != "" {
		v, _ = strconv.ParseFloat(s, 64)
	}
	return v
}

var trace = knob("TRACE", 0)
func degrees(m *model) (s string) {
	for k := range m.byDegree {
		top, n := 0, 0
		for _, t := range m.terms {
			if t.mode == k { top = max(top, t.degree); n++ }
		}
		s += " " + strconv.Itoa(top) + "/" + strconv.Itoa(n)
	}
	return
}
