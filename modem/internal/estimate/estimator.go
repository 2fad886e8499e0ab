package estimate

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/track"
)

// An Estimator fits channels to signals. It holds only scratch space, and the zero value
// is ready to use. Its methods write to the channel h that they are given.
type Estimator struct {
	Paths acquire.Tracker

	smoother track.Tracker
	residual acquire.Signal
	copy     Channel
}

// Subtract returns the signal less what h makes of the symbols sent, as far as they go.
// The result is valid until the next call of any method but Smooth.
func (e *Estimator) Subtract(h *Channel, signal *acquire.Signal, sent [][]complex64) *acquire.Signal {
	h.subtract(&e.residual, signal, sent)
	return &e.residual
}

// Smooth makes the gains of h from its sites. Without a Motion it tries every Doppler
// spread; with one, only those near it.
func (e *Estimator) Smooth(h *Channel) { h.smooth(&e.smoother) }

// Refine is one round of Subtract, Observe and Smooth, on symbols that are known.
func (e *Estimator) Refine(h *Channel, signal *acquire.Signal, sent [][]complex64) {
	h.Observe(e.Subtract(h, signal, sent), sent, nil)
	h.Motion.Doppler *= 2 // sharper sites may show faster fading
	e.Smooth(h)
}

// Converge repeats Refine until the noise stops falling.
func (e *Estimator) Converge(h *Channel, signal *acquire.Signal, sent [][]complex64) {
	// A round leaves about a tenth of the leak that it meets, so a smaller fall is the last.
	const rounds, progress = 5, 0.35
	last := float32(math.Inf(1))
	for range rounds {
		e.Refine(h, signal, sent)
		// Little leaks into the paths of a weak signal.
		noise := h.TotalNoise()
		if h.Lone() || noise > progress*last || h.Power() < noise/2 {
			return
		}
		last = noise
	}
}

// NoiseUnder returns the noise that h leaves under about so many of the first symbols
// sent, summed over the antennas. It only reads h.
func (e *Estimator) NoiseUnder(h *Channel, signal *acquire.Signal, sent [][]complex64, symbols int) float32 {
	first := First(sent, h.EndAfter(symbols))
	h.copyTo(&e.copy)
	e.copy.Observe(e.Subtract(h, signal, first), first, nil)
	return e.copy.TotalNoise()
}

// First returns at most n symbols of each stream.
func First(sent [][]complex64, n int) [][]complex64 {
	first := make([][]complex64, len(sent))
	for tx, x := range sent {
		first[tx] = x[:min(n, len(x))]
	}
	return first
}

// Track is [acquire.Tracker.Track] with what h explains taken out first, so that strong
// paths hide no weak ones. It only reads h.
func (e *Estimator) Track(h *Channel, sync acquire.Sync, evidence acquire.Evidence) (_ acquire.Sync, change float32) {
	evidence.Residual = e.Subtract(h, &sync.Signal, evidence.Sent)
	evidence.Model = h
	return e.Paths.Track(sync, evidence)
}

// FromKnown makes h the estimate by the preamble alone.
func (e *Estimator) FromKnown(h *Channel, sync acquire.Sync) {
	h.Reset(&sync.Signal, len(sync.Known), sync.Slots)
	h.SetProfile(&sync.Profile)
	e.Converge(h, &sync.Signal, sync.Known)
}

// Settle makes h the estimate by a whole preamble, and by that takes the last of the
// carrier offset out of the samples of sync. It returns sync with that carrier and the SNR.
//
// The phase from word to word gives the offset best, unless the channel moves so fast
// that the track slips to one edge of the Doppler spectrum.
func (e *Estimator) Settle(h *Channel, sync acquire.Sync) acquire.Sync {
	const (
		trackable = 0.008 // fd·Ts
		strongSNR = 30
		loneSNR   = 16 // from which one path gives a clock that lasts for thousands of symbols

		// A clock error of 100 ppm leaves more than this as echoes in the shortest preamble.
		spotlessSNR = 3000
	)
	coarse := sync.CarrierLeft()
	if coarse.Drift != 0 || math.Abs(coarse.Offset) > trackable/2 {
		sync.Signal.Tune(coarse)
	}
	e.FromKnown(h, sync)
	sync.SNR = h.Power() / h.TotalNoise()
	// So far the tracker has counted the signal itself as noise, and so may have preferred
	// its prior of a good clock to the evidence of a bad one. Paths that take turns can hide
	// a clock error too. Both end once the signal is taken out.
	lone := len(sync.Profile.Delays) == 1
	if !lone && sync.SNR > strongSNR || lone && sync.SNR > loneSNR && sync.SNR < spotlessSNR {
		evidence := sync.Evidence()
		evidence.Near, evidence.SamePaths = lone, lone
		sync, _ = e.Track(h, sync, evidence)
	}
	fine := acquire.Carrier{Offset: h.Motion.Offset}
	if h.Motion.Doppler >= trackable {
		fine = sync.CarrierLeft()
	}
	sync.Signal.Tune(fine)
	return sync
}
