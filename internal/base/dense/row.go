package dense

// Combine sets row to the sum of the rows of a matrix, each times its weight. They begin stride apart in data.
// It keeps four sums in registers, which for short rows is several times as fast as a call for each.
func Combine(row, weights, data []float64, stride int) {
	l := 0
	for ; l+4 <= len(row); l += 4 {
		var a, b, c, d float64
		for j, w := range weights {
			four := data[j*stride+l:][:4]
			a, b, c, d = a+w*four[0], b+w*four[1], c+w*four[2], d+w*four[3]
		}
		row[l], row[l+1], row[l+2], row[l+3] = a, b, c, d
	}
	for ; l < len(row); l++ {
		sum := 0.0
		for j, w := range weights {
			sum += w * data[j*stride+l]
		}
		row[l] = sum
	}
}

// Search is slices.BinarySearch for rising numbers, without a branch that random ones would make the processor mispredict.
func Search(rising []float64, x float64) (at int, found bool) {
	for left := len(rising); left > 0; left /= 2 {
		below := 0
		if rising[at+left/2] < x {
			below = 1
		}
		at += below * ((left + 1) / 2)
	}
	return at, at < len(rising) && rising[at] == x
}
