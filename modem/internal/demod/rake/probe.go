package rake

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
)

// A Probe tries single words of a burst at any carrier offset and delay. It serves
// package mend, and changes nothing.
type Probe struct {
	d       *Detector
	signal  *acquire.Signal
	windows []acquire.Window
	parts   []int // for each window, the part sent, or −1 for a known slot
}

// NewProbe returns a probe of the known slots, and of a sample of the words if they can
// be judged one by one. It reads the samples of sync as they are at the time.
func NewProbe(s *demod.Scratch, sync *acquire.Sync, words demod.Words) *Probe {
	const most, shortest = 300, 12 // words; symbols
	d := new(Detector).Open(s, *sync, words, ByPreamble)
	b, p := d.bursts[0], &Probe{d: d, signal: &sync.Signal}
	b.allotOneWord()
	sh, starts := b.shape, b.where.Starts
	if sh.Parts > 1 || sh.Antennas > 1 || b.where.RunsPerPart > 1 || sh.Symbols < shortest {
		starts = nil
	}
	for i, n := 0, min(len(starts), most); i < n; i++ {
		p.windows = append(p.windows, acquire.Window{Start: starts[i*(len(starts)-1)/max(n-1, 1)], Length: sh.Symbols})
	}
	p.windows = b.withSlots(p.windows)
	for _, w := range p.windows {
		part, isWord := slices.BinarySearch(starts, w.Start)
		if !isWord {
			part = -1
		}
		p.parts = append(p.parts, part)
	}
	return p
}

// Windows returns where the words lie, in order of time.
func (p *Probe) Windows() []acquire.Window { return p.windows }

// Preamble returns the number of symbols that the preamble spans.
func (p *Probe) Preamble() int { return len(p.d.bursts[0].Known[0]) }

// Known reports whether the i-th window is a slot of the preamble.
func (p *Probe) Known(i int) bool { return p.parts[i] < 0 }

// Period returns the distance between words that lie side by side.
func (p *Probe) Period() int {
	where := &p.d.bursts[0].where
	if n := len(where.Starts); n > 1 {
		return where.Starts[n-1] - where.Starts[n-2]
	}
	return where.Symbols
}

// Fit returns the power in the i-th window, the share of it that the best word leaves
// unexplained, and that word's turn.
func (p *Probe) Fit(i int, offset, delay float64) (power, left float32, turn complex128) {
	// blur is added to what is left, so that small errors of timing and carrier do not count,
	// however strong the signal.
	const blur = 0.04
	var explained float32
	energy := p.eachTap(i, offset, delay, func(y, x []complex64, _ int) {
		explained += cx.Norm(kernel.DotConj(x, y)) / kernel.Energy(x)
		turn += acquire.TurnOf(y, x)
	})
	if energy == 0 {
		return 0, 1, 0
	}
	return energy / float32(p.samples(i)), max(1-explained/energy, 0) + blur, turn
}

// Gains returns those that the best word in the i-th window has met, on each tap that matters.
func (p *Probe) Gains(i int) (gains []complex64) {
	p.eachTap(i, 0, 0, func(y, x []complex64, tap int) {
		gain := kernel.DotConj(y[:len(x)], x)
		if p.parts[i] >= 0 {
			gain *= p.d.bursts[0].where.Turn(tap)
		}
		gains = append(gains, gain)
	})
	return gains
}

// samples returns how many the i-th window has, with its echoes.
func (p *Probe) samples(i int) int { return p.windows[i].Length + p.d.bursts[0].shape.Taps - 1 }

// eachTap reads the i-th window and decides its word x. It visits the samples y of each tap
// that matters, and returns the energy on a finger. If that is 0, it visits none.
func (p *Probe) eachTap(i int, offset, delay float64, visit func(y, x []complex64, tap int)) (energy float32) {
	const minorTap = 0.1 // of a finger's power
	b, size := p.d.bursts[0], p.samples(i)
	p.d.ramp = scratch.Sized(p.d.ramp, size*len(b.branches))
	for k, br := range b.branches {
		y := scratch.Chunk(p.d.ramp, k, size)
		p.signal.ReadOff(y, br.antenna, float64(p.windows[i].Start)+br.delay+delay, offset)
		energy += kernel.Energy(y) / float32(len(b.fingers))
	}
	if energy == 0 {
		return 0
	}
	x := p.word(i, energy/float32(size*len(b.Signal.Samples)))
	for k, br := range b.branches {
		for tap, tapPower := range br.powers[:b.shape.Taps] {
			if tap == br.main || tapPower > minorTap*br.power {
				visit(scratch.Chunk(p.d.ramp, k, size)[tap:], x, tap)
			}
		}
	}
	return energy
}

// word returns the symbols of the i-th window: known, or the best for the samples in
// d.ramp, which have some power. It takes the cover off those.
func (p *Probe) word(i int, power float32) []complex64 {
	d, b, w := p.d, p.d.bursts[0], p.windows[i]
	if p.parts[i] < 0 {
		return b.Known[slices.IndexFunc(b.Known, func(x []complex64) bool { return x[w.Start] != 0 })][w.Start:w.End()]
	}
	const noiseShare = 0.3 // a guess, on which the best word hardly depends
	for k, br := range b.branches {
		look := b.look(0, k)
		look.Samples = scratch.Chunk(d.ramp, k, b.shape.Samples())
		look.Noise = noiseShare * power
		look.Posterior = nil
		b.where.Uncover(look.Samples, w.Start)
		for g := range look.Prior {
			look.Prior[g] = code.Gain{Var: power * (deadPower + max(br.powers[g%b.shape.Taps], 0)/(b.power()+deadPower*br.noise))}
		}
	}
	d.words[0].Looks = b.looksAt(0)
	d.scratch.DetectWords(d.inner, d.words[:1], false)
	return d.encode(d.words[0].Best)[0]
}
