package law

import "math"

// Beyond returns the mean and the standard deviation of a normal variable that is known to lie above a limit, or else
// below it. The mean is never on the wrong side. A std of 0 moves it just as far as the limit.
func Beyond(mean, std, limit float64, above bool) (cutMean, cutStd float64) {
	if !above {
		cutMean, cutStd = Beyond(-mean, std, -limit, true)
		return -cutMean, cutStd
	}
	// From tail on, the variance's terms cancel, and the continued fraction has all its digits at this depth.
	const tail, depth = 4, 50
	a := (limit - mean) / std
	switch {
	case std == 0 || math.IsInf(a, -1):
		return max(mean, limit), std
	case a < tail:
		hazard := math.Sqrt(2/math.Pi) * math.Exp(-a*a/2) / math.Erfc(a/math.Sqrt2)
		return max(mean+std*hazard, limit), std * math.Sqrt(1-hazard*(hazard-a))
	}
	// Laplace: the hazard is a + 1/(a + 2/(a + 3/(a + …))).
	rest := 0.0
	for n := depth; n >= 2; n-- {
		rest = float64(n) / (a + rest)
	}
	excess := 1 / (a + rest)
	return limit + std*excess, std * math.Sqrt(excess) * math.Sqrt(rest-excess)
}
