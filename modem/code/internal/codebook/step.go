package codebook

import "math"

// StepWidth is the number of which the lengths of [Step]'s slices are a multiple.
const StepWidth = 4

// Step is the inner loop of a tree search. It sets dst[i] to src[i] + sign·row[i]
// for i ≥ first, and returns the sum of their magnitudes. It may spoil dst before
// first, and dst may be src.
func Step(dst, src, row []float64, first int, sign float64) float64 {
	return step(dst, src[:len(dst)], row[:len(dst)], first, sign)
}

func stepGo(dst, src, row []float64, first int, sign float64) (total float64) {
	for i := first; i < len(dst); i++ {
		dst[i] = src[i] + sign*row[i]
		total += math.Abs(dst[i])
	}
	return total
}
