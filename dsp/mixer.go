package dsp

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// fillPowers sets dst[n] to turnⁿ and returns the next power.
func fillPowers(dst []complex64, turn complex128) complex128 {
	even, odd, twice := complex128(1), turn, turn*turn // two chains hide the latency of each
	for ; len(dst) >= 2; dst = dst[2:] {
		dst[0], dst[1] = complex64(even), complex64(odd)
		even, odd = even*twice, odd*twice
	}
	if len(dst) == 0 {
		return even
	}
	dst[0] = complex64(even)
	return odd
}

// Rotate sets dst[n] to src[n]·e^(2πi·(phase + n·step)) for all of src, with
// phase and step in cycles. dst may be src.
func Rotate(dst, src []complex64, phase, step float64) {
	var storage [128]complex64
	// A longer table costs more to fill and saves calls.
	table := storage[:min(len(storage), 16+len(src)/256*8)]
	anchor, leap := cx.Phasor(phase), fillPowers(table, cx.Phasor(step))
	for len(src) > 0 {
		n := min(len(src), len(table))
		kernel.Mul(dst[:n], src, table, complex64(anchor))
		dst, src, anchor = dst[n:], src[n:], anchor*leap
	}
}

// A Mixer shifts a stream in frequency. Its phase starts at 0 and gathers no
// rounding error, however long it runs.
type Mixer struct {
	table [512]complex64 // the carrier over one run, from phase 0
	leap  uint64         // the phase gained in a run, in 2⁻⁶⁴ cycles
	phase uint64         // at the start of this run
	used  int            // samples of this run
}

// NewMixer returns a mixer that moves the spectrum up by cyclesPerSample.
func NewMixer(cyclesPerSample float64) *Mixer {
	m := new(Mixer)
	fillPowers(m.table[:], cx.Phasor(cyclesPerSample))
	m.leap = kernel.TimeOf(math.Mod(cyclesPerSample*float64(len(m.table)), 1)).Fraction
	return m
}

// Mix stores the next len(src) outputs in dst, which may be src.
func (m *Mixer) Mix(dst, src []complex64) {
	for len(src) > 0 {
		n := min(len(src), len(m.table)-m.used)
		kernel.Mul(dst[:n], src, m.table[m.used:], complex64(cx.Phasor(float64(int64(m.phase))*0x1p-64)))
		dst, src = dst[n:], src[n:]
		m.used += n
		if m.used == len(m.table) {
			m.phase, m.used = m.phase+m.leap, 0
		}
	}
}

func (m *Mixer) reset() { m.phase, m.used = 0, 0 }
