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

// A Clock is a way to time a burst beyond where its preamble can be trusted.
type Clock int

const (
	// ByPreamble does not try, and suits the words of the preamble itself.
	ByPreamble Clock = iota

	// ByWords follows words that are decided one by one.
	ByWords

	// ByFewWords is the same for a burst with SNR to spare. It seeks no far path.
	ByFewWords

	// ByLine uses the spectral line at the symbol rate, and needs no word.
	ByLine

	// Likeliest is ByWords if single words can be relied on. Otherwise it is ByLine, and
	// then ByWords if the line is faint. Other is the way that Likeliest does not take.
	Likeliest
	Other

	// fixed is the clock of a kept burst, which later passes do not move either.
	fixed
)

// extendClock times all of a burst, and places the fingers again if that moves them.
func (d *Detector) extendClock(b *burst) {
	if d.clock == ByPreamble || b.Profile.Trusted >= b.where.Symbols {
		return
	}
	if d.clock == ByLine || d.clock == Likeliest && !b.reliable() || d.clock == Other && b.reliable() {
		b.Sync = d.scratch.Paths.TrackBlind(b.Sync, b.where.Symbols)
		b.place()
	}
	if d.clock != ByLine {
		d.follow(b)
	}
}

// follow extends the timing to the end of a long burst. It decides some words of
// the stretch that the timing is trusted for, tracks on everything decided so far,
// and goes on to the next stretch.
func (d *Detector) follow(b *burst) {
	const leastGrowth, growth = 1.3, 3
	const fewWords = 4 // in each stretch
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
	words, near := b.soundings()/2, d.clock == ByFewWords
	if near {
		words = fewWords
	}
	for len(all) > 0 && b.Profile.Trusted < b.where.Symbols {
		horizon = min(max(float64(b.Profile.Trusted), leastGrowth*horizon), growth*horizon)
		within := 0
		for within < len(all) && float64(all[within].Start) < horizon {
			within++
		}
		b.allotOneWord()
		for n, k := min(within, words), 0; k < n; k++ {
			s := all[within-1-k*within/n]
			windows = append(windows, s.Window)
			for i := s.first; i <= s.last; i++ {
				d.enter(b, i, d.detectAlone(b, i), 0)
			}
		}
		all = all[within:]
		acquire.SortWindows(windows)
		b.Sync, _ = d.scratch.Paths.Track(b.Sync, acquire.Evidence{Sent: d.decided.Rows, Windows: windows, Most: 2 * b.soundings(), Near: near})
		b.place()
	}
}

// detectAlone detects the word of the i-th part sent, blind, from that part and
// the earlier ones.
func (d *Detector) detectAlone(b *burst, i int) *code.Reception {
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
	d.scratch.DetectWords(d.inner, d.some, b.strong())
	return word
}

// retrack fits the timing and the paths to the best words of the last pass. It
// reports whether that moved the fingers so far that the channel is lost.
func (d *Detector) retrack(b *burst) (afresh bool) {
	evidence := acquire.Evidence{Sent: d.decide(b, 0), Windows: d.soundingWindows(b), Most: manySoundings}
	learnt := !b.channel.Empty()
	if learnt {
		b.Sync, _ = d.scratch.Track(b.channel, b.Sync, evidence)
	} else {
		b.Sync, _ = d.scratch.Paths.Track(b.Sync, evidence)
	}
	fingers := b.chooseFingers()
	if !learnt || !alike(b.fingers, fingers) {
		b.place()
		b.restart()
		return learnt
	}
	b.fingers = fingers
	for k := range b.branches {
		b.branches[k].finger = fingers[k/len(b.Signal.Samples)]
	}
	b.channel.Move(b.tapDelays())
	b.newSamples = true
	return false
}

// soundingWindows returns the known slots and the words, in stretches fit to sound the
// channel in.
func (d *Detector) soundingWindows(b *burst) []acquire.Window {
	d.windows = d.windows[:0]
	b.eachSounding(func(w acquire.Window, _, _ int) { d.windows = append(d.windows, w) })
	d.windows = b.withSlots(d.windows)
	return d.windows
}
