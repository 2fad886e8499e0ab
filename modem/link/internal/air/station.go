// Package air connects stations, which know only bursts and time, to samples:
// those of a radio on the wall clock, or of simulated channels on a virtual one.
package air

import (
	"cmp"
	"math"
	"time"

	"github.com/pilotless-sdr/pilotless/internal/morse"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A Station is one end of a protocol. It reads no clock: times count from its
// start, and never go back. Its methods are called one at a time.
type Station interface {
	// Hear takes a burst that has just ended.
	Hear(now time.Duration, h Heard)

	// Step returns a turn to send at once, or else when to be called again at
	// the latest. It is told whether a signal is on the air. A station with a
	// method Connected() bool is told of fewer signals while that is true. One
	// with a method Waveform() modem.Waveform is told of those in that band, which
	// must be one that the radio listens for.
	Step(now time.Duration, busy bool) (turn []Burst, wake time.Duration)

	// Sending is called now and then while the turn is on the air. Once it
	// returns false, the rest of the turn may be dropped.
	Sending(now time.Duration) bool

	// Sent says that the turn has left, and how many symbols it lasted.
	Sent(now time.Duration, symbols int64)

	// Interrupt asks the station to tell its peer, if that takes no more than a
	// few turns, and then to be done.
	Interrupt(now time.Duration, cause error)

	Done() bool
}

// Airtime returns how long so many symbols last.
func Airtime(symbols int, symbolRate float64) time.Duration {
	return time.Duration(float64(symbols) / symbolRate * float64(time.Second))
}

// A Burst is a packet to send or, if its kind is LinkRepair, pieces of packets.
// One with a Carrier is only that, and its length is Carrier.Duration.
type Burst struct {
	modem.Packet
	Repairs []modem.Repair

	Carrier   morse.Keying
	Amplitude float64 // of the carrier

	Waveform modem.Waveform // complete, or zero for the radio's own
}

// Morse returns a text in Morse code, with a letter's space on either side.
func Morse(text string) Burst {
	return Burst{Carrier: append(morse.Encode(text), morse.Element{Off: 3 * morse.Dot}), Amplitude: morse.Amplitude}
}

// Pieces returns how many parts of words the burst carries.
func (b Burst) Pieces() (n int) {
	switch b.Kind {
	case modem.LinkRepair:
		for _, r := range b.Repairs {
			n += len(r.Pieces)
		}
		return n
	case modem.LinkOpening:
		return b.Mode.Words(len(b.Data))
	}
	return b.Mode.Words(len(b.Data)) * b.Mode.Shape().Parts
}

// Symbols returns the burst's length.
func (b Burst) Symbols() int {
	if b.Carrier != nil {
		return int(b.Carrier.Duration().Seconds() * b.Waveform.SymbolRate)
	}
	switch b.Kind {
	case modem.LinkRepair, modem.LinkOpening:
		return b.Waveform.RepairSymbols(b.Mode, b.Pieces())
	}
	return FrameSymbols(b.Waveform, b.Mode, len(b.Data))
}

// FrameSymbols returns the length of a burst that holds a frame of so many bytes. In a
// brief mode the frame's tag takes room that a datagram has for its own bytes.
func FrameSymbols(w modem.Waveform, m *modem.Mode, bytes int) int {
	if m.IsBrief() && bytes+modem.BriefHeader > modem.BriefBytes {
		bytes = max(bytes, modem.BriefBytes+1)
	}
	return w.Symbols(m, bytes)
}

// Width returns the Hz that hold all but −30 dB of a waveform's power.
func Width(w modem.Waveform) float64 {
	const widePulse = 1.27 // symbol rates
	return cmp.Or(w.Bandwidth, widePulse*w.SymbolRate)
}

// Length returns how long a turn lasts on a radio of a waveform.
func Length(turn []Burst, own modem.Waveform) (d time.Duration) {
	for _, b := range turn {
		if b.Carrier != nil {
			d += b.Carrier.Duration()
		} else {
			d += Airtime(b.Symbols(), cmp.Or(b.Waveform, own).SymbolRate)
		}
	}
	return d
}

// Send writes a turn to a sink of a complete waveform.
func Send(sink modem.Sink, w modem.Waveform, turn []Burst) error {
	_, err := transmit(sink, w, turn, func(Burst) bool { return true })
	return err
}

// transmit writes the bursts of a turn that are still wanted to a sink, and
// returns their length in symbols.
func transmit(sink modem.Sink, w modem.Waveform, turn []Burst, wanted func(Burst) bool) (symbols int64, err error) {
	counter := &countingSink{Sink: sink}
	var tx *modem.Transmitter
	own := w
	for _, b := range turn {
		if !wanted(b) {
			continue
		}
		if next := cmp.Or(b.Waveform, own); tx == nil || next != w {
			w = next
			if tx, err = modem.NewTransmitter(counter, w); err != nil {
				break
			}
		}
		switch {
		case b.Carrier != nil:
			err = b.Carrier.Write(counter, w, b.Amplitude)
		case b.Kind == modem.LinkRepair:
			err = tx.SendRepair(b.Tag, b.Repairs...)
		default:
			err = tx.Send(b.Packet)
		}
		if err != nil {
			break
		}
	}
	return inSymbols(counter.samples, w), err
}

func inSymbols(samples int64, w modem.Waveform) int64 {
	return int64(math.Round(float64(samples) * w.SymbolRate / w.SampleRate))
}

type countingSink struct {
	modem.Sink
	samples int64
}

func (c *countingSink) Write(src [][]complex64) error {
	c.samples += int64(len(src[0]))
	return c.Sink.Write(src)
}

// Heard is a burst whose header was read.
type Heard struct {
	modem.Packet
	OK         bool           // Data is there
	SNR        float64        // dB
	Doppler    float64        // fd·Ts
	Delay      float64        // RMS spread, in symbols
	Separation float64        // of its streams, if it has two
	Symbols    int            // its length
	Age        time.Duration  // since it ended on the air
	Waveform   modem.Waveform // on which it came
	Evidence   Evidence       // of a link burst that is not OK; may be nil
}

// Evidence is what [modem.Partial] offers, so that a protocol can also be run
// without samples. Evidence is only ever combined with more of its own type.
type Evidence interface {
	Words() int
	Bytes() int
	Reliability() []float32
	Lacks() int
	Add(piece modem.Piece, repair Evidence, i int) error
	Merge(again Evidence) error
	Decode() (data []byte, ok bool)
}

type partial struct{ *modem.Partial }

func (p partial) Add(piece modem.Piece, repair Evidence, i int) error {
	return p.Partial.Add(piece, repair.(partial).Partial, i)
}

func (p partial) Merge(again Evidence) error { return p.Partial.Merge(again.(partial).Partial) }

// HeardOf returns what a station needs of a burst.
func HeardOf(b modem.Burst) Heard {
	w := b.Waveform
	h := Heard{Packet: b.Packet, OK: b.Err == nil, SNR: b.SNR, Separation: b.Separation, Symbols: int(inSymbols(b.Samples, w)), Waveform: w}
	h.Doppler, h.Delay = b.RoughDoppler/w.SymbolRate, b.DelaySpread*w.SymbolRate
	if b.Partial != nil {
		h.Evidence = partial{b.Partial}
	}
	return h
}
