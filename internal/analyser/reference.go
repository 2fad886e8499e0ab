package analyser

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

// Reach is how many taps a channel has on either side of the middle one.
const Reach = 36 * Oversampling

// A reference is what was sent, as the matched filter would give it.
type reference struct {
	samples [][]complex64 // per transmit antenna, at sentOversampling
	filter  *dsp.Interpolator
	clock   float64 // by what share the sender's runs fast
	length  int     // of the burst, after the filter

	rows [][]complex64 // filtered samples, with Reach more on either side
}

// resample makes the rows for the present clock, which turns about the burst's middle.
func (r *reference) resample() {
	r.rows = r.filtered(r.samples)
}

// filtered does to other samples what resample does to the reference's own.
func (r *reference) filtered(samples [][]complex64) (rows [][]complex64) {
	const nominal = sentOversampling / Oversampling
	step := nominal * (1 + r.clock)
	middle := float64(r.length) / 2
	for _, x := range samples {
		row := make([]complex64, r.length+2*Reach)
		r.filter.Sample(row, x, nominal*middle-step*(middle+Reach), step)
		rows = append(rows, row)
	}
	return rows
}

// row returns an antenna's signal, later by a lag within ±Reach.
func (r *reference) row(antenna, lag int) []complex64 { return r.rows[antenna][Reach-lag:][:r.length] }

// mirror turns the spectrum over.
func (r *reference) mirror() {
	for a, x := range r.samples {
		r.samples[a] = conjugated(x)
	}
	r.resample()
}

// searchWindow is the samples over which the fastest fading stays coherent.
const searchWindow = 24 * Oversampling

// An echo is a lag at which a transmit antenna's signal shows in some samples.
type echo struct {
	antenna, lag int
	strength     float64 // over that of the mean lag
}

// strongestEcho correlates y with the reference in short windows, and adds the powers.
func (r *reference) strongestEcho(y []complex64) (best echo) {
	const mostWindows = 128
	stride := max(searchWindow, len(y)/mostWindows)
	for antenna := range r.rows {
		var powers [2*Reach + 1]float64
		var total float64
		for i := range powers {
			x := r.row(antenna, i-Reach)
			for at := 0; at+searchWindow <= len(y); at += stride {
				powers[i] += norm(complex128(kernel.DotConj(y[at:at+searchWindow], x[at:at+searchWindow])))
			}
			total += powers[i]
		}
		for i, power := range powers {
			strength := power / total * float64(len(powers))
			if strength > best.strength {
				best = echo{antenna, i - Reach, strength}
			}
		}
	}
	return best
}

// onAir returns the share of the burst in which it is not silent. A guard between words is
// too short to count as silence.
func (r *reference) onAir() float64 {
	const block = 4 * sentOversampling
	powers := make([]float64, len(r.samples[0])/block)
	for _, x := range r.samples {
		for i := range powers {
			powers[i] += meanPower(x[i*block:][:block])
		}
	}
	faint, loud := Quantile(powers, 0.9)/10, 0
	for _, power := range powers {
		if power > faint {
			loud++
		}
	}
	return float64(max(loud, 1)*block) / float64(len(r.samples[0]))
}

// tail returns the samples of the first pulse's tail, after the matched filter.
func (r *reference) tail() int {
	faint := meanPower(r.samples[0]) / 10
	return max(slices.IndexFunc(r.samples[0], func(x complex64) bool { return norm(complex128(x)) > faint }), 0) * Oversampling / sentOversampling
}

// passed returns the share of the signal's power that the matched filter lets through.
func (r *reference) passed() float64 { return meanPower(r.row(0, 0)) / meanPower(r.samples[0]) }
