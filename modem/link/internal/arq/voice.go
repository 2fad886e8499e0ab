package arq

import "github.com/pilotless-sdr/pilotless/modem"

// A voice is how strongly the two ends exchange a poll and its report: the mode
// of both, and the copies of the report, which the sender combines.
type voice struct {
	mode   *modem.Mode
	copies int
	brief  bool // chosen by the SNR, and so given up after one failure
}

const (
	controlBytes = 32 // of a usual report

	// A lost poll costs a timeout, so a brief voice keeps this far above the SNR
	// at which a tenth would be lost.
	briefMarginDB = 5.0
)

// symbols returns about how long a poll and its report last.
func (v voice) symbols() int { return (1 + v.copies) * v.mode.Symbols(controlBytes) }

// voicesFor lists the voices that go with a mode of data, the cheapest first.
// None is weaker than the data, and every version reads them.
func voicesFor(data *modem.Mode) []voice {
	switch {
	case data == weak:
		return []voice{{mode: weak, copies: 1}, {mode: weak, copies: 2}}
	case data == nil || data == fast || data.Incremental():
		data = robust
	}
	return []voice{{mode: data, copies: 1}, {mode: data, copies: 2}, {mode: data, copies: maxCopies}, {mode: weak, copies: 1}}
}

// briefVoice returns the voice with the shortest bursts that is safe both ways,
// if that is shorter than the usual one.
func (c *chooser) briefVoice() (best voice, ok bool) {
	best = c.voices[0]
	snr := min(c.channel.snr, c.back) - max(c.bias, 0) - c.deviation() - briefMarginDB
	for _, m := range c.brief {
		if v := (voice{m, 1, true}); v.symbols() < best.symbols() && c.needs(m, controlBytes, c.channel) <= snr {
			best = v
		}
	}
	return best, best.brief
}
