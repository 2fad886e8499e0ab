package analyser

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// Taps is the length of a row of a [Track].
const Taps = 2*Reach + 1

// A Track is the channel of one burst over time, from the first transmit antenna. It
// turns the transmitter's samples into the source's, less the carrier offset.
type Track struct {
	Times []float64 // seconds since the stream began
	CFO   float64   // Hz from the source's centre
	Fade  float64   // dB by which the channel is known to have lain lower in the pause before

	// Rows holds the taps at each time. Tap i is (i − Reach)/Oversampling symbols late.
	Rows [][]complex64
}

// track samples the fitted channel, often enough for straight lines to join the rows.
func (f *fit) track(heard *excerpt, symbolRate float64) Track {
	const rowsPerSpan = 6
	t := Track{CFO: heard.carrier * symbolRate}
	tail := float64(min(f.reference.tail(), len(f.y)/4))
	steps := max(min(rowsPerSpan*f.basis.spans, len(f.y)/cellSamples), 1)
	for i := range steps + 1 {
		sample := int(tail + (float64(len(f.y)-1)-2*tail)*float64(i)/float64(steps))
		t.Times = append(t.Times, (heard.start+float64(sample)/Oversampling)/symbolRate)
		t.Rows = append(t.Rows, f.row(sample))
	}
	return t
}

// row returns the taps of the first transmit antenna at a sample.
func (f *fit) row(sample int) []complex64 {
	row := make([]complex64, Taps)
	for _, c := range f.components {
		for j, lag := range c.lags {
			if c.antenna == 0 {
				row[Reach+lag] += c.gain[sample] * complex64(c.taps[j])
			}
		}
	}
	return row
}

// Place makes the times later by some seconds, and takes out of the gains the dB by which
// the sender had changed its level.
func (t Track) Place(seconds, level float64) {
	for i, row := range t.Rows {
		t.Times[i] += seconds
		kernel.Scale(row, row, float32(math.Pow(10, -level/20)))
	}
}

// overlaps holds the inner products of two pulses that are 0, 1, 2… taps apart.
var overlaps = func() (table [12]float32) {
	const rolloff = 0.22 // between the pulses in use, and clear of the formula's pole
	table[0] = 1
	for i := 1; i < len(table); i++ {
		t := float64(i) / Oversampling
		table[i] = float32(math.Sin(math.Pi*t) / (math.Pi * t) * math.Cos(math.Pi*rolloff*t) / (1 - 4*rolloff*rolloff*t*t))
	}
	return table
}()

// Response returns what the matched filter gives for one symbol through a row of taps.
// The taps are not independent, and are determined only within the signal's band; this is.
func Response(row []complex64) []complex64 {
	out := slices.Clone(row)
	for lag := 1; lag < min(len(overlaps), len(row)); lag++ {
		kernel.AddScaled(out[lag:], row[:len(row)-lag], overlaps[lag])
		kernel.AddScaled(out[:len(row)-lag], row[lag:], overlaps[lag])
	}
	return out
}

// Power returns the power that a row of taps gives a signal of power 1.
func Power(row []complex64) float64 { return max(real(dot(Response(row), row)), 0) }

// Profile returns the mean power of the [Response] at each delay.
func (t Track) Profile() []float64 {
	profile := make([]float64, Taps)
	for _, row := range t.Rows {
		for i, h := range Response(row) {
			profile[i] += cx.Norm128(complex128(h)) / float64(len(t.Rows))
		}
	}
	return profile
}

// delays returns the mean and the RMS spread of a profile's paths, in symbols. It leaves
// out the width of the pulse itself.
func delays(profile []float64) (mean, spread float64) {
	const (
		sidelobes     = 20   // times weaker than the peak
		pulseVariance = 0.12 // symbols², of what is stronger
	)
	least := slices.Max(profile) / sidelobes
	var delay sum
	for i, power := range profile {
		if power > least {
			delay.add(float64(i-Reach)/Oversampling, power)
		}
	}
	return delay.mean(), math.Sqrt(max(delay.deviation()*delay.deviation()-pulseVariance, 0))
}
