package noise

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A Fit fits some entries but for those that aside marks. For each entry it returns the square of what
// a model without it misses it by, over the variance that this model expects there.
type Fit func(aside []bool) (squares []float64, err error)

// suspicious is the square that Gaussian noise seldom reaches.
const suspicious = 16

// Hear finds the outliers for a learner that is flexible enough to bend to one. It fits without those
// that aside marks, marks the outliers of that fit instead, and fits again if they are others.
func Hear(aside []bool, tails Tails, fit Fit) (squares []float64, err error) {
	const mostFits = 4
	for fits := 1; ; fits++ {
		if squares, err = fit(aside); err != nil || fits == mostFits {
			return squares, err
		}
		h := NewHistogram()
		for _, square := range squares {
			h.Add(square)
		}
		cutoff, same := max(h.Cutoff(tails), suspicious), true
		for c, square := range squares {
			// After the second fit entries only come back, or one far tail would follow another.
			is := square > cutoff && (aside[c] || fits == 1)
			aside[c], same = is, same && is == aside[c]
		}
		if same {
			return squares, nil
		}
	}
}

// Screen is Hear, and then hears the entries that stand out most. An outlier that is fitted raises the
// noise for all, and so hides. Only the model without it shows how far out it lies. Entries that
// are heard and stay are marked in cleared, and are not heard again.
func Screen(aside, cleared []bool, tails Tails, fit Fit) error {
	const (
		together   = 4 // Squares within this factor of the largest may hide one another.
		mostRounds = 8
	)
	squares, err := Hear(aside, tails, fit)
	for range mostRounds {
		if err != nil {
			return err
		}
		open, sum, count := make([]float64, len(squares)), 0.0, 0.0
		for c, square := range squares {
			if !aside[c] {
				sum, count = sum+square, count+1
			}
			if !aside[c] && !cleared[c] {
				open[c] = square
			}
		}
		largest := floats.Max(open)
		if !(largest*(count-1) > max(suspicious, 2*math.Log(count))*(sum-largest)) {
			break
		}
		var suspects []int
		for c, square := range open {
			if together*square >= largest {
				suspects, aside[c] = append(suspects, c), true
			}
		}
		squares, err = Hear(aside, tails, fit)
		found := false
		for _, c := range suspects {
			cleared[c], found = !aside[c], found || aside[c]
		}
		if !found {
			break
		}
	}
	return err
}
