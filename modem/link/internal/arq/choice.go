package arq

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem"
)

func named(name string) *modem.Mode {
	m, _ := modem.ModeNamed(name) // the names are constants
	return m
}

var weak, robust, fast = named("weak"), named("robust"), named("fast")

// A rung is a mode with the SNR, in dB, above which it delivers more than the
// rung below, repairs included.
type rung struct {
	mode *modem.Mode
	snr  float64
}

const (
	hysteresis = 0.5 // dB either side of a rung's SNR
	poorTurns  = 3   // in a row before a mode is left in spite of its SNR
	firstBar   = 4   // turns before that mode is tried again; it doubles
	longestBar = 64
)

// A ladder chooses the mode of data. It follows the reported SNR, but that does
// not show interference or very fast fading, so it also watches what arrives.
type ladder struct {
	rungs []rung
	at    int
	snr   float64 // smoothed

	poor        int
	bar, barred int // turns: the length of the last bar, and what is left of it
}

func newLadder(s *Settings) *ladder {
	if s.Mode != nil {
		return &ladder{rungs: []rung{{mode: s.Mode}}}
	}
	rungs := []rung{{weak, math.Inf(-1)}, {robust, -6}, {fast, 0}}
	if !s.canSend(weak, s.Packet+Overhead) {
		rungs = rungs[1:]
	}
	return &ladder{rungs: rungs}
}

func (l *ladder) mode() *modem.Mode { return l.rungs[l.at].mode }

// start chooses by the SNR of one short burst, which may have met a peak.
func (l *ladder) start(snr float64) {
	l.snr = snr
	for l.at+1 < len(l.rungs) && (snr > l.rungs[l.at+1].snr+2 || l.mode() == weak && snr > l.rungs[l.at+1].snr) {
		l.at++
	}
}

// update takes the SNR of a turn, its length, and the bytes that it delivered.
func (l *ladder) update(snr float64, symbols, bytes int) {
	l.snr += (snr - l.snr) / 2
	l.barred = max(l.barred-1, 0)
	if l.at > 0 && symbols > 0 {
		if l.poor++; float64(8*bytes) >= 0.5*bitsPerSymbol(l.rungs[l.at-1].mode)*float64(symbols) {
			l.poor = 0
		}
	}
	switch {
	case l.poor == poorTurns:
		l.bar = min(max(2*l.bar, firstBar), longestBar)
		l.at, l.poor, l.barred = l.at-1, 0, l.bar
	case l.at > 0 && l.snr < l.rungs[l.at].snr-hysteresis:
		l.at, l.poor = l.at-1, 0
	case l.at+1 < len(l.rungs) && l.barred == 0 && l.snr > l.rungs[l.at+1].snr+hysteresis:
		l.at, l.poor = l.at+1, 0
	}
}

// bitsPerSymbol returns the rate of a mode's two codes together.
func bitsPerSymbol(m *modem.Mode) float64 {
	in, out := m.OuterRate()
	return m.Shape().Rate() * float64(in) / float64(out)
}

// A voice is how strongly the two ends exchange a poll and its report: the mode
// of both, and the copies of the report, which the sender combines.
type voice struct {
	mode   *modem.Mode
	copies int
}

// voicesFor lists the voices that go with a mode of data, the cheapest first.
// None is weaker than the data.
func voicesFor(data *modem.Mode) []voice {
	switch data {
	case weak:
		return []voice{{weak, 1}, {weak, 2}}
	case fast:
		data = robust
	}
	return []voice{{data, 1}, {data, 2}, {data, maxCopies}, {weak, 1}}
}
