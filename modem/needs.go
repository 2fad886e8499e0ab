package modem

import (
	"cmp"
	"math"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// Conditions is a packet's length and the channel that it meets. With no Doppler
// the channel is taken to be steady, and otherwise to be Rayleigh fading.
type Conditions struct {
	Bytes       int     // 0 means 1500
	Doppler     float64 // fd·Ts
	DelaySpread float64 // RMS, in symbols

	// Separation is that of a [Burst] in a dual mode. 0 stands for antennas that have nothing
	// in common.
	Separation float64
}

// outOfReach is what Needs returns where no SNR is enough.
const outOfReach = 60

// Needs is [Waveform.Needs] on a waveform that is set by its symbol rate.
func (m *Mode) Needs(c Conditions) float64 { return Waveform{}.Needs(m, c) }

// Needs estimates the Es/N0 in dB at which a mode loses a tenth of its packets,
// with one receive antenna for each stream. It is at most 60, which means that no SNR is enough.
//
// It starts from what was measured in noise alone, and adds the margin for fading
// and for what the receiver cannot follow. On the channels of docs/performance.md
// it is mostly within a decibel.
func (w Waveform) Needs(m *Mode, c Conditions) float64 {
	if m.IsBrief() {
		return w.briefNeeds(m, c)
	}
	m = m.orDefault()
	bytes := min(cmp.Or(c.Bytes, 1500), framing.MaxLength)
	preamble, symbols := m.scheme().Extent(framing.Header{Length: max(bytes, 0)})
	in, out := m.OuterRate()
	codeRate := float64(in) / float64(out)
	bits := m.Shape().Rate() * codeRate // per symbol of the payload

	needs := m.row.Needs
	if m.row.ID == phy.CustomID { // Shannon's limit, and the usual distance of a word code from it
		needs = numeric.Decibels(math.Exp2(bits)-1) + 3.5 + 3*bits
	}
	if m.Incremental() { // short turbo codes are weaker
		needs += 5/math.Sqrt(float64(bytes+4)) - 0.13
	}
	steady := needs
	if m.Streams() > 1 {
		needs = c.withSeparation(needs)
	}
	needs = max(needs+c.fadingMargin(symbols, bits/float64(m.Streams()), codeRate, m.Incremental()), preamble.Needs+c.fadingMargin(preamble.Symbols(), 0.2, 0.5, false))
	noise := numeric.Ratio(-needs) - m.errorFloor(c)
	if w.pulse().Clipped {
		// The distortion is noise that the sender pays for. It fades with the signal, so it
		// takes the same share of what the mode bears on any channel.
		distortion := m.clipping().distortion
		noise *= 1 - distortion*(1+numeric.Ratio(steady))
	}
	return min(-numeric.Decibels(max(noise, 1e-9)), outOfReach)
}

// withSeparation returns the SNR in dB at which two streams carry what they do at some SNR
// when they are orthogonal. At SNR S and separation s, capacity is log(1 + 2S + s²S²).
func (c Conditions) withSeparation(orthogonal float64) float64 {
	s := c.Separation
	if s == 0 && c.Doppler > 0 {
		s = math.Sqrt2 / 2
	} else if s == 0 {
		s = 1
	}
	snr := numeric.Ratio(orthogonal)
	carried := snr * (2 + snr)
	return numeric.Decibels(carried / (1 + math.Sqrt(1+s*s*carried)))
}

// fadingMargin returns what Rayleigh fading costs a code word that spans so many
// symbols, in dB.
func (c Conditions) fadingMargin(symbols int, bits, codeRate float64, coherent bool) float64 {
	if !(c.Doppler > 0) {
		return 0
	}
	// The word meets about so many independent fades, in time and in delay. Their
	// mean is this far down in one burst of ten.
	branches := 1 + min(2*c.DelaySpread, 1)
	fades := (1 + 2*c.Doppler*float64(symbols)) * branches
	outage := 5.6/math.Sqrt(fades) + 4.2/fades
	// Even endless fading has less capacity than its mean, and a high code rate cannot
	// bridge the dips. An equaliser turns echoes into dips too; a RAKE receiver fills them.
	ergodic := 1.7*(1-math.Exp2(-bits)) + 4.5*max(codeRate-0.45, 0)
	if !coherent {
		ergodic = 0.3 + (1.4+12*max(codeRate-0.5, 0))/branches
	}
	return outage + (ergodic+0.2)*(1-1/fades)
}

// errorFloor returns the part of the signal's power that the receiver takes for noise.
func (m *Mode) errorFloor(c Conditions) float64 {
	shape := m.Shape()
	if m.Incremental() {
		// The anchors sample the channel, and from half a cycle apart they alias.
		cycles := min(c.Doppler*float64(shape.Samples()), 0.5)
		return math.Pow(cycles/(1-cycles), 8) / 2
	}
	// The channel turns within a span, and close echoes fall outside a single tap.
	turn := 2 * math.Pi * c.Doppler * float64(shape.Coherence)
	floor := turn * turn / 16
	if shape.Taps == 1 {
		floor += 0.25 * min(2*c.DelaySpread, 1)
	}
	return floor
}
