package rake

import (
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
)

// This file gives the timing tracker its evidence: decided words.

const fewSoundings, manySoundings = 48, 300

// soundings returns in how many windows it pays to sound a burst's channel.
func (b *burst) soundings() int {
	if b.strong() {
		return fewSoundings
	}
	return manySoundings
}

// Strong reports whether single words of the message's own burst can be relied on.
func (d *Demodulator) Strong() bool { return d.bursts[0].strong() || d.bursts[0].echoLimited() }

// Follow extends the timing to the end of a long burst. It decides some words of
// the stretch that the timing is trusted for, tracks on everything decided so far,
// and goes on to the next stretch.
func (d *Demodulator) Follow() {
	const leastGrowth, growth = 1.3, 3
	b := d.bursts[0]
	if b.Profile.Trusted >= b.where.Symbols || len(b.homes) == 0 {
		return
	}
	type sounding struct {
		acquire.Window
		first, last int
	}
	var all []sounding
	b.eachSounding(func(w acquire.Window, first, last int) { all = append(all, sounding{w, first, last}) })
	d.startDecided(b)
	windows := b.withSlots(nil)
	horizon := float64(len(b.Known[0]))
	for len(all) > 0 && b.Profile.Trusted < b.where.Symbols {
		horizon = min(max(float64(b.Profile.Trusted), leastGrowth*horizon), growth*horizon)
		within := 0
		for within < len(all) && float64(all[within].Start) < horizon {
			within++
		}
		b.allotOneWord()
		for n, k := min(within, b.soundings()/2), 0; k < n; k++ {
			s := all[within-1-k*within/n]
			windows = append(windows, s.Window)
			for i := s.first; i <= s.last; i++ {
				d.enter(b, i, d.detectAlone(b, i), 0)
			}
		}
		all = all[within:]
		sortWindows(windows)
		d.Timing.Track(&b.Signal, &b.Profile, acquire.Evidence{Sent: d.decided.Rows, Windows: windows, Most: 2 * b.soundings()})
		b.place()
	}
}

// detectAlone detects the word of the i-th part sent, blind, from that part and
// the earlier ones.
func (d *Demodulator) detectAlone(b *burst, i int) *code.Reception {
	d.some, d.gathered = append(d.some[:0], d.words[b.homes[i].word]), d.gathered[:0]
	for ; i >= 0; i -= len(d.words) {
		b.loadBlind(i)
		d.gathered = append(d.gathered, b.looksAt(i)...)
	}
	for k := range d.gathered {
		d.gathered[k].Posterior = nil
	}
	word := &d.some[0]
	word.Looks = d.gathered
	clear(word.Prior)
	d.detect(d.inner, d.some, b.strong())
	return word
}

// retrack fits the timing and the paths to the best words of the last pass. It
// reports whether that moved the fingers so far that the channel is lost.
func (d *Demodulator) retrack(b *burst) (afresh bool) {
	e := acquire.Evidence{Sent: d.decide(b, 0), Windows: d.soundings(b), Most: manySoundings}
	if b.learnt {
		b.channel.Subtract(&d.Residual, &b.Signal, e.Sent)
		e.Residual, e.Model = &d.Residual, &b.channel
	}
	d.Timing.Track(&b.Signal, &b.Profile, e)
	fingers := b.chooseFingers()
	if !b.learnt || !alike(b.fingers, fingers) {
		afresh = b.learnt
		b.restart()
		return afresh
	}
	b.fingers = fingers
	for k := range b.branches {
		b.branches[k].finger = fingers[k/len(b.Signal.Samples)]
	}
	b.channel.Move(b.tapDelays())
	if len(fingers) > 1 {
		d.cancel(b, d.decide(b, b.wrongWordShare()))
		return false
	}
	for i := range b.homes {
		b.load(i, &b.Signal, nil)
	}
	return false
}
