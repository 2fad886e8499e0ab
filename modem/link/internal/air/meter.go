package air

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	readingSymbols = 256 // noise then varies by 6% from reading to reading
	aboveFloor     = 2   // power ratio that counts as a signal

	// The floor is the lowest reading in floorSpans spans, about two million
	// symbols. A signal that outlasts them all becomes the floor.
	spanReadings = 1024
	floorSpans   = 8
)

// A meter tells whether the signal's band holds more power than usual, whoever
// sends it. Its filter is a sum over one symbol.
type meter struct {
	mixer     *dsp.Mixer
	perSymbol int
	mixed     []complex64

	sum              complex64
	energy           float64
	samples, symbols int
	readings         int
	lowest           [floorSpans]float64
	loud             bool
}

func newMeter(w modem.Waveform) *meter {
	m := &meter{mixer: dsp.NewMixer(-w.Offset / w.SampleRate), perSymbol: int(w.SampleRate / w.SymbolRate)}
	for i := range m.lowest {
		m.lowest[i] = math.Inf(1)
	}
	return m
}

// add takes samples and reports whether the latest reading is loud.
func (m *meter) add(x []complex64) bool {
	m.mixed = slices.Grow(m.mixed[:0], len(x))[:len(x)]
	m.mixer.Mix(m.mixed, x)
	for _, v := range m.mixed {
		m.sum += v
		if m.samples++; m.samples < m.perSymbol {
			continue
		}
		m.energy += float64(real(m.sum)*real(m.sum) + imag(m.sum)*imag(m.sum))
		m.sum, m.samples = 0, 0
		if m.symbols++; m.symbols == readingSymbols {
			m.read()
		}
	}
	return m.loud
}

func (m *meter) read() {
	span := &m.lowest[m.readings/spanReadings]
	if m.readings%spanReadings == 0 {
		*span = math.Inf(1)
	}
	if m.energy < *span { // never NaN
		*span = m.energy
	}
	m.loud = m.energy > aboveFloor*slices.Min(m.lowest[:])
	m.energy, m.symbols, m.readings = 0, 0, (m.readings+1)%(spanReadings*floorSpans)
}
