package rake

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/track"
)

// learn estimates a burst's channel from the words' posteriors, by expectation propagation.
func (d *Detector) learn(b *burst) {
	sent, rounds := b.Known, 1
	if len(b.fingers) > 1 {
		sent = d.decide(b, b.wrongWordShare())
	}
	if b.channel.Empty() {
		b.openChannel()
		if b.strong() { // the taps leak into each other's slots until their gains are known
			rounds++
		}
	}
	d.weighNoise(b)
	trust := d.trust(b)
	for range rounds {
		b.channel.Observe(d.scratch.Subtract(b.channel, &b.Signal, sent), b.Known, nil)
		b.eachGain(func(look *code.Look, g int, p *track.Process, window int32, turn complex64) {
			s := site(look.Prior[g], look.Posterior[g], b.spanEnergy()/look.Noise)
			p.Sites[window] = track.Site{
				Weighted:  cx.Scale(cx.Mul(s.Weighted, turn), trust[window]),
				Precision: s.Precision * trust[window] * b.Signal.Kept(b.channel.Windows()[window]),
			}
		})
		b.channel.Motion.Doppler = 0 // the sites sharpen much from pass to pass
		d.scratch.Smooth(b.channel)
	}
	b.newChannel = true
}

// updateLooks gives the looks what has been learnt since the last pass. Each span's prior
// is what the preamble and all other spans say of its channel. Where that moves too fast
// for them to say anything, it is the blind prior again.
func (d *Detector) updateLooks(b *burst) {
	if !b.newChannel {
		return
	}
	b.eachGain(func(look *code.Look, g int, p *track.Process, window int32, turn complex64) {
		prior := p.Cavity[window]
		look.Prior[g] = code.Gain{Mean: cx.MulConj(prior.Mean, turn), Var: prior.Var + noiseFloor*cx.Norm(prior.Mean) + deadPower*look.Noise}
	})
	b.holdLevel()
	if len(b.fingers) > 1 {
		d.cancel(b, d.decide(b, b.wrongWordShare()))
	} else if b.newSamples {
		for i := range b.homes {
			b.load(i, &b.Signal, nil)
		}
	}
	b.newChannel, b.newSamples = false, false
}

// holdLevel scales the priors of each branch to the power that it receives, which among
// several fingers is only an upper bound.
//
// A wrong word turns its gain. Where most words are wrong, as short blind ones are,
// their sites cancel, and the estimate has the right phase but a fraction of the size.
// The next step then overshoots as far, and the surer the words the worse.
func (b *burst) holdLevel() {
	const (
		tolerated = 1.4  // in power; the received power is itself in doubt
		visible   = 0.25 // of the noise; less is lost in the error of the noise's estimate
	)
	for k, br := range b.branches {
		if br.power < visible*br.noise {
			continue
		}
		var received, expected, noise float32
		if len(b.fingers) == 1 { // else it is mostly echoes, which may have been cancelled since
			noise = br.noise
		}
		for i := range b.homes {
			look := b.look(i, k)
			if look.Noise > b.outlier()*(br.noise+br.power) { // under a neighbour
				continue
			}
			received += kernel.Energy(look.Samples) - noise*float32(len(look.Samples))
			for _, prior := range look.Prior {
				expected += (cx.Norm(prior.Mean) + prior.Var) * float32(b.shape.Symbols) / float32(len(look.Prior)/b.shape.Taps)
			}
		}
		ratio := received / expected
		if ratio > 0 && (ratio > tolerated && len(b.fingers) == 1 || ratio < 1/tolerated) {
			scale := float32(math.Sqrt(float64(ratio)))
			for i := range b.homes {
				for g, prior := range b.look(i, k).Prior {
					b.look(i, k).Prior[g] = code.Gain{Mean: cx.Scale(prior.Mean, scale), Var: prior.Var * ratio}
				}
			}
		}
	}
}

// trust returns by how much to scale the sites of each window. Unlike noise, an echo
// looks like a word, so where echoes have drowned the words their sites mislead. The
// channel there is better bridged from both sides, a little further in each pass.
func (d *Detector) trust(b *burst) []float32 {
	const side = 3 // words that share the verdict
	d.variances = scratch.Sized(d.variances, len(b.channel.Times()))
	for i := range b.homes {
		trust := float32(1)
		if b.showsEchoes() {
			var confidence float32
			around := b.homes[max(i-side, 0):min(i+side+1, len(b.homes))]
			for _, h := range around {
				confidence += d.words[h.word].Confidence / float32(len(around))
			}
			confidence *= confidence
			trust = 1/b.SNR + (1-1/b.SNR)*confidence*confidence
		}
		for _, window := range scratch.Chunk(b.windowOf, i, b.shape.Spans()) {
			d.variances[window] = trust
		}
	}
	return d.variances
}

// spanEnergy returns the energy that one antenna sends in a span.
func (b *burst) spanEnergy() float32 {
	return float32(min(b.shape.Coherence, b.shape.Symbols)) / float32(b.shape.Antennas)
}

