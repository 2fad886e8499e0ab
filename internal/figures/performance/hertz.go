//go:build peers

package main

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
)

// The sizes of packet for the figures per hertz, and for those per peak watt.
const hertzPacket, wattPacket = 8192, 4096

// sample returns one burst of a contender, from its first antenna.
func (c contender) sample() []complex64 {
	return c.open().send(randomBytes(c.on(awgn).random, c.bytes))[0]
}

// crest returns the dB by which the peak of x lies over its mean power.
func crest(x []complex64) float64 {
	peak := 0.0
	for _, v := range x {
		peak = max(peak, cmplx.Abs(complex128(v)))
	}
	return 10 * math.Log10(peak*peak*float64(len(x))/energy(x))
}

// spectrum returns the share of the power of x in each bin, from half the sample rate
// below 0 to as far above.
func spectrum(x []complex64) []float64 {
	padded := make([]complex128, 1<<int(math.Ceil(math.Log2(float64(len(x))))))
	for i, v := range x {
		padded[i] = complex128(v)
	}
	total := energy(x) * float64(len(padded))
	var shares []float64
	for _, v := range fourier.CoefficientsRadix2(padded) {
		shares = append(shares, real(v*cmplx.Conj(v))/total)
	}
	return slices.Concat(shares[len(shares)/2:], shares[:len(shares)/2])
}

// width returns the symbol rates that hold all but −30 dB of the power: the bandwidth that
// was set, or else the narrowest that a burst shows.
func (c contender) width() float64 {
	if c.bandwidth > 0 {
		return c.bandwidth
	}
	shares, left := spectrum(c.sample()), 1e-3
	bins := len(shares)
	for left > 0 {
		if last := len(shares) - 1; shares[0] < shares[last] {
			left, shares = left-shares[0], shares[1:]
		} else {
			left, shares = left-shares[last], shares[:last]
		}
	}
	return float64(len(shares)) / float64(bins) * c.perSymbol
}

// perHertz returns the SNR in the band for 10% loss, in dB, and the bit/s per hertz.
func (c contender) perHertz(s scene) (snr, rate float64) {
	width := c.width()
	return c.threshold(s) - 10*math.Log10(width), c.bitsPerSymbol() / width
}

// perPeakWatt returns the peak SNR in 3 kHz for 10% loss, in dB, and the bit/s, of a
// contender that sends audio.
func (c contender) perPeakWatt(s scene) (snr, rate float64) {
	return c.threshold(s) + inThreeKHz + crest(c.sample()), c.bitsPerSymbol() * hfRate
}

// inBand returns a mode with the narrow pulse, as IQ.
func inBand(m *modem.Mode, bytes int) contender { return oursOn(narrowBaseband, m, bytes) }

// hertz prints the bit/s per hertz of some modes, and the SNR in the band that they need.
func hertz() {
	t := newTable(fmt.Sprintf("Mode, %d bytes", hertzPacket), "Channel", "SNR in the band", "Bit/s per hertz", "Shannon's limit in noise")
	for _, row := range []struct {
		mode  string
		scene scene
	}{{"qam16-1.6-steady", awgn}, {"qam64-3.1-steady", awgn}, {"qam256-4.6-steady", awgn}, {"qam1024-6.0-steady", awgn}, {"qam64-3.1", echo(2.3, 6e-4)}} {
		m := modeNamed(row.mode)
		t.add(label(m), fixed("%s", row.scene.name), func() string {
			snr, rate := inBand(m, hertzPacket).perHertz(row.scene)
			return fmt.Sprintf("%s | %.2f | %.2f", decibels(snr), rate, math.Log2(1+math.Pow(10, snr/10)))
		})
	}
	t.print()
}

// wattRows are the modes that suit a peak SNR of 10 and of 20 dB.
var wattRows = []struct {
	mode  string
	scene scene
}{{"qam16-2.0-steady", awgn}, {"qam64-3.9-steady", awgn}, {"qam16-1.5", hfPoor}, {"qam64-3.1", hfPoor}}

// watts prints the bit/s of some modes as audio and the peak SNR that they need: alone,
// through transceivers' filters, and through an amplifier that saturates.
func watts() {
	t := newTable(fmt.Sprintf("Mode, %d bytes", wattPacket), "Channel", "Bit/s", "Peak SNR", "With filters", "With an amplifier")
	for _, row := range wattRows {
		m := modeNamed(row.mode)
		cells := []cell{fixed("%s", row.scene.name), fixed("%.0f", voiceBand.BitRate(m, wattPacket))}
		for _, p := range audioPaths {
			cells = append(cells, func() string {
				snr, _ := oursAsAudio(m, wattPacket, p).perPeakWatt(row.scene)
				return decibels(snr)
			})
		}
		t.add(label(m), cells...)
	}
	t.print()
	fmt.Println()

	t = newTable("Peak to mean, and power outside the band, dB", "Alone", "With filters", "With an amplifier")
	for _, name := range []string{"qpsk-0.9", "qam64-3.1", "qam1024-6.0-steady"} {
		m := modeNamed(name)
		var cells []cell
		for _, p := range audioPaths {
			x := oursAsAudio(m, wattPacket, p).sample()
			cells = append(cells, fixed("%s, %s", decibels(crest(x)), decibels(outsideVoiceBand(x))))
		}
		t.add(label(m), cells...)
	}
	t.print()
}

// outsideVoiceBand returns the share of the power of audio that lies there, in dB.
func outsideVoiceBand(x []complex64) float64 {
	shares, outside := spectrum(x), 0.0
	for i, share := range shares {
		if hz := (float64(i)/float64(len(shares)) - 0.5) * audioRate; hz < lowEdge || hz > highEdge {
			outside += share
		}
	}
	return 10 * math.Log10(outside)
}

// amplified passes x through an amplifier whose saturation lies at the peak of x. That
// compresses the peak by 1.5 dB.
func amplified(x []complex64) []complex64 {
	mean := energy(x) / float64(len(x))
	channel.Saturate(x, math.Sqrt(mean*math.Pow(10, crest(x)/10)))
	return x
}
