package skim

import "github.com/pilotless-sdr/pilotless/modem"

// BeaconWidth, in Hz, is the usual width of brief bursts on a shared band.
const BeaconWidth = 100

// BriefPassband returns one of [Config.Known]: the receiver for brief bursts of
// w.Bandwidth, up to 15 widths either side of w.Offset. At BeaconWidth that is all of a
// transceiver's audio. It reports whether any such burst fits the stream.
func BriefPassband(w modem.Waveform, audio bool) (modem.ReceiverConfig, bool) {
	const reach = 15
	highest := (w.SampleRate - w.Bandwidth) / 2
	lowest := -highest
	if audio {
		lowest = w.Bandwidth / 2
	}
	low := max(w.Offset-reach*w.Bandwidth, lowest)
	high := min(w.Offset+reach*w.Bandwidth, highest)
	w.SymbolRate, w.Offset = 0, (low+high)/2
	c := modem.ReceiverConfig{Waveform: w, MaxCFO: (high - low) / 2, Brief: []*modem.Mode{modem.Brief}, BriefOnly: true}
	_, err := modem.NewReceiver(c)
	return c, err == nil
}
