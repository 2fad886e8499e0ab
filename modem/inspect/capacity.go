package inspect

import (
	"fmt"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/analyser"
	"github.com/pilotless-sdr/pilotless/internal/chart"
	"github.com/pilotless-sdr/pilotless/modem"
)

// adviceBytes are in the packets that a mode is advised for.
const adviceBytes = 1500

// adviseMode says what the signal's channel is like, and what it could carry.
func (r *Report) adviseMode(s *Signal) {
	if slices.ContainsFunc(s.bursts, func(b burst) bool { return b.Kind == modem.Probe && b.Err == nil }) {
		r.find("probe", "%sThese bursts are a probe's, whose level changes on purpose. Run pilotless measure on them.", r.subject(*s))
		return
	}
	e := s.evidence
	g := &e.decoded
	if e.failed.noise.count > g.noise.count {
		g = &e.failed
	}
	if g.noise.count == 0 || r.samplesSpoilt() {
		return
	}
	radios, subject := g.faults.Radios(), "The channel"
	if len(r.Signals) > 1 {
		subject += " of signal " + s.letter
	}
	if radios.LateEcho == nil { // a burst whose header was lost was most likely of the first one's mode
		first := slices.IndexFunc(s.bursts, func(b burst) bool { return b.examined })
		e.conditions.Count(s.bursts[max(first, 0)].Mode, 0, s.Stats.SyncOnly)
	}
	advice := "No mode is advised until the bursts arrive whole."
	if !r.oftenBroken(*s) {
		advice = "No mode would carry long packets over it."
		s.BestMode = e.conditions.BestMode(s.waveform(), radios, adviceBytes)
	}
	if m := s.BestMode; m != nil {
		advice = fmt.Sprintf("It could carry --mode %s: %s in packets of %d bytes.", m.Name(), si(twoDigits(s.waveform().BitRate(m, adviceBytes)), "bit/s"), adviceBytes)
	}
	if separation, ok := e.conditions.Separation(); ok && r.capture.Receiver.Antennas > 1 {
		advice = fmt.Sprintf("Two streams have a separation of %.2f. %s", separation, advice)
	}
	if s.onlyBrief() {
		r.find("channel", "%s shows %s; bursts of mode %s cannot show echoes. %s", subject, s.fading(), s.bursts[0].Mode.Name(), advice)
		return
	}
	r.find("channel", "%s shows %s and %s. %s", subject, s.echoes(radios), s.fading(), advice)
}

// oftenBroken reports whether an event has been named, and spoils over a tenth of the bursts.
func (r *Report) oftenBroken(s Signal) bool {
	named, _ := s.event(r.causes(s))
	broken := 0
	for _, b := range s.bursts {
		if b.broken() && named.broken() {
			broken++
		}
	}
	return 10*broken > s.evidence.decoded.bursts+s.evidence.failed.bursts
}

func (s Signal) echoes(radios analyser.Radios) string {
	conditions := &s.evidence.conditions
	spread := conditions.Channel(adviceBytes).DelaySpread / s.SymbolRate
	switch p := radios.Passband; {
	case radios.LateEcho != nil:
		return "late echoes"
	case p != nil && p.Narrow():
		return "a narrow passband"
	case spread > 0:
		label, unit := chart.DelayUnit(spread)
		return fmt.Sprintf("a delay spread of %g %s", twoDigits(spread/unit), label)
	case p != nil && p.Ripple > 3 && radios.Interference == nil && radios.Pulses == nil:
		return fmt.Sprintf("%.0f dB of ripple", p.Ripple)
	}
	return "no echoes"
}

func (s Signal) fading() string {
	conditions := &s.evidence.conditions
	within, between := conditions.Fading()
	doppler := conditions.Channel(adviceBytes).Doppler * s.SymbolRate
	switch {
	case !conditions.Fades():
		return "no fading"
	case within > max(between, analyser.SteadyDB) && doppler >= 0.01:
		return "fading at " + si(twoDigits(doppler), "Hz")
	}
	return fmt.Sprintf("slow fading, by %.1f dB RMS", max(between, within))
}
