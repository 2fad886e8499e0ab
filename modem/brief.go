package modem

import (
	"errors"
	"fmt"
	"math"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/brief"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// The brief modes send ten bytes in a burst that has a constant envelope and no
// header. A longer packet takes a train of such bursts. They have no inner words and
// no repair bursts, and they are not among [Modes]: see [ReceiverConfig.Brief].
var (
	// Brief fills the width of the waveform. At 100 Hz a burst lasts 10.2 s.
	Brief = &Mode{
		row:        phy.Mode{Name: "brief", Summary: "ten bytes a burst, at constant envelope, for beacons and telemetry"},
		briefShare: 1,
	}

	// BriefNarrow takes the middle fifth of the width. It lasts five times as long,
	// and needs 7 dB less signal.
	BriefNarrow = &Mode{
		row:        phy.Mode{Name: "brief-narrow", Summary: "the same in a fifth of the width: the furthest reach of all"},
		briefShare: 0.2,
	}
)

// BriefModes lists the brief modes.
func BriefModes() []*Mode { return []*Mode{Brief, BriefNarrow} }

// IsBrief reports whether the mode is one of [BriefModes].
func (m *Mode) IsBrief() bool { return m != nil && m.briefShare > 0 }

const (
	// BriefBytes is what one burst of a brief mode holds.
	BriefBytes = brief.MaxBytes

	// BriefHeader is the bytes that any kind or tag takes of the first burst, but for a
	// datagram whose tag is 0 and a stream of one burst.
	BriefHeader = brief.HeaderBytes

	// MaxBriefPacket is the most bytes of a packet in a brief mode, which are ten bursts.
	MaxBriefPacket = brief.MaxBody

	// briefStreamPacket is the most that a Stream or a Broadcast puts in such a packet.
	// It leaves room for the longest envelope.
	briefStreamPacket = 60

	briefCode = "gmsk:n=812,k=80"
)

// briefShape describes a whole burst as one word.
var briefShape = code.Shape{Bits: 8 * brief.MaxBytes, Parts: 1, Symbols: brief.Symbols, Antennas: 1, Taps: 1, Coherence: brief.Symbols}

// PacketBytes returns how many bytes a Stream or a Broadcast puts in a packet of the
// mode, if it is asked for so many.
func (m *Mode) PacketBytes(wanted int) int {
	if m.IsBrief() {
		return min(wanted, briefStreamPacket)
	}
	return wanted
}

// briefRate returns the symbols/s of a brief mode itself.
func (w Waveform) briefRate(m *Mode) float64 { return brief.SymbolsPerHertz * m.briefShare * w.Width() }

// briefSymbols returns the time on air of so many bursts, in symbols of the waveform.
func (w Waveform) briefSymbols(m *Mode, bursts int) int {
	return int(math.Ceil(float64(bursts*brief.Symbols) * w.symbolRate() / w.briefRate(m)))
}

// briefBursts returns how many bursts a datagram takes, if its tag is 0.
func briefBursts(bytes int) int {
	if bytes <= brief.MaxBytes {
		return 1
	}
	return brief.TrainLength(bytes)
}

// briefLevel is [Waveform.Level] of the brief modes, whose mean power is their peak.
func (w Waveform) briefLevel() float64 {
	if w.pulse().Clipped {
		return modes[0].clipping().crest
	}
	return 20 * math.Log10(clippedPeak/amplitude)
}

// briefNeeds is [Waveform.Needs] of a brief mode. The figures are fitted to the
// thresholds of docs/brief.md.
func (w Waveform) briefNeeds(m *Mode, c Conditions) float64 {
	ratio := w.briefRate(m) / w.symbolRate()
	ebN0, perDecade := 3.9, 1.0 // dB for one burst, and more for each tenfold of bursts
	if c.Doppler > 0 {
		cycles := c.Doppler / ratio * brief.Symbols // of fading in a burst
		fades := (1 + 2*cycles) * (1 + min(2*c.DelaySpread*ratio, 1))
		ebN0 += 0.6 + 3.5/math.Sqrt(fades) + 4.2/fades + 0.11*cycles
		perDecade = 1.5 + 7/math.Sqrt(fades)
	}
	ebN0 += perDecade * math.Log10(float64(briefBursts(min(c.Bytes, MaxBriefPacket))))
	return min(ebN0+numeric.Decibels(8*brief.MaxBytes*ratio/brief.Symbols), outOfReach)
}

// sendBrief writes a packet as a train of bursts.
func (t *Transmitter) sendBrief(p Packet) error {
	if len(p.Data) > MaxBriefPacket {
		return fmt.Errorf("a packet of %d bytes is over the limit of %d in mode %s", len(p.Data), MaxBriefPacket, p.Mode.Name())
	}
	return t.writeBrief(p.Mode, brief.Packet{Kind: int(p.Kind), Tag: p.Tag, Body: p.Data}.Messages())
}

// resendBrief is [Transmitter.Resend] in a brief mode.
func (t *Transmitter) resendBrief(b Burst) error {
	if b.Trace.messages == nil {
		return errors.New("a brief packet can be sent again only if all its bursts were heard")
	}
	return t.writeBrief(b.Mode, b.Trace.messages)
}

// writeBrief writes a burst for each message, back to back.
func (t *Transmitter) writeBrief(m *Mode, messages []brief.Message) error {
	if err := t.pause(); err != nil {
		return err
	}
	w := t.waveform
	step, turn := w.briefRate(m)/w.SampleRate, w.Offset/w.SampleRate
	done := 0.0 // samples of the train
	for i, message := range messages {
		signal := brief.Modulate(message)
		start := float64(i * brief.Symbols)
		end := math.Ceil((start+brief.Symbols)/step - 1e-6)
		for done < end {
			for a := range t.block {
				t.block[a] = t.block[a][:int(min(blockSamples, end-done))]
				clear(t.block[a])
			}
			x := t.block[0]
			signal.Sample(x, done*step-start, step)
			kernel.Scale(x, x, clippedPeak)
			dsp.Rotate(x, x, math.Mod(done*turn, 1), turn)
			if err := t.sink.Write(t.block); err != nil {
				return err
			}
			done += float64(len(x))
		}
	}
	return nil
}
