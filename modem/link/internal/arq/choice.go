package arq

import (
	"math"
	"math/bits"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem"
)

// An option is a mode with what its packets have shown that the model did not predict.
type option struct {
	mode   *modem.Mode
	offset float64 // dB that it needs beyond the prediction
	loss   share   // of its packets that had to go again whole
	memory float64 // turns in which both fade, while the mode rests
	tried  bool
}

// A chooser picks the mode and the length of packets that promise most bytes per
// symbol, and the length of turns. It predicts from the receiver's measurements.
// Those show neither interference nor a radio's faults, so the repairs and losses
// that follow correct the prediction.
type chooser struct {
	*Settings
	options []*option
	brief   []*modem.Mode // that may carry polls and reports

	reports int
	channel conditions
	faded   bool    // in the last report. Weak bursts may disagree on it once, so only a second ends it.
	wander  float64 // dB²: how far the SNR has missed its prediction
	back    float64 // dB: the SNR of reports at this end
	bias    float64 // dB that every mode needs beyond the prediction
	probe   float64 // dB: its step after a turn without a repair

	stride, growth float64 // the share of a full turn, and its factor after a calm one

	mode   *modem.Mode // of full packets
	packet int         // their bytes
	voices []voice
	others map[sizeClass]*modem.Mode // chosen since the last report
}

// A sizeClass is the packets that share a choice of mode.
type sizeClass struct {
	bytes int  // of the frame, rounded up to a power of two
	last  bool // nothing is waiting behind it, so a failure costs a turn of its own
}

const (
	smallestFrame = 32 // bytes

	// A turn is this many times as long as its poll and report, if it can be.
	fullTurnControls, shortTurnControls = 16, 8

	// Turns are short while the channel is unknown or has just changed. They grow
	// faster at the start than after a change, since another may follow.
	shortStride             = 0.25
	firstGrowth, slowGrowth = 2, 1.2

	// A greeting does not report fading, and may have met a peak. The first turn
	// allows for this much, and for two paths that fade.
	greetingDB, usualSpread, usualDoppler, usualDelay = 1.0, 0.8, 1e-3, 0.5

	// A mode of words that is made for one kind of channel must beat those that
	// suit any with this handicap.
	specialistDB = 1.0

	// The weak mode has one too: it is so slow that a wrong turn in it costs the most.
	weakDB = 0.75
)

// wordsPacket is the bytes in a packet of a mode of words. Its convolutional code
// fails more often the longer it is, and a longer one saves little of the head.
const wordsPacket = 512

// DefaultPacket returns the bytes in a packet of a mode that the user has named,
// or 0 if the link chooses them.
func DefaultPacket(m *modem.Mode) int {
	if m == nil || m.Incremental() {
		return 0
	}
	return wordsPacket
}

// firstSNR returns the SNR to count on after a greeting that was answered in a
// mode, or in nil if this end gave the answer.
func firstSNR(measured float64, m *modem.Mode) float64 {
	switch m {
	case weak: // long enough to span the fades
		return measured
	case robust: // it decoded, however deep the fade that it met
		return max(measured-greetingDB, robust.Needs(modem.Conditions{}))
	}
	return measured - greetingDB
}

// newChooser starts from the SNR at each end. The peer reads the
// first modes of the table.
func newChooser(s *Settings, peer terms, snr, back float64) *chooser {
	c := &chooser{Settings: s, channel: conditions{snr: snr, spread: usualSpread, doppler: usualDoppler, delay: usualDelay}, back: back, probe: firstProbeDB, stride: shortStride, growth: firstGrowth}
	table := modem.Modes()[:26]
	known := min(max(int(peer.Modes), firstModes), len(table))
	readable, unreadable := table[:known], table[known:]
	modes := slices.DeleteFunc(slices.Clone(readable), func(m *modem.Mode) bool { return m.Shape().Antennas > 1 })
	switch {
	case s.Mode != nil && !slices.Contains(unreadable, s.Mode):
		modes = []*modem.Mode{s.Mode}
	case peer.Version < version:
		modes = generalists // it reports only the SNR
	}
	for _, m := range modes {
		c.options = append(c.options, &option{mode: m, memory: shortMemory})
	}
	if s.Mode == nil || s.Mode.Incremental() {
		c.brief = slices.DeleteFunc(slices.Clone(readable), func(m *modem.Mode) bool { return !m.Incremental() })
	}
	c.choose()
	return c
}

func (c *chooser) deviation() float64 {
	return math.Sqrt(c.channel.spread*c.channel.spread + c.wander)
}

