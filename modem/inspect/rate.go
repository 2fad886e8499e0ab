package inspect

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/pilotless-sdr/pilotless/dsp"
)

// A symbol rate lies between these multiples of its band's width, and the
// signal within reach of them from its centre.
const lowestRate, highestRate, reach = 0.55, 1.4, 0.85

// A line is a peak in the spectrum of a signal's envelope.
type line struct {
	rate, error float64 // Hz
	strength    float64 // over the mean around it
}

// minStrength is what noise passes at about one frequency in 8000.
const minStrength = 9

// sureStrength is what noise never reaches.
const sureStrength = 25

// symbolRates guesses the symbol rate of an excerpt, the likeliest first. The
// envelope |x|² of shaped symbols has a line at their rate. It is sought over
// several lengths of time, since that of the burst is unknown.
func (e *excerpt) symbolRates() (rates []float64, sure bool) {
	var lines []line
	for _, size := range []int{1 << 13, 1 << 15, 1 << 17} {
		if l := e.strongestLine(size); l.strength > minStrength {
			lines = append(lines, l)
		}
		if size >= len(e.samples) {
			break
		}
	}
	slices.SortFunc(lines, func(a, b line) int { return cmp.Compare(b.strength, a.strength) })
	for _, l := range lines {
		if !slices.ContainsFunc(rates, func(r float64) bool { return math.Abs(r-l.rate) < l.error }) {
			rates = append(rates, roundWithin(l.rate, l.error+clockError*l.rate), roundWithin(l.rate, l.error/16))
		}
	}
	return slices.Compact(rates), len(lines) > 0 && lines[0].strength > sureStrength
}

// clockError is how far two crystals may differ, which a receiver follows.
const clockError = 50e-6

// strongestLine examines size samples around the excerpt's focus.
func (e *excerpt) strongestLine(size int) line {
	x := make([]complex64, size)
	from := max(min(e.focus-size/2, len(e.samples)-size), 0)
	copy(x, e.samples[from:])
	fft := dsp.NewFFT(size)
	fft.Forward(x, x)
	whiten(x, int(min(reach*e.width/e.rate, 0.5)*float64(size)))
	fft.Forward(x, x) // this reverses time, which leaves the lines where they are

	const padding = 2
	envelope := make([]complex64, padding*size)
	for i, v := range x {
		envelope[size-1-(i+size-1)%size] = complex(norm(v), 0)
	}
	dsp.NewFFT(len(envelope)).Forward(envelope, envelope)

	neighbours := min(size/32, 1024)
	var best line
	hertz := e.rate / float64(len(envelope))
	last := int(min(highestRate*e.width, e.rate/2) / hertz)
	for first := int(lowestRate * e.width / hertz); first <= last; first += neighbours {
		var mean float64
		peak := first
		for k := first; k < first+neighbours; k++ {
			if mean += float64(norm(envelope[k])) / float64(neighbours); k <= last && norm(envelope[k]) > norm(envelope[peak]) {
				peak = k
			}
		}
		at := func(k int) float64 { return math.Sqrt(float64(norm(envelope[k]))) }
		left, top, right := at(peak-1), at(peak), at(peak+1)
		if strength := top * top / mean; strength > best.strength && top > max(left, right) {
			between := (right - left) / (2 * (2*top - left - right)) // the vertex of a parabola
			best = line{rate: (float64(peak) + between) * hertz, error: hertz, strength: strength}
		}
	}
	return best
}

// whiten flattens a spectrum within ±edge bins and clears the rest. That takes
// out carriers, and lifts the skirts, which are what gives the line.
func whiten(spectrum []complex64, edge int) {
	n := len(spectrum)
	group := n / 256
	gain := make([]float64, n/group)
	for i, v := range spectrum {
		gain[i/group] += float64(norm(v))
	}
	floor := (gain[8] + gain[len(gain)-9]) / 1000 // of the level within the band
	for i, power := range gain {
		gain[i] = 1 / math.Sqrt((power+floor)*float64(n)+1e-60)
	}
	for i, v := range spectrum {
		if spectrum[i] = 0; min(i, n-i) <= edge {
			spectrum[i] = complex64(complex128(v) * complex(gain[i/group], 0))
		}
	}
}

// roundWithin returns the number with fewest digits within tolerance of v.
func roundWithin(v, tolerance float64) float64 {
	if math.Abs(v) <= tolerance {
		return 0
	}
	for digits := range 15 {
		if round, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'e', digits, 64), 64); math.Abs(round-v) <= tolerance {
			return round
		}
	}
	return v
}

// usualRates returns the round symbol rates that suit a band's width. They are
// for signals too weak to show a line.
func usualRates(width float64) []float64 {
	var rates []float64
	decade := math.Pow(10, math.Floor(math.Log10(width)))
	for _, digits := range []float64{.8, .96, 1, 1.2, 1.25, 1.5, 1.92, 2, 2.4, 2.5, 3, 3.84, 4, 4.8, 5, 6.25, 8, 9.6, 10, 12} {
		if rate := roundWithin(digits*decade, decade*1e-9); rate > 0.78*width && rate < 1.22*width {
			rates = append(rates, rate)
		}
	}
	return rates
}
