package burst

import (
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/attempt"
	"github.com/pilotless-sdr/pilotless/modem/internal/cancel"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod/mmse"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod/rake"
	"github.com/pilotless-sdr/pilotless/modem/internal/fec"
	"github.com/pilotless-sdr/pilotless/modem/internal/iterate"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/mend"
)

// Decode reads the payload of a burst; of a repair it only gathers the evidence. samples
// must cover the burst with [acquire.Margin] to spare. hurry, if set, is asked between
// passes whether to give up.
func (d *Decoder) Decode(samples [][]complex64, lock Lock, scheme layout.Scheme, hurry func() bool) *attempt.Attempt {
	in := attempt.Input{
		Capture: acquire.Capture{Filter: d.filter, Samples: samples}, Timing: lock.Timing,
		Preamble: lock.Preamble, Header: lock.Header, Scheme: scheme,
		Paths: lock.paths, DriftUnsure: lock.Drift != 0, Jumped: lock.jumped,
		Cancel: cancel.Kinds{Interference: lock.Interfered},
	}
	hypotheses := mend.ForPayload
	if lock.Header.Kind == layout.Repair {
		hypotheses = nil // nothing tells whether it failed
	}
	return d.explain(in, d.tryPayload, hypotheses, iterate.Limits{Hurry: hurry})
}

// tryPayload takes a burst from its samples to its payload.
func (d *Decoder) tryPayload(s *storage, in attempt.Input, limits iterate.Limits) *attempt.Attempt {
	sync := d.acquire(s, in)
	sync = d.scratch.Settle(&s.preambleChannel, sync)
	stages := d.stagesFor(s, in, sync)
	mirrored, sure := stages.detector.Sideband()
	if mirrored != in.OtherSideband {
		sync.Signal.Mirror()
	}
	a := &attempt.Attempt{
		Input: in, Words: stages.words, Acquired: sync, PreambleChannel: &s.preambleChannel,
		Channel: &s.channel, Detector: stages.detector, SidebandSure: sure,
	}
	detector := stages.detector
	if in.Cancel.Any() {
		detector = &cancel.Detector{Detector: detector, Canceller: &s.canceller, Estimator: &d.scratch.Estimator}
	}
	sync = detector.Start(a.Channel, sync)
	if stages.decoder == nil {
		a.Outcome = iterate.Uncoded(a.Channel, sync, detector, stages.uncodedPasses)
	} else {
		a.Outcome = iterate.Run(a.Channel, sync, detector, stages.decoder, limits)
	}
	if in.Cancel.Any() {
		a.Removed = s.canceller.Removed()
	}
	return a
}

// acquire finds the carrier, the clock and the paths by all of a preamble.
func (d *Decoder) acquire(s *storage, in attempt.Input) acquire.Sync {
	signal := s.load(in)
	known := s.reference(in.Preamble, &in.Header, in.Scheme.Shape().Antennas)
	sync := acquire.Sync{Signal: signal, Profile: in.Paths, Reference: known}
	if len(in.Paths.Delays) == 0 {
		sync = d.scratch.Paths.Acquire(signal, known)
	}
	if in.DriftUnsure {
		sync.Signal.TuneTo(sync.ConfirmedCarrier())
	}
	return sync
}

// stages is the detector and the decoder of one payload.
type stages struct {
	words    demod.Words
	detector demod.Detector

	// A repair has no decoder. Its detector makes so many passes alone.
	decoder       fec.Decoder
	uncodedPasses int
}

// stagesFor opens those that a scheme needs.
func (d *Decoder) stagesFor(s *storage, in attempt.Input, sync acquire.Sync) (st stages) {
	h, repair := in.Header, in.Header.Kind == layout.Repair
	switch scheme := in.Scheme.(type) {
	case *layout.Ladder:
		plan := scheme.Plan(h)
		st.words = mmse.Anchors(plan)
		st.detector = s.mmse.Open(&d.scratch, sync, plan)
		st.uncodedPasses = 3 // more gain nothing
		if !repair {
			st.decoder = s.turbo.Open(scheme.Code(h.Length), scheme.Sources(h.Length), h.ParsePayload)
		}
	case *layout.Words: // those of a repair are detected once they have joined their message
		count, parts := scheme.Contents(h)
		st.words = demod.Words{Code: scheme.Inner, Where: scheme.Place(parts), Count: count}
		if in.Sweep {
			st.detector = s.sweep.Open(&d.scratch, st.words)
		} else {
			st.detector = s.rake.Open(&d.scratch, sync, st.words, clockOf(in))
		}
		if !repair {
			st.decoder = s.convolutional.Open(scheme.Coder(h.Length), h.ParsePayload)
		}
	}
	return st
}

// clockOf returns how to time a burst of words.
func clockOf(in attempt.Input) rake.Clock {
	switch {
	case in.Header.Kind == layout.Repair && in.Scheme.Shape().Parts > 1:
		return rake.ByLine // a repair does not say which parts it holds
	case in.OtherClock:
		return rake.Other
	}
	return rake.Likeliest
}
