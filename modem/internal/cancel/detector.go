package cancel

import (
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
)

// A Detector cleans the samples anew for each pass of another.
type Detector struct {
	demod.Detector
	Canceller *Canceller
	Estimator *estimate.Estimator
}

// Start lets the other detector start on the strongest path alone, cleans by the words that
// it finds, looks for more paths and has it start again. Otherwise it would take the ringing
// of notches, or an image, for paths.
func (d *Detector) Start(h *estimate.Channel, sync acquire.Sync) acquire.Sync {
	const rounds = 2
	sync.Smear = d.Canceller.smear()
	lone := sync
	lone.Profile = sync.Profile.StrongestAlone()
	lone.HoldPaths = true
	lone = d.Detector.Start(h, lone)
	if h.Empty() { // words are detected blind, and their fingers gather the ringing too
		return d.Detector.Start(h, sync)
	}
	sent := d.Expected()
	sync = d.Canceller.Clean(d.Estimator, h, lone, sent)
	evidence := acquire.Evidence{Sent: sent, Windows: h.Windows(), Most: len(h.Windows())}
	for range rounds {
		sync.HoldPaths = false // the cleaning knew all these symbols
		sync, _ = d.Estimator.Track(h, sync, evidence)
		h.SetProfile(&sync.Profile)
		d.Estimator.Converge(h, &sync.Signal, sent)
		sync = d.Canceller.Clean(d.Estimator, h, sync, sent)
	}
	sync = d.Detector.Start(h, sync)
	return d.Canceller.Clean(d.Estimator, h, sync, d.Expected())
}

// Learn cleans by what the other detector has learnt.
func (d *Detector) Learn(h *estimate.Channel, sync acquire.Sync, prior []float32, pass int) (_ acquire.Sync, afresh bool) {
	sync, afresh = d.Detector.Learn(h, sync, prior, pass)
	if !h.Empty() {
		sync = d.Canceller.Clean(d.Estimator, h, sync, d.Expected())
	}
	return sync, afresh
}