// cost returns the symbols that a packet is expected to take until it arrives.
func (c *chooser) cost(o *option, a attempt, last bool) float64 {
	snr := c.channel.snr - c.bias - o.offset
	if o.mode == weak {
		snr -= weakDB
	} else if !o.mode.Incremental() && !slices.Contains(generalists, o.mode) {
		snr -= specialistDB
	}
	failure, repairs := a.risk(snr, c.deviation())
	if c.WholePackets {
		repairs = failure / max(1-failure, 1/(1+1e3*repairs)) // still ranks the hopeless
	}
	symbols := float64(a.symbols) * (1 + repairs)
	if last {
		symbols += (failure + o.loss.value) * float64(c.symbolsIn(2*(c.Turnaround+c.Keying))+c.voices[0].symbols())
	}
	return symbols / min(1-o.loss.value, a.heard(c.channel.snr, c.deviation()))
}

// cheapest returns the best mode for packets that have been cut already.
func (c *chooser) cheapest(class sizeClass) *modem.Mode {
	best, least := c.options[0].mode, math.Inf(1)
	for _, o := range c.options {
		if a := c.attemptOf(o.mode, class.bytes, c.channel); a.symbols <= c.room() && c.canSend(o.mode, class.bytes) {
			if cost := c.cost(o, a, class.last); cost < least {
				best, least = o.mode, cost
			}
		}
	}
	return best
}

// packetSizes are those to choose from.
var packetSizes = []int{32, 64, 128, 256, wordsPacket, 1024, 2048 - Overhead}

// suits reports whether a packet is short enough for its mode and for a full turn.
// Packets keep their length if they must go again in a slower mode, so they stay
// short until a report has confirmed the channel.
func (c *chooser) suits(a attempt, bytes, turn int) bool {
	const fewestInTurn, fewestAtFirst = 2, 16
	switch {
	case !a.mode.Incremental() && bytes > wordsPacket:
		return false
	case a.mode.Incremental() && c.reports == 0:
		return a.symbols <= turn/fewestAtFirst
	}
	return a.symbols <= turn/fewestInTurn
}

// choose settles the mode, the size of packets and the voices for the next turn.
func (c *chooser) choose() {
	sizes := packetSizes
	if c.Packet > 0 {
		sizes = []int{c.Packet}
	}
	c.mode, c.packet, c.others = c.options[0].mode, sizes[0], map[sizeClass]*modem.Mode{}
	most := 0.0
	for _, o := range c.options {
		v := voicesFor(o.mode)[0]
		turn := c.turnFor(v, 1)
		for i, bytes := range sizes {
			a := c.attemptOf(o.mode, bytes+Overhead, c.channel)
			if a.symbols > c.room() || !c.canSend(o.mode, bytes+Overhead) || i > 0 && !c.suits(a, bytes, turn) {
				break
			}
			if goodput := float64(bytes) / c.cost(o, a, false) * float64(turn) / float64(turn+v.symbols()); goodput > most {
				c.mode, c.packet, most = o.mode, bytes, goodput
			}
		}
	}
	c.voices = voicesFor(c.mode)
	if v, ok := c.briefVoice(); ok {
		c.voices = slices.Insert(c.voices, 0, v)
	}
}

// modeFor returns the mode for a packet of so many bytes, and perhaps the last for now.
func (c *chooser) modeFor(bytes int, last bool) *modem.Mode {
	if bytes == c.packet && !last {
		return c.mode
	}
	class := sizeClass{max(1<<bits.Len(uint(bytes+Overhead-1)), smallestFrame), last}
	if c.others[class] == nil {
		c.others[class] = c.cheapest(class)
	}
	return c.others[class]
}

// turnFor returns the symbols at which a turn takes no more packets.
func (c *chooser) turnFor(v voice, stride float64) int {
	full := min(max(TurnSymbols(c.SymbolRate), fullTurnControls*v.symbols()), longestTurn(c.SymbolRate), c.room())
	return min(max(int(stride*float64(full)), shortTurnControls*v.symbols()), full)
}

// turnSymbols is turnFor now. A mode gets only a short trial if it has failed, or
// if it is new and may owe its turn to the probing.
func (c *chooser) turnSymbols() int {
	if slices.ContainsFunc(c.options, func(o *option) bool {
		return o.mode == c.mode && (o.memory > shortMemory || !o.tried && c.bias < -firstProbeDB)
	}) {
		return c.turnFor(c.voices[0], shortStride)
	}
	return c.turnFor(c.voices[0], c.stride)
}
