package policy

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// The brief modes have no preamble and a constant envelope. A frame of a few bytes is
// quicker in brief than in robust and reaches further, and so it is in brief-narrow
// against weak. Their packets are short, and are sent again whole, never repaired.

const (
	// The usual lengths of a poll and a report without a key: one burst and two.
	briefPollBytes, briefReportBytes = 7, 14

	// A poll needs only its first burst, which is heard this far below a report.
	briefHeadDB = 0.5

	// A control that is answered less often than this is not worth a try.
	hopeless = 0.3
)

// hasBrief reports whether to use the brief modes: the other end listens for them, and
// the user has not asked for weak throughout.
func (l *Link) hasBrief() bool { return l.Waveform.Width() <= modem.BriefWidth && l.Mode != weak }

// briefWaterfall returns attempt.shallow. A short code fails more gradually than a long one.
func briefWaterfall(c wire.Channel) float64 {
	if fades(c) {
		return 1.2
	}
	return 0.5
}

// briefControls lists the controls that follow one copy in a mode of words. That mode
// comes again behind them, since fast fading or a neighbour may stop only brief bursts.
func briefControls(words *modem.Mode) []Control {
	list := []Control{{modem.Brief, 1}, {modem.BriefNarrow, 1}, {words, 2}}
	if words == weak {
		return list
	}
	return append(list, Control{weak, 1})
}

// briefCallModes is CallModes where the brief modes are heard.
func briefCallModes(first, words *modem.Mode) []*modem.Mode {
	return []*modem.Mode{first, modem.Brief, modem.BriefNarrow, words, modem.Brief, modem.BriefNarrow}
}

// briefControlSymbols is controlSymbols in a brief mode.
func (l *Link) briefControlSymbols(m *modem.Mode) int {
	seal := 0
	if l.Overhead > wire.PacketOverhead {
		seal = wire.SealOverhead
	}
	return l.Symbols(m, briefPollBytes+seal) + l.Symbols(m, briefReportBytes+seal)
}

// briefSizes returns the lengths of packet that fill their last burst, in rising order.
func (l *Link) briefSizes() (sizes []int) {
	for bytes := modem.MaxBriefPacket - l.Overhead; bytes > wire.SumSize; bytes -= modem.BriefBytes {
		sizes = append(sizes, bytes)
	}
	slices.Reverse(sizes)
	return sizes
}

// lastBriefBytes returns the length of brief packets that bring all the bytes waiting
// sooner than one packet in the present mode, or 0. The weak mode has so long a preamble
// that it pays only in a long transfer.
func (c *chooser) lastBriefBytes(waiting int) (bytes int) {
	least := c.cost(c.best, c.attemptOf(c.best.mode, waiting+c.Overhead, c.channel), true)
	for _, o := range c.options {
		if !o.mode.IsBrief() {
			continue
		}
		for _, size := range c.briefSizes() {
			a := c.attemptOf(o.mode, size+c.Overhead, c.channel)
			packets := (waiting + size - 1) / size
			cost := float64(packets-1)*c.cost(o, a, false) + c.cost(o, a, true)
			if cost < least && c.sendable(a, size+c.Overhead) {
				bytes, least = size, cost
			}
		}
	}
	return bytes
}

// withoutHopeless drops the later controls that are out of reach. Each would cost two
// long tries, of the few that a connection's retry budget has room for.
func (c *chooser) withoutHopeless(controls []Control) []Control {
	rest := slices.DeleteFunc(controls[1:], func(control Control) bool {
		return control.Mode != modem.BriefNarrow && c.answered(control) < hopeless
	})
	return controls[:1+len(rest)]
}

// correctBrief moves the prediction for a brief mode towards the share of its packets
// that were lost, so that a weaker signal leads to shorter packets.
func (c *chooser) correctBrief(o *option, t Tally, seen wire.Channel, weight float64) {
	a := c.attemptOf(o.mode, t.Bytes/t.Fresh, c.channel)
	failure, _ := a.risk(seen.SNR-c.bias-o.offset, seen.Spread)
	more := float64(t.Lost)/float64(t.Packets) - failure
	o.offset = max(o.offset+weight*more*math.Sqrt(2*math.Pi)*math.Hypot(a.shallow, seen.Spread), 0)
}
