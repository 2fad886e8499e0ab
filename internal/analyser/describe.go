package analyser

import (
	"fmt"

	"github.com/pilotless-sdr/pilotless/internal/text"
)

// A Fact is one fault of the radios, in words.
type Fact struct{ Name, Text string }

// Describe returns a fact for each fault that was found, at a symbol rate.
func (r Radios) Describe(symbolRate float64) (facts []Fact) {
	add := func(name, format string, args ...float64) {
		values := make([]any, len(args))
		for i, v := range args {
			values[i] = v
		}
		facts = append(facts, Fact{name, fmt.Sprintf(format, values...)})
	}
	const imbalance = "Q is off by %+.2f dB and %+.1f°, an image at %.0f dBc"
	if r.IQ != nil {
		add("IQ imbalance", imbalance, r.IQ.Gain, r.IQ.Phase, r.IQ.Level)
	}
	if r.SenderIQ != nil {
		add("The sender's IQ imbalance", imbalance, r.SenderIQ.Gain, r.SenderIQ.Phase, r.SenderIQ.Level)
	}
	if r.Skew != nil {
		add("IQ skew", "Q is late by %.2g symbols (%.3g µs), an image at %.0f dBc", r.Skew.Symbols, 1e6*r.Skew.Symbols/symbolRate, r.Skew.Level)
	}
	if r.Leak != nil {
		add("Carrier leak", "DC at %.1f dBFS", r.Leak.DBFS)
	}
	if r.SenderLeak != nil {
		add("The sender's carrier leak", "%.1f dBc", r.SenderLeak.Level)
	}
	if r.Compression != nil {
		add("Compression", "distortion at %.1f dBc, as from an amplifier backed off by %.1f dB", r.Compression.Level, r.Compression.Backoff)
	}
	if r.PhaseNoise > 0 {
		add("Phase noise", "%.2g radians RMS in one symbol", r.PhaseNoise)
	}
	if p := r.Passband; p != nil {
		add("Passband", "%.1f dB of ripple, from filters or echoes", p.Ripple)
		if p.High-p.Low < 0.95 {
			facts[len(facts)-1].Text += fmt.Sprintf(", and within 10 dB only from %s to %s of the carrier", text.SI(p.Low*symbolRate, "Hz"), text.SI(p.High*symbolRate, "Hz"))
		}
	}
	if i := r.Interference; i != nil {
		add("Interference", "narrow signals at %+.0f dBc fill %.0f%% of the band", i.Level, max(100*i.Width, 1))
		facts[len(facts)-1].Text += fmt.Sprintf(", the strongest %s from the carrier", text.SI(i.Frequency*symbolRate, "Hz"))
	}
	if p := r.Pulses; p != nil {
		add("Pulses", "sparks or an on-off signal at %+.0f dBc fill %.0f%% of the time", p.Level-Decibels(p.Time), max(100*p.Time, 1))
	}
	if e := r.LateEcho; e != nil {
		add("Late echo", "%+.0f dBc, %.3g ms late", e.Level, 1e3*e.Symbols/symbolRate)
	}
	if r.ClockPPM != 0 {
		add("Clock", "the sender's is off by %+.1f ppm", r.ClockPPM)
	}
	return facts
}