// site divides a posterior by its prior. A word in doubt can leave a gain less
// certain than before; its site then keeps a little precision, and the mean. No site
// is more precise than the word would be if known.
func site(prior, posterior code.Gain, known float32) track.Site {
	const leastShare = 0.05
	precision := 1/posterior.Var - 1/prior.Var
	if !(precision > known*leastShare) {
		precision = known * leastShare
	}
	precision = min(precision, known)
	weighted := cx.Scale(posterior.Mean, precision) + cx.Scale(posterior.Mean-prior.Mean, 1/prior.Var)
	return track.Site{Weighted: weighted, Precision: precision}
}

// eachGain visits every live coefficient of every look, with its process, its
// window, and the turn that takes it from the look's twist to the channel's.
func (b *burst) eachGain(visit func(look *code.Look, g int, p *track.Process, window int32, turn complex64)) {
	sh := b.shape
	b.eachTap(func(k int, tx, tap int, p *track.Process) {
		for i := range b.homes {
			for span, window := range scratch.Chunk(b.windowOf, i, sh.Spans()) {
				visit(b.look(i, k), (span*sh.Antennas+tx)*sh.Taps+tap, p, window, b.where.Turn(tap))
			}
		}
	})
}

// eachTap visits every live tap of every branch, from every transmit antenna.
func (b *burst) eachTap(visit func(branch, tx, tap int, p *track.Process)) {
	for k, br := range b.branches {
		path := br.firstPath
		for tap, live := range br.live {
			if !live {
				continue
			}
			for tx := range b.shape.Antennas {
				visit(k, tx, tap, b.channel.Process(br.antenna, tx, path))
			}
			path++
		}
	}
}

// openChannel starts the channel estimate, on the known slots and the words' spans.
func (b *burst) openChannel() {
	var windows []acquire.Window
	slots, size := b.Slots, b.where.RunSymbols
	b.windowOf = b.windowOf[:0]
	for i := range b.homes {
		for from := 0; from < b.shape.Samples(); from += b.shape.Coherence {
			start := b.where.Runs(i)[from/size] + from%size
			for ; len(slots) > 0 && slots[0].Start < start; slots = slots[1:] {
				windows = append(windows, slots[0])
			}
			b.windowOf = append(b.windowOf, int32(len(windows)))
			windows = append(windows, acquire.Window{Start: start, Length: min(b.shape.Coherence, b.shape.Samples()-from)})
		}
	}
	b.channel.Reset(&b.Signal, b.shape.Antennas, append(windows, slots...))
	b.channel.SetTaps(b.tapDelays())
	b.eachTap(func(k, _, tap int, p *track.Process) { p.Power = float64(b.branches[k].blindPower(tap)) })
}

func (b *burst) tapDelays() (delays []float64) {
	for _, f := range b.fingers {
		delays = appendTaps(delays, f)
	}
	return delays
}

// wrongWordShare returns about how well a wrong word correlates with the right one.
// The denser the code, the nearer its wrong words are.
func (b *burst) wrongWordShare() float32 {
	const most = 0.7
	return min(float32(b.shape.Rate()), most) * min(b.sinr(), 1)
}

// decide returns a burst's symbols as the last pass has them. A word is scaled
// by its confidence, from least up to 1.
func (d *Detector) decide(b *burst, least float32) [][]complex64 {
	d.startDecided(b)
	for i, h := range b.homes {
		d.enter(b, i, &d.words[h.word], least)
	}
	return d.decided.Rows
}

func (d *Detector) startDecided(b *burst) {
	d.decided.Reset(b.shape.Antennas, b.where.Symbols)
	for m, x := range b.Known {
		copy(d.decided.Rows[m], x)
	}
}

// enter writes the i-th part sent into d.decided.
func (d *Detector) enter(b *burst, i int, word *code.Reception, least float32) {
	const usualBits = 11 // a longer word is judged as if by pieces of this size
	confidence := word.Confidence
	if b.shape.Bits > usualBits {
		confidence = float32(math.Pow(float64(confidence), usualBits/float64(b.shape.Bits)))
	}
	symbols := d.encode(word.Best)
	for _, x := range symbols {
		kernel.Scale(x, x, least+(1-least)*confidence)
	}
	b.where.Write(d.decided.Rows, i, symbols, int(b.homes[i].part), b.shape)
}

// cancel samples the words again, each finger free of what the others' paths bring.
func (d *Detector) cancel(b *burst, sent [][]complex64) {
	residual := d.scratch.Subtract(b.channel, &b.Signal, sent)
	putBack := func(run []complex64, start int, br *branch) {
		path := br.firstPath
		for tap, live := range br.live {
			if !live {
				continue
			}
			d.ramp = scratch.Sized(d.ramp, len(run)-tap)
			for tx, x := range sent {
				b.channel.Fill(d.ramp, br.antenna, tx, path, start)
				kernel.Product(d.ramp, d.ramp, x[start:])
				kernel.AddScaled(run[tap:], d.ramp, 1)
			}
			path++
		}
	}
	for i := range b.homes {
		b.load(i, residual, putBack)
	}
}
