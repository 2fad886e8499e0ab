package inspect

import (
	"context"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem"
)

// searchBrief listens for the brief modes on a waveform too wide for them to be heard
// unasked. That is slow, so it waits until something unknown lies within that waveform.
func (r *Report) searchBrief(ctx context.Context) error {
	given := &r.capture.Receiver
	within := func(b band) bool {
		return b.overlaps(band{centre: given.Offset, width: given.Width()}) && b.width < 2*given.Width()
	}
	if len(r.Signals) > 0 || given.Brief != nil || given.Width() <= modem.BriefWidth || !slices.ContainsFunc(r.strangers, within) {
		return nil
	}
	given.Brief = modem.BriefModes()
	defer func() { given.Brief = nil }()
	if _, err := modem.NewReceiver(*given); err != nil {
		return nil // the capture cannot hold the given waveform
	}
	err := r.consider(ctx, r.signalAt(given.Waveform))
	for i := range r.Signals {
		r.Signals[i].NeedsBrief = true
	}
	return err
}

// onlyBrief reports whether all the signal's bursts are of the brief modes.
func (s Signal) onlyBrief() bool {
	return len(s.bursts) > 0 && !slices.ContainsFunc(s.bursts, func(b burst) bool { return !b.Mode.IsBrief() })
}
