package policy

import (
	"math"
	"math/bits"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// An option is a mode with what its packets have shown that the model did not predict.
type option struct {
	mode   *modem.Mode
	offset float64 // dB that it needs beyond the prediction
	loss   share   // of its packets that had to go again whole
	memory float64 // turns in which both fade, while the mode rests
	tried  bool
}

// A chooser is the Policy that promises most bytes per symbol. It predicts from the
// receiver's measurements. Those show neither interference nor a radio's faults,
// so the repairs and losses that follow correct the prediction.
type chooser struct {
	*Link
	options []*option

	reports  int
	channel  wire.Channel
	faded    bool    // in the last report. Weak bursts may disagree on it once, so only a second ends it.
	residual float64 // dB²: how far the SNR has missed its prediction
	back     float64 // dB: the SNR of reports at this end
	bias     float64 // dB that every mode needs beyond the prediction
	probe    float64 // dB: its step after a turn without a repair

	lostInRow int // packets since one was last heard

	unsounded int         // reports since one gave the separation of two streams
	sounding  *modem.Mode // for one packet of this turn; nil for none

	turnShare, growth float64 // the share of a full turn, and its factor after one that went as predicted

	best     *option // for full packets
	packet   int     // their bytes
	controls []Control
	others   map[sizeClass]*modem.Mode // chosen since the last report
}

// A sizeClass is the packets that share a choice of mode.
type sizeClass struct {
	bytes int  // of the frame, rounded up to a quarter of an octave
	last  bool // nothing is waiting behind it, so a failure costs a turn of its own
}

const (
	smallestFrame = 32 // bytes

	// A turn is this many times as long as its poll and report, if it can be.
	fullTurnControls, shortTurnControls = 16, 8

	// Turns are short while the channel is unknown or has just changed. They grow
	// faster at the start than after a change, since another may follow.
	shortTurnShare          = 0.25
	firstGrowth, slowGrowth = 2, 1.2

	// A mode of words that is made for one kind of channel must beat those that
	// suit any with this handicap.
	specialistDB = 1.0

	// The two slowest modes have one too, since a wrong turn in them costs the most.
	weakDB = 0.75

	// So has a dual mode, whose repairs bring less than one stream's.
	dualDB = 1.0

	// WordsPacket is the bytes in a packet of a mode of words. Its convolutional code
	// fails more often the longer it is, and a longer one saves little of the preamble.
	WordsPacket = 512
)

// New returns the policy for a direction whose ends have just met.
func New(link *Link, g Greeting) Policy {
	c := &chooser{Link: link, channel: link.firstChannel(g), back: g.Here.SNR, probe: firstProbeDB, turnShare: shortTurnShare, growth: firstGrowth}
	c.channel.Diversity = g.There.Diversity && !g.OneWay
	for _, m := range link.candidates() {
		c.options = append(c.options, &option{mode: m, memory: shortMemory})
	}
	c.choose()
	return c
}

// PacketBytes lets the last packet grow a little, if that spares a short one with its preamble.
func (c *chooser) PacketBytes(waiting int) int {
	if c.Packet == 0 && c.best.mode == weak && waiting > 0 && waiting <= WordsPacket {
		if bytes := c.lastBriefBytes(waiting); bytes > 0 {
			return bytes
		}
	}
	if c.sounding != nil && waiting >= soundingWorth {
		return min(soundingBytes, c.packet)
	}
	stretched := min(c.packet+c.packet/4, modem.MaxPacket-c.Overhead)
	if c.Packet == 0 && waiting > c.packet && waiting <= stretched && c.fits(waiting) {
		return waiting
	}
	return c.packet
}

// fits reports whether a full turn in the present mode can hold a packet.
func (c *chooser) fits(bytes int) bool {
	a := c.attemptOf(c.best.mode, bytes+c.Overhead, c.channel)
	return c.sendable(a, bytes+c.Overhead) && a.symbols <= c.turnFor(c.controls[0], 1)
}

func (c *chooser) Controls() []Control { return c.controls }

func (c *chooser) deviation() float64 {
	return math.Sqrt(c.channel.Spread*c.channel.Spread + c.residual)
}

// cost returns the symbols that a packet is expected to take until it arrives.
func (c *chooser) cost(o *option, a attempt, last bool) float64 {
	snr := c.channel.SNR - c.bias - o.offset
	if o.mode == weak || o.mode == modem.BriefNarrow {
		snr -= weakDB
	} else if isSpecialist(o.mode) {
		snr -= specialistDB
	} else if o.mode.Streams() > 1 {
		snr -= dualDB
	}
	failure, repairs := a.risk(snr, c.deviation())
	if c.WholePackets || o.mode.IsBrief() {
		repairs = failure / max(1-failure, 1/(1+1e3*repairs)) // still ranks the hopeless
	}
	heard := min(1-o.loss.value, a.heard(c.channel.SNR, c.deviation()))
	if !o.mode.Incremental() && !o.mode.IsBrief() && fades(c.channel) {
		repairs /= max(heard, 0.25) // their headers are no stronger than the packet's
	}
	symbols := float64(a.symbols) * (1 + repairs)
	if last {
		symbols += (failure + o.loss.value) * float64(c.TurnGap+c.controlSymbols(c.controls[0]))
	}
	return symbols / heard
}

// mayTry reports whether enough is known of the channel to risk a mode. Parity cannot
// mend anchors that fade, so a first turn keeps off the ladder where they might.
func (c *chooser) mayTry(m *modem.Mode) bool {
	blind := m != c.Mode && m.Incremental() && c.reports == 0 && fades(c.channel)
	return c.usable(m) && !(blind && c.channel.SNR < c.needs(lowestRung, repairBytes, c.channel))
}

// Repairable gives up a rung that is further out of reach than parity can make up for, and
// a sounding that has shown the antennas to be too alike. A brief mode has no repairs.
func (c *chooser) Repairable(m *modem.Mode, bytes int) bool {
	if m.IsBrief() {
		return false
	}
	if m == c.best.mode || !m.Incremental() {
		return true
	}
	return c.usable(m) && c.needs(m, bytes, c.channel)-c.channel.SNR < 2*byParity.hopelessDB
}

// sendable reports whether one transmission can hold a frame of so many bytes.
func (c *chooser) sendable(a attempt, bytes int) bool {
	return a.symbols <= c.Room && c.canSend(a.mode, bytes)
}

// cheapest returns the best mode for packets that have been cut already.
func (c *chooser) cheapest(class sizeClass) *modem.Mode {
	best, least := c.best.mode, math.Inf(1)
	for _, o := range c.options {
		a := c.attemptOf(o.mode, class.bytes, c.channel)
		if !c.mayTry(o.mode) || !c.sendable(a, class.bytes) {
			continue
		}
		cost := c.cost(o, a, class.last)
		if cost < least {
			best, least = o.mode, cost
		}
	}
	return best
}

// sizes returns the lengths of packet to choose from, in rising order.
func (c *chooser) sizes(m *modem.Mode) (sizes []int) {
	longest := modem.MaxPacket - c.Overhead
	if c.Packet > 0 {
		return []int{min(c.Packet, longest)}
	}
	if m.IsBrief() {
		return c.briefSizes()
	}
	for bytes := smallestFrame; bytes < longest; bytes *= 2 {
		sizes = append(sizes, bytes)
	}
	return append(sizes, longest)
}

// suits reports whether a packet is short enough for its mode and for a full turn.
// Until a report has confirmed the channel, it must fit a short turn.
func (c *chooser) suits(a attempt, bytes, turn int) bool {
	const fewestInTurn = 2
	switch {
	case !a.mode.Incremental() && bytes > WordsPacket:
		return false
	case a.mode.Incremental() && c.reports == 0:
		return float64(a.symbols) <= shortTurnShare*float64(turn)
	}
	return a.symbols <= turn/fewestInTurn
}

// choose settles the mode, the size of packets and the controls for the next turn.
func (c *chooser) choose() {
	c.best = c.options[0]
	c.packet = c.sizes(c.best.mode)[0]
	c.others = map[sizeClass]*modem.Mode{}
	most := 0.0
	usualControls, usualExchange := c.bestControls(robust)
	for _, o := range c.options {
		if !c.mayTry(o.mode) {
			continue
		}
		controls, exchange := usualControls, usualExchange
		if !o.mode.Incremental() {
			controls, exchange = c.bestControls(o.mode)
		}
		turn := c.turnFor(controls[0], 1)
		duty := float64(turn) / (float64(turn) + exchange)
		if duty*c.Waveform.BitRate(o.mode, modem.MaxPacket) <= most*8*c.Waveform.SymbolRate {
			continue // it could not win even if nothing failed
		}
		for i, bytes := range c.sizes(o.mode) {
			a := c.attemptOf(o.mode, bytes+c.Overhead, c.channel)
			if !c.sendable(a, bytes+c.Overhead) || i > 0 && !c.suits(a, bytes, turn) {
				break
			}
			goodput := duty * c.windowShare(a.symbols, turn) * float64(bytes) / c.cost(o, a, false)
			if goodput > most {
				c.best, c.packet = o, bytes
				most = goodput
			}
		}
	}
	c.controls, _ = c.bestControls(c.best.mode)
	c.sounding = c.soundingMode()
}

// windowShare returns the share of the goodput that is left if a full window of packets,
// of so many symbols each, ends a turn early.
func (c *chooser) windowShare(symbols, turn int) float64 {
	full, held := float64(turn), float64(min(wire.MaxWindow*symbols, turn))
	gap := float64(c.TurnGap)
	return held / (held + gap) * (full + gap) / full
}

func (c *chooser) ModeFor(bytes int, last bool) (mode *modem.Mode, fits bool) {
	if c.sounding != nil && bytes == min(soundingBytes, c.packet) && !last {
		mode, c.sounding = c.sounding, nil
		return mode, true
	}
	if bytes == c.packet && !last {
		return c.best.mode, true
	}
	if c.Mode.Incremental() && bytes < min(c.packet, WordsPacket) && c.channel.SNR < c.needs(lowestRung, bytes, c.channel) {
		return robust, true // the named rung would give it a preamble too short to be heard
	}
	frame := max(bytes+c.Overhead, smallestFrame)
	step := 1 << (bits.Len(uint(frame)) - 3)
	class := sizeClass{min((frame+step-1)/step*step, modem.MaxPacket), last}
	if c.hasBrief() && frame <= modem.MaxBriefPacket {
		class.bytes = frame // a few bytes more may take another brief burst
	}
	if c.others[class] == nil {
		c.others[class] = c.cheapest(class)
	}
	// A packet that was cut for a far better channel may need more than a turn in the present mode.
	return c.others[class], bytes <= max(c.packet, wire.SumSize) || c.fits(bytes)
}

// turnFor returns the symbols at which a turn takes no more packets.
func (c *chooser) turnFor(control Control, turnShare float64) int {
	exchange := c.controlSymbols(control)
	full := min(max(c.UsualTurn, fullTurnControls*exchange), c.LongestTurn, c.Room)
	return min(max(int(turnShare*float64(full)), shortTurnControls*exchange), full)
}

// TurnSymbols gives a mode only a short trial if it has failed, or if it is new
// and may owe its turn to the probing.
func (c *chooser) TurnSymbols() int {
	turnShare := c.turnShare
	if c.best.memory > shortMemory || !c.best.tried && c.bias < -firstProbeDB {
		turnShare = shortTurnShare
	}
	return c.turnFor(c.controls[0], turnShare)
}
