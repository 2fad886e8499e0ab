package burst

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/framing"
)

// A Payload is a burst's words, ready to be decoded or kept for more pieces.
// It is valid until its Decoder opens another, unless Keep is called.
type Payload struct {
	frame  *frame
	scheme *Scheme
	header framing.Header

	supplements []*supplement
}

// Open samples the words of a burst that carries the given number of words and
// of parts. It changes samples, which must cover the burst with Margin to spare.
func (d *Decoder) Open(filter *Filter, samples [][]complex64, lock Lock, s *Scheme, words, parts int) Payload {
	plan := headPlans[lock.Head]()
	f := d.open(newSignal(filter, samples, lock.Timing), s.Inner, plan)
	plan.write(f.known.rows, lock.Header)
	d.align(f, anySlope(f.drift()))
	f.tune(d.fineOffset(f))
	f.begin(words, s.place(parts))
	return Payload{frame: f, scheme: s, header: lock.Header}
}

// Decode returns the payload's bytes if their CRC holds, and the passes made.
func (d *Decoder) Decode(p Payload) (body []byte, passes int, ok bool) {
	f := p.frame
	byHead := f.Timing
	d.follow(f)
	body, passes, ok = d.Resume(p)
	if !ok && d.reclock(f, byHead) {
		spent := passes
		body, passes, ok = d.Resume(p)
		passes += spent
	}
	if ok || !f.hasSidebands() {
		return body, passes, ok
	}
	// The head is real, so it reads the same in a mirrored spectrum.
	f.flip()
	if body, more, ok := d.Resume(p); ok {
		return body, passes + more, true
	}
	f.flip()
	d.demodulate(f.inner, f.words)
	return nil, passes, false
}

// flip starts a frame afresh with its spectrum mirrored.
func (f *frame) flip() {
	f.mirror()
	f.begin(len(f.words), f.where)
}

// Resume goes on decoding a payload, as after Add.
func (d *Decoder) Resume(p Payload) (body []byte, passes int, ok bool) {
	retime := p.frame.signal.samples[0] != nil // not after Keep
	passes, ok = d.iterate(p.frame, p.scheme.coder(p.header.PayloadLength()), effort{retime: retime}, func(bits []byte) (ok bool) {
		if body, ok = p.header.ParsePayload(bits); !ok {
			d.learnSupplements(p)
		}
		return ok
	})
	return body, passes, ok
}

// hasSidebands reports whether the code's symbols are complex, so that its
// upper and lower sidebands differ.
func (f *frame) hasSidebands() bool {
	f.word.reset(f.shape.Antennas, f.shape.Parts*f.shape.Symbols)
	for _, w := range f.words {
		f.inner.Encode(f.word.rows, w.Best)
		if slices.ContainsFunc(f.word.storage, func(x complex64) bool { return imag(x) != 0 }) {
			return true
		}
	}
	return false
}

// Keep makes the payload last opened outlive the Decoder's next burst.
func (d *Decoder) Keep() {
	f := d.frame
	d.frame = nil
	f.signal.samples = make([][]complex64, len(f.signal.samples)) // the looks are enough
}

// Words returns the number of words, or of pieces in a repair burst.
func (p Payload) Words() int { return len(p.frame.words) }

// Timing returns where the burst lies, as last refined.
func (p Payload) Timing() Timing { return p.frame.Timing }

// SNR returns the mean signal energy per sample over the noise, in dB.
func (p Payload) SNR() float64 { return p.frame.snr() }

// Reliability returns for each word how much the last pass could tell of its
// bits, from 0 (nothing) to 1.
func (p Payload) Reliability() []float32 {
	r := make([]float32, len(p.frame.words))
	for w, word := range p.frame.words {
		r[w] = certainty(word.Extrinsic)
	}
	return r
}

// Taps returns times in symbols and, for the first pair of antennas, the
// gain of each tap at those times, to an arbitrary scale.
func (d *Decoder) Taps(p Payload) (times []float64, taps [][]complex64) {
	f := p.frame
	if f.shape.Differential {
		return nil, nil
	}
	f.learn(&d.tracker)
	for b, br := range f.branches {
		if br.antenna != 0 {
			continue
		}
		for _, process := range f.processes[b*f.shape.Antennas*f.shape.Taps:][:f.shape.Taps] {
			gains := make([]complex64, len(f.times))
			for i, site := range process.Sites {
				prior := process.Cavity[i]
				gains[i] = scale(prior.Mean+scale(site.Weighted, prior.Var), 1/(1+site.Precision*prior.Var))
			}
			taps = append(taps, gains)
		}
	}
	return slices.Clone(f.times), taps
}
