package mmse

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
)

// measured returns the noise of a receive antenna with the mean error of its
// channel estimate, and that error alone.
func (d *Detector) measured(h *estimate.Channel, rx int) (noise, meanError float32) {
	errors := h.Errors(rx)
	for _, e := range errors {
		meanError += d.errorShare() * e / float32(len(errors))
	}
	return h.Noise[rx] + meanError, meanError
}

// errorShare returns how much of the error that the tracker claims is real. Its model
// allows for faster changes than fading has, which counts most between lone anchors.
func (d *Detector) errorShare() float32 {
	const betweenAnchors = 0.2
	if d.blind {
		return betweenAnchors
	}
	return 1
}

// setNoise sets the noise that the equaliser assumes.
func (d *Detector) setNoise(h *estimate.Channel) {
	const (
		// Soft symbols hide noise, and wrong ones add to it. So the noise of the first pass
		// stands, unless it is this many times what a later one measures.
		highest = 1.25

		// floor is the least noise, over the signal. It covers what the paths miss.
		floor = 5e-4
	)
	var before, now float32
	for rx := range h.Noise {
		noise, _ := d.measured(h, rx)
		now += noise
		if !d.blind {
			before += d.knownNoise[rx]
		}
	}
	scale := float32(1)
	if !d.blind {
		scale = min(before/now, highest)
	}
	d.knownNoise = d.knownNoise[:0]
	for rx := range h.Noise {
		noise, _ := d.measured(h, rx)
		d.knownNoise = append(d.knownNoise, max(scale*noise, floor*h.Power()/float32(len(h.Noise))))
	}
}

// addSmear sets the noise under the QAM symbols. Notches turn some share of what is unknown of
// them into echoes. Known symbols show those of a narrow notch, which ring for long, but not
// those of a wide one, so the two overlap in part. It returns the share of the noise that is echoes.
func (d *Detector) addSmear(h *estimate.Channel, smear float32) (share float32) {
	d.noise = append(d.noise[:0], d.knownNoise...)
	if smear == 0 {
		return 0
	}
	var doubt float32
	for _, r := range d.plan.Runs {
		for _, variance := range d.prior.spread[r.Start:][:r.Length] {
			doubt += variance
		}
	}
	doubt *= float32(d.streams) / float32(d.plan.PerStream())
	echoes := smear * doubt * h.Power() / float32(len(d.noise))
	for rx, noise := range d.noise {
		d.noise[rx] = float32(math.Hypot(float64(noise), float64(echoes)))
	}
	return echoes / (echoes + d.knownNoise[0])
}

// followSmear trusts the QAM symbols of a stream less where the notches are wide, given the
// share of the mean noise that they make.
func (d *Detector) followSmear(sync *acquire.Sync, share float32, stream int) {
	timing := sync.Signal.Timing
	d.eachStretch(stream, func(s stretch) {
		start := d.windows[s.window].Start
		for k := range s.length {
			sample := timing.Origin + float64(start+k)*timing.Step
			d.points.spread[s.point+k] /= 1 - share + share*sync.Smear.Over(sample)
		}
	})
}

// weigh collects the QAM symbols of a stream from the equaliser, and turns its one noise into
// a level over time. The channel estimate is worse far from an anchor, and symbols
// much louder than the constellation lie under an impulse or a neighbour.
func (d *Detector) weigh(h *estimate.Channel, signal *acquire.Signal, stream int) {
	// A window is loud at so many times its expected power, and a run of them at less.
	const loudAlone, loudTogether, side = 1.8, 1.4, 2
	noise, meanError := d.measured(h, 0)
	errors := h.Errors(0)
	// In units of its noise, a window should hold its precision + 1.
	d.excesses = scratch.Zeroed(d.excesses, len(errors))
	d.meanPrecisions = scratch.Sized(d.meanPrecisions, len(errors))
	amplitude := d.plan.Ladder.Amplitude()
	power := amplitude * amplitude
	d.eachStretch(stream, func(s stretch) {
		points := d.points.mean[s.point:][:s.length]
		kernel.Scale(points, d.extrinsic.mean[s.symbol:], 1/amplitude)
		var precision float32
		for _, p := range d.extrinsic.spread[s.symbol:][:s.length] {
			precision += p
		}
		precision = power * precision / float32(s.length)
		d.meanPrecisions[s.window] = precision
		held := precision * kernel.Energy(points)
		if signal.Erased() { // the precisions differ widely
			held = 0
			for k, point := range points {
				held += power * d.extrinsic.spread[s.symbol+k] * cx.Norm(point)
			}
		}
		d.excesses[s.window] = held/float32(s.length)/(precision+1) - 1
	})
	d.eachStretch(stream, func(s stretch) {
		i, w := s.window, d.windows[s.window]
		var around, excess float32
		for _, e := range d.excesses[max(i-side, 0):min(i+side+1, len(errors))] {
			around += min(e, loudAlone) / (2*side + 1)
		}
		if own := d.excesses[i]; own > loudAlone-1 {
			excess = own
		} else if around > loudTogether-1 {
			excess = around
		}
		weight := noise / (noise - meanError + d.errorShare()*errors[i])
		if excess > 0 {
			weight = min(weight, 1/(1+excess*(d.meanPrecisions[i]+1)))
		}
		precisions := d.points.spread[s.point:][:s.length]
		for k, p := range d.extrinsic.spread[s.symbol:][:s.length] {
			precisions[k] = power * weight * p
		}
		if h.Lone() && signal.Kept(w) < 1 { // with more paths the equaliser has seen to that
			for k := range precisions {
				if signal.Kept(acquire.Window{Start: w.Start + k, Length: 1}) < 1 {
					precisions[k] = 0
				}
			}
		}
	})
}
