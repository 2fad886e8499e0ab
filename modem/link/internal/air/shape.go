package air

import "github.com/pilotless-sdr/pilotless/internal/kernel"

// A peak counts as a signal if the spectrum falls by the ratio on both sides of
// it, within the width. Neither a slope nor a receiver's passband does that. The
// bins of noise vary by 18% over shapeReadings.
var peaks = [...]struct {
	width int // bins
	ratio float32
}{
	{8, 3.5}, // carriers, Morse, FT8 and PSK31: 220 Hz on audio
	{26, 5},  // RTTY and the 500 Hz modes
	{48, 10}, // up to about 1200 Hz
}

// peakHysteresis lowers the ratios while a signal is being heard.
const peakHysteresis = 0.8

// hasPeak reports whether a signal stands out of the spectrum within the band.
func hasPeak(readings []reading, hadPeak bool) bool {
	var spectrum [bins]float32
	for i := range readings {
		kernel.Add(spectrum[:], readings[i].spectrum[:])
	}
	for k := bins/2 - bandBins; k <= bins/2+bandBins; k++ {
		if spectrum[k] < spectrum[k-1] || spectrum[k] < spectrum[k+1] {
			continue
		}
		for _, peak := range peaks {
			level := spectrum[k] / peak.ratio
			if hadPeak {
				level /= peakHysteresis
			}
			if widthAbove(spectrum[:], k, level) < peak.width {
				return true
			}
		}
	}
	return false
}

// widthAbove returns the length of the run of bins around k that exceed level.
func widthAbove(spectrum []float32, k int, level float32) int {
	low, high := k, k
	for low > 0 && spectrum[low-1] > level {
		low--
	}
	for high+1 < len(spectrum) && spectrum[high+1] > level {
		high++
	}
	return high - low + 1
}

const (
	// steadyKurtosis lies six standard deviations under that of noise. FSK has 1,
	// PSK about 1.2 and QAM up to 1.55. OFDM has the 2 of noise.
	steadyKurtosis = 1.65

	// With less of the power in the band, the envelope may be a neighbour's.
	steadyShare = 0.75
)

// hasSteadyEnvelope reports whether the band holds a single-carrier signal.
func hasSteadyEnvelope(readings []reading) bool {
	var kurtosis, share float64
	for i := range readings {
		kurtosis += readings[i].kurtosis
		share += readings[i].share
	}
	n := float64(len(readings))
	return kurtosis/n < steadyKurtosis && share/n > steadyShare
}
