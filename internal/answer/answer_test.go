package answer

import (
	"math"
	"testing"
)

func TestNumbers(t *testing.T) {
	for text, want := range map[string]float64{"+2": 2, "1.5D+03": 1500, "-1d2": -100, "0.25-100": 0.25e-100, "-.5+101": -0.5e101, "-1e-320": -1e-320, "-999.5": -999.5} {
		if got, kind := Read(text, []string{"-999", "NA"}); got != want || kind != Number {
			t.Errorf("%s gives %v of kind %d, want %v", text, got, kind, want)
		}
	}
}

func TestWhatIsNoNumber(t *testing.T) {
	for want, texts := range map[Kind][]string{
		Gap:      {"nan", "-nan", "NaN", "-999", "-9.990E+02", "NA", "no result"},
		Overflow: {"********", "inf", "-Infinity", "1e999", "1D999", "-nan(ind)", "nan(0x8000)", "NaNQ", "-1.#IND00", "1.#INF"},
		Word:     {"diverged", "#DIV/0!", "2024-100", "None"},
		Garbled:  {"", "0,5", "1,234.5", "-1,5e-3", "0.5 K", "step 3 failed"},
	} {
		for _, text := range texts {
			if got, kind := Read(text, []string{"-999", "NA", "no result"}); !math.IsNaN(got) || kind != want {
				t.Errorf("%q gives %v of kind %d, want NaN of kind %d", text, got, kind, want)
			}
		}
	}
}
