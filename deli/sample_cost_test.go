package deli

import (
	"errors"
	"regexp"
	"strconv"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

func TestARefusalNamesTheLeastBudgetAndRemediesThatWork(t *testing.T) {
	const raise = "raise `Budget`"
	refusal := regexp.MustCompile(`at least (\d+) cells; (.*)$`)
	numbers := tensor.Mode{}
	for i := range 50 {
		numbers.Labels = append(numbers.Labels, strconv.Itoa(i))
	}
	grid := []tensor.Mode{numbers, numbers, numbers}
	for name, c := range map[string]struct {
		shape  tensor.Shape
		s      SampleSettings
		remedy string
	}{
		"polynomials":       {cube(50, 3), SampleSettings{Modes: grid, Budget: 9}, raise},
		"no polynomials":    {cube(70, 3), SampleSettings{Budget: 60}, raise},
		"under 10 cells":    {cube(8, 3), SampleSettings{Budget: 5}, raise},
		"a short mode":      {tensor.Shape{2, 90, 70}, SampleSettings{Budget: 5}, raise},
		"a high rank":       {cube(50, 3), SampleSettings{Fit: Fit{Rank: 5}, Budget: 700}, raise + " or lower `Rank`"},
		"any rank too high": {cube(50, 3), SampleSettings{Fit: Fit{Rank: 5}, Modes: grid, Budget: 100}, raise + " or leave out `Rank`"},
		"no rank helps":     {cube(50, 3), SampleSettings{Fit: Fit{Rank: 5}, Modes: grid, Budget: 9}, raise},
	} {
		_, err := Estimate(c.shape, &c.s)
		if !errors.Is(err, ErrBudget) {
			t.Fatalf("%s: got %v", name, err)
		}
		said := refusal.FindStringSubmatch(err.Error())
		if said == nil || said[2] != c.remedy {
			t.Fatalf("%s: got %v, want a least budget and %q", name, err, c.remedy)
		}
		least, _ := strconv.Atoi(said[1])
		for c.s.Budget = 1; c.s.Budget <= least; c.s.Budget++ {
			if _, err := Estimate(c.shape, &c.s); (err == nil) != (c.s.Budget == least) {
				t.Errorf("%s: the least budget is said to be %d, but %d gives %v", name, least, c.s.Budget, err)
				break
			}
		}
	}
}
