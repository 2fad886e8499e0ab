package inspect

import (
	"fmt"
	"math"
	"strconv"

	"github.com/pilotless-sdr/pilotless/internal/numeric"
)

// This file puts numbers into words.

func duration(seconds float64) string {
	if seconds < 1 {
		return fmt.Sprintf("%.4g ms", seconds*1e3)
	}
	return fmt.Sprintf("%.2f s", seconds)
}

// prefix returns the SI prefix that suits v.
func prefix(v float64) (letter string, factor float64) {
	factor = 1
	for _, next := range []string{"k", "M", "G"} {
		if math.Abs(v) >= 1000*factor {
			letter, factor = next, 1000*factor
		}
	}
	return letter, factor
}

// si writes 250000 as "250k" or "250 kHz".
func si(v float64, unit string) string {
	letter, factor := prefix(v)
	if unit != "" {
		letter = " " + letter + unit
	}
	return strconv.FormatFloat(v/factor, 'g', 10, 64) + letter
}

func signed(hertz float64) string {
	if hertz > 0 {
		return "+" + si(hertz, "Hz")
	}
	return si(hertz, "Hz")
}

func samples(count float64) string {
	count = twoDigits(count)
	if count == 1 {
		return "1 sample"
	}
	return fmt.Sprint(count, " samples")
}

// relative puts dBc into words, to be followed by what they are relative to.
func relative(dBc float64) string {
	switch {
	case dBc >= 1:
		return fmt.Sprintf("%.0f dB over", dBc)
	case dBc <= -1:
		return fmt.Sprintf("%.0f dB under", -dBc)
	}
	return "as strong as"
}

func twoDigits(v float64) float64 { return numeric.RoundWithin(v, math.Abs(v)/40) }
