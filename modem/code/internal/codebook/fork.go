package codebook

import "math"

// ForkWidth is the number of which the lengths of [Fork]'s slices are a multiple.
const ForkWidth = 4

// Fork is the inner loop of a tree search. From index first on, it sets minus to
// plus − row and plus to plus + row, and returns the sum of the magnitudes in
// each. It may spoil both before first.
func Fork(plus, minus, row []float64, first int) (plusTotal, minusTotal float64) {
	return fork(plus, minus, row, first)
}

func forkGo(plus, minus, row []float64, first int) (plusTotal, minusTotal float64) {
	minus, row = minus[:len(plus)], row[:len(plus)]
	for i := first; i < len(plus); i++ {
		a, b := plus[i]+row[i], plus[i]-row[i]
		plus[i], minus[i] = a, b
		plusTotal, minusTotal = plusTotal+math.Abs(a), minusTotal+math.Abs(b)
	}
	return plusTotal, minusTotal
}
