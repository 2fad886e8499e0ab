package modem

import (
	"cmp"
	"math"

	"github.com/pilotless-sdr/pilotless/framing"
)

// Conditions is a packet's length and the channel that it meets. With no Doppler
// the channel is taken to be steady, and otherwise to be Rayleigh fading.
type Conditions struct {
	Bytes       int     // 0 means 1500
	Doppler     float64 // fd·Ts
	DelaySpread float64 // RMS, in symbols
}

// outOfReach is what Needs returns where no SNR is enough.
const outOfReach = 60

// steadyNeeds holds the Es/N0 in dB at which each mode loses a tenth of its
// 1500-byte packets in noise alone, as measured.
var steadyNeeds = map[string]float64{
	"robust": -4.7, "fast": 0.5, "weak": -12.6, "echo": -4.9, "agile": -4.1, "unitary": 1.1, "mimo": -0.9, "mimo-fast": 2,
	"qpsk-0.3": -5.2, "qpsk-0.4": -3.4, "qpsk-0.6": -1.9, "qpsk-0.9": 0.6, "qam16-1.3": 3.3, "qam16-1.7": 5.9, "qam16-2.1": 7.8,
	"qam64-2.5": 9.6, "qam64-2.9": 11.5, "qam64-3.3": 13.3, "qam64-3.7": 15, "qam256-4.2": 17.7, "qam256-4.7": 20, "qam256-5.1": 22.1,
	"qpsk-0.5-agile": -2.1, "qpsk-0.8-agile": 0.6, "qam16-1.6-agile": 5.9, "qam64-2.5-agile": 10.6,
}

// headNeeds holds the same for sync and header alone.
var headNeeds = map[framing.Head]float64{framing.ShortHead: -8, framing.LongHead: -14, framing.MediumHead: -4.3, framing.CompactHead: -2.6}

// Needs estimates the Es/N0 in dB at which the mode loses a tenth of its packets,
// with one receive antenna. It is at most 60, which means that no SNR is enough.
//
// It starts from what was measured in noise alone, and adds the margin for fading
// and for what the receiver cannot follow. On the channels of docs/performance.md
// it is mostly within a decibel.
func (m *Mode) Needs(c Conditions) float64 {
	m = m.orDefault()
	bytes := min(cmp.Or(c.Bytes, 1500), framing.MaxLength)
	head, symbols := m.scheme().Extent(framing.Header{Length: max(bytes, 0)})
	in, out := m.OuterRate()
	codeRate := float64(in) / float64(out)
	bits := m.Shape().Rate() * codeRate // per symbol of the payload

	needs, ok := steadyNeeds[m.name]
	if !ok { // Shannon's limit, and the usual distance of a word code from it
		needs = decibels(math.Exp2(bits)-1) + 3.5 + 3*bits
	}
	if m.Incremental() { // short turbo codes are weaker
		needs += 5/math.Sqrt(float64(bytes+4)) - 0.13
	}
	needs = max(needs+c.fadingMargin(symbols, bits, codeRate, m.Incremental()), headNeeds[head]+c.fadingMargin(head.Symbols(), 0.2, 0.5, false))
	noise := math.Pow(10, -needs/10) - m.errorFloor(c)
	return min(-decibels(max(noise, 1e-9)), outOfReach)
}

func decibels(ratio float64) float64 { return 10 * math.Log10(ratio) }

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
