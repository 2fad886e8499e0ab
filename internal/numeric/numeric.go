// Package numeric holds the arithmetic on single numbers that every layer needs.
package numeric

import (
	"math"
	"strconv"
)

// Decibels converts a ratio of powers.
func Decibels(ratio float64) float64 { return 10 * math.Log10(ratio) }

// Ratio undoes [Decibels].
func Ratio(dB float64) float64 { return math.Pow(10, dB/10) }

// Mean returns that of x, or 0 for no values.
func Mean(x []float64) float64 {
	var sum float64
	for _, v := range x {
		sum += v
	}
	return sum / float64(max(len(x), 1))
}

// RoundWithin returns the number with fewest digits within tolerance of v.
func RoundWithin(v, tolerance float64) float64 {
	if math.Abs(v) <= tolerance {
		return 0
	}
	for n := 1; n < maxDigits; n++ {
		if round := toDigits(v, n); math.Abs(round-v) <= tolerance {
			return round
		}
	}
	return v
}

const maxDigits = 16

// Digits returns how many significant digits v has.
func Digits(v float64) int {
	n := 1
	for n < maxDigits && toDigits(v, n) != v {
		n++
	}
	return n
}

func toDigits(v float64, n int) float64 {
	round, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'e', n-1, 64), 64)
	return round
}
