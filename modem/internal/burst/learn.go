package burst

import (
	"cmp"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp/kernel"
	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/track"
)

// learn turns the words' posteriors into priors for the next pass, by
// expectation propagation: each span's prior is what the head and all other
// spans say of its channel. Where the channel moves too fast for them to say
// anything, that is the blind prior again.
func (f *frame) learn(t *track.Tracker) track.Motion {
	if len(f.times) == 0 {
		f.setSites()
	}
	f.hearSlots()
	f.eachGain(func(look *code.Look, g int, p *track.Process, at int32) {
		p.Sites[at] = site(look.Prior[g], look.Posterior[g], f.spanEnergy()/look.Noise)
	})
	motion := t.Fit(f.times, f.processes)
	t.Smooth(f.times, f.processes, motion)
	f.eachGain(func(look *code.Look, g int, p *track.Process, at int32) {
		prior := p.Cavity[at]
		prior.Var += noiseFloor*norm(prior.Mean) + 1e-4*look.Noise
		look.Prior[g] = prior
	})
	return motion
}

// spanEnergy returns the energy that one antenna sends in a span.
func (f *frame) spanEnergy() float32 {
	return float32(min(f.shape.Coherence, f.shape.Symbols)) / float32(f.shape.Antennas)
}

// site divides a posterior by its prior. A word in doubt can leave a gain less
// certain than before; its site then keeps a little precision, and the mean.
// No site is more precise than the word would be if known.
func site(prior, posterior code.Gain, known float32) track.Site {
	precision := 1/posterior.Var - 1/prior.Var
	if !(precision > known/20) {
		precision = known / 20
	}
	precision = min(precision, known)
	weighted := scale(posterior.Mean, precision) + scale(posterior.Mean-prior.Mean, 1/prior.Var)
	return track.Site{Weighted: weighted, Precision: precision}
}

// eachGain visits every coefficient of every look, with its process and site.
func (f *frame) eachGain(visit func(look *code.Look, g int, p *track.Process, at int32)) {
	spans, perSpan := f.shape.Spans(), f.shape.Antennas*f.shape.Taps
	for i := range f.parts() {
		for b := range f.branches {
			look := f.look(i, b)
			for span, at := range chunk(f.siteOf[len(f.slots):], i, spans) {
				for k := range perSpan {
					visit(look, span*perSpan+k, &f.processes[b*perSpan+k], at)
				}
			}
		}
	}
}

// setSites puts the known slots and the spans of the words in order of time.
func (f *frame) setSites() {
	spans := f.shape.Spans()
	centre := func(i int32) float64 {
		if int(i) < len(f.slots) {
			return float64(f.slots[i]) + framing.SlotSymbols/2.0
		}
		part, span := (int(i)-len(f.slots))/spans, (int(i)-len(f.slots))%spans
		from := span * f.shape.Coherence
		start := f.where.runs(part)[from/f.where.runSymbols] + from%f.where.runSymbols
		return float64(start) + float64(min(f.shape.Coherence, f.shape.Samples()-from))/2
	}
	n := len(f.slots) + f.parts()*spans
	f.order, f.siteOf, f.times = zeroed(f.order, n), zeroed(f.siteOf, n), zeroed(f.times, n)
	for i := range f.order {
		f.order[i], f.times[i] = int32(i), centre(int32(i))
	}
	slices.SortFunc(f.order, func(a, b int32) int { return cmp.Compare(f.times[a], f.times[b]) })
	for at, i := range f.order {
		f.siteOf[i], f.times[at] = int32(at), centre(i)
	}
}

// hearSlots gives each process fresh sites, with those of the known slots filled in.
func (f *frame) hearSlots() {
	n, taps := len(f.times), f.shape.Taps
	f.sites, f.cavities = zeroed(f.sites, n*len(f.processes)), zeroed(f.cavities, n*len(f.processes))
	for i := range f.processes {
		f.processes[i].Sites, f.processes[i].Cavity = chunk(f.sites, i, n), chunk(f.cavities, i, n)
	}
	for s := range f.slots {
		antenna, _ := f.slot(s)
		for b, br := range f.branches {
			precision := framing.WordSymbols / br.noise
			for tap, h := range chunk(f.heard, s*len(f.branches)+b, taps) {
				p := &f.processes[(b*f.shape.Antennas+antenna)*taps+tap]
				p.Sites[f.siteOf[s]] = track.Site{Weighted: scale(h, precision), Precision: precision}
			}
		}
	}
}

// weighNoise corrects the noise by what the best words leave unexplained. A
// look with far more, under an impulse or another burst, is trusted less. A
// branch with far less is trusted more: the head's long words take fast fading
// for noise where the payload's short spans do not.
func (f *frame) weighNoise() {
	f.word.reset(f.shape.Antennas, f.shape.Parts*f.shape.Symbols)
	for w := range f.words {
		f.inner.Encode(f.word.rows, f.words[w].Best)
		for i := w; i < f.parts(); i += len(f.words) {
			for b := range f.branches {
				look := f.look(i, b)
				look.Noise = f.unexplained(look)
			}
		}
	}
	// Few samples say little of their variance.
	outlier := 1.5 + 12/float32(f.shape.Samples())
	for b, br := range f.branches {
		var sum float32
		for i := range f.parts() {
			sum += min(f.look(i, b).Noise, 2*outlier*br.noise)
		}
		usual := max(min(br.noise, 1.5*sum/float32(f.parts())), br.noise/16)
		for i := range f.parts() {
			look := f.look(i, b)
			look.Noise = max(usual, look.Noise/outlier)
		}
	}
}

// unexplained returns the mean of |y − X·h|² for the word in f.word, over the
// posterior of h.
func (f *frame) unexplained(look *code.Look) float32 {
	sh := f.shape
	f.scratch = append(f.scratch[:0], look.Samples...)
	var doubt float32
	for g, h := range look.Posterior {
		span, m, tap := g/(sh.Antennas*sh.Taps), g/sh.Taps%sh.Antennas, g%sh.Taps
		from, to := max(span*sh.Coherence-tap, 0), min((span+1)*sh.Coherence-tap, sh.Symbols)
		if from >= to {
			continue
		}
		y, a, b := f.scratch[from+tap:], real(h.Mean), imag(h.Mean)
		for k, x := range f.word.rows[m][look.Part*sh.Symbols:][from:to] {
			y[k] -= complex(a*real(x)-b*imag(x), a*imag(x)+b*real(x))
		}
		doubt += h.Var * float32(to-from) / float32(sh.Antennas)
	}
	return (kernel.Energy(f.scratch) + doubt) / float32(len(f.scratch))
}
