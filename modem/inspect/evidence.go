package inspect

import (
	"github.com/pilotless-sdr/pilotless/internal/analyser"
	"github.com/pilotless-sdr/pilotless/modem"
)

// An evidence is what the analyser made of a signal's bursts. Those that failed stand apart,
// since a fault that comes and goes shows in them alone.
type evidence struct {
	decoded, failed group
	conditions      analyser.Conditions
	last            modem.Burst
}

// A group is the bursts of one fate that were examined.
type group struct {
	faults          analyser.Faults
	bursts, symbols int
	noise           spread // dBc
	needs           spread // dB, of the modes on a steady channel
}

// The most that is examined of each group.
const examinedBursts, examinedSymbols = 16, 100_000

// add examines a burst while there is room in its group.
func (e *evidence) add(instrument *analyser.Analyser, b modem.Burst) burst {
	kept := burst{Burst: b}
	g, decoded := &e.decoded, 1
	switch {
	case b.Mode == e.last.Mode && b.Tag == e.last.Tag && b.Sample < e.last.Sample+e.last.Samples/2:
		return kept // the last one's echo
	case kept.tooDamaged():
		g, decoded = &e.failed, 0
	case b.Err != nil:
		return kept
	}
	e.last = b
	e.conditions.Count(b.Mode, decoded, 1-decoded)
	var m *analyser.Measurement
	if g.bursts < examinedBursts && g.symbols < examinedSymbols {
		m, kept.examined = instrument.Examine(b)
	}
	if !kept.examined {
		e.conditions.Add(b, nil)
		return kept
	}
	g.bursts++
	g.symbols += int(float64(b.Samples) * b.Waveform.SymbolRate / b.Waveform.SampleRate)
	kept.noise, kept.floor, kept.event = -m.SNR(), analyser.Decibels(m.Quiet/m.Signal), m.Event
	if !kept.broken() {
		g.faults.Add(&m.Faults)
		g.noise.add(kept.noise)
		g.needs.add(b.Waveform.Needs(b.Mode, modem.Conditions{}))
		e.conditions.Add(b, m)
	}
	return kept
}

// broken reports whether an event has spoilt the burst's fit. Another signal only adds to it.
func (b burst) broken() bool { return b.event.Kind != "" && b.event.Kind != analyser.Overlap }
