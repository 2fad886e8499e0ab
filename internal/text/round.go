package text

import (
	"math"
	"strconv"
)

// Tenths rounds a value for display, and never to −0.
func Tenths(x float64) float64 { return math.Round(10*x)/10 + 0 } // −0 + 0 is 0

// ThreeDigits is Tenths for a value of any scale: it keeps three significant digits.
func ThreeDigits(x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 3, 64), 64)
	return rounded + 0
}
