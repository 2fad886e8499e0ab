package analyser

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// Reach is how many taps a channel has on either side of the middle one.
const Reach = 36 * Oversampling

// A reference is what was sent, as the matched filter would give it.
type reference struct {
	samples [][]complex64 // per transmit antenna, at sentOversampling
	filter  *dsp.Interpolator
	clock   float64 // by what share the sender's runs fast
	length  int     // of the burst, after the filter

	// guessed lists the stretches, after the filter and in order, in which the symbols are
	// only guesses. Those follow the noise, so a fit must leave them out.
	guessed []span

	rows [][]complex64 // filtered samples, with Reach more on either side
}

// A span is the samples from one index up to another.
type span struct{ from, to int }

func (s span) of(x []complex64) []complex64 { return x[min(s.from, len(x)):min(s.to, len(x))] }

// distrust marks stretches of symbols as guessed, with the tails of their pulses.
func (r *reference) distrust(symbols [][2]int) {
	const tail = 1 // symbol
	end := 0
	for _, s := range symbols {
		from := min(max((s[0]-tail)*Oversampling, end), r.length)
		end = min((s[1]+tail)*Oversampling, r.length)
		r.guessed = append(r.guessed, span{from, end})
	}
}

// blank clears the guessed stretches of x, and returns it.
func (r *reference) blank(x []complex64) []complex64 {
	for _, s := range r.guessed {
		clear(s.of(x))
	}
	return x
}

// trusted returns the stretches between the guessed ones.
func (r *reference) trusted() (spans []span) {
	from := 0
	for _, s := range r.guessed {
		spans = append(spans, span{from, s.from})
		from = s.to
	}
	return append(spans, span{from, r.length})
}

// known returns how many samples are not guessed.
func (r *reference) known() float64 {
	count := r.length
	for _, s := range r.guessed {
		count -= s.to - s.from
	}
	return float64(max(count, 1))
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

// clear reports whether an echo in so many samples is stronger than chance makes one.
func (e echo) clear(samples float64) bool {
	return e.strength > 1+3.3/math.Sqrt(min(samples/searchWindow, mostWindows))
}

// mostWindows bounds the work of strongestEcho.
const mostWindows = 128

// strongestEcho correlates y with the reference in short windows, and adds the powers.
func (r *reference) strongestEcho(y []complex64) (best echo) {
	stride := max(searchWindow, int(r.known())/mostWindows)
	for antenna := range r.rows {
		var powers [2*Reach + 1]float64
		var total float64
		for i := range powers {
			x := r.row(antenna, i-Reach)
			for at := 0; at+searchWindow <= len(y); at += stride {
				powers[i] += cx.Norm128(complex128(kernel.DotConj(y[at:at+searchWindow], x[at:at+searchWindow])))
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

// onAir returns the share of the known samples in which it is not silent. A guard between words is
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
	for _, s := range r.trusted() {
		const samples = block * Oversampling / sentOversampling
		for i := s.from; i < min(s.to, len(powers)*samples); i++ {
			if powers[i/samples] > faint {
				loud++
			}
		}
	}
	return float64(max(loud, 1)) / r.known()
}

// tail returns the samples of the first pulse's tail, after the matched filter.
func (r *reference) tail() int {
	faint := meanPower(r.samples[0]) / 10
	return max(slices.IndexFunc(r.samples[0], func(x complex64) bool { return cx.Norm128(complex128(x)) > faint }), 0) * Oversampling / sentOversampling
}

// passed returns the share of the signal's power that the matched filter lets through.
func (r *reference) passed() float64 { return meanPower(r.row(0, 0)) / meanPower(r.samples[0]) }
